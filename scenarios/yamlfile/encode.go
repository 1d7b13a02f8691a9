package yamlfile

import (
	"encoding"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Encode writes a struct that Decode would fill, one item of a list to a line.
// It leaves out the keys that have the same value in defaults, unless required.
func Encode[Keys any](source, defaults Keys) []byte {
	var text strings.Builder
	for _, e := range entries(reflect.ValueOf(source), reflect.ValueOf(defaults)) {
		v := e.value
		if v.Kind() != reflect.Slice || v.Len() == 0 || kindOf(v.Type().Elem()) != mapping {
			fmt.Fprintf(&text, "%s: %s\n", e.key, inline(v, e.byDefault))
			continue
		}
		fmt.Fprintf(&text, "%s:\n", e.key)
		for i := range v.Len() {
			fmt.Fprintf(&text, "  - %s\n", Inline(v.Index(i).Interface()))
		}
	}
	return []byte(text.String())
}

// Inline writes any value that Decode can fill on one line, as Set takes it.
func Inline(source any) string {
	v := reflect.Indirect(reflect.ValueOf(source))
	return inline(v, reflect.Zero(v.Type()))
}

type entry struct {
	key              string
	value, byDefault reflect.Value
}

func entries(v, defaults reflect.Value) []entry {
	var present []entry
	for _, f := range fieldsOf(v.Type()) {
		e := entry{f.key, v.FieldByIndex(f.Index), defaults.FieldByIndex(f.Index)}
		if f.required || !reflect.DeepEqual(e.value.Interface(), e.byDefault.Interface()) {
			present = append(present, e)
		}
	}
	return present
}

// plainWord matches what any YAML reader takes for text, keywords aside.
var plainWord = regexp.MustCompile(`^[A-Za-z][-A-Za-z0-9_./]*$`)

func quote(text string) string {
	keywords := []string{"null", "true", "false", "yes", "no", "on", "off", "y", "n"}
	if plainWord.MatchString(text) && !slices.Contains(keywords, strings.ToLower(text)) {
		return text
	}
	return strconv.Quote(text)
}

func inline(v, defaults reflect.Value) string {
	if v.Kind() == reflect.Pointer {
		return Inline(v.Interface())
	}
	if custom, ok := v.Interface().(encoding.TextMarshaler); ok {
		text, _ := custom.MarshalText() // ours cannot fail
		return string(text)
	}
	var parts []string
	switch v.Kind() {
	case reflect.String:
		return quote(v.String())
	case reflect.Float64:
		return strconv.FormatFloat(v.Float(), 'f', -1, 64)
	case reflect.Slice:
		for i := range v.Len() {
			parts = append(parts, Inline(v.Index(i).Interface()))
		}
		return "[" + strings.Join(parts, ", ") + "]"
	case reflect.Map:
		for key, item := range v.Seq2() {
			parts = append(parts, quote(key.String())+": "+Inline(item.Interface()))
		}
		slices.Sort(parts)
	case reflect.Struct:
		for _, e := range entries(v, defaults) {
			parts = append(parts, e.key+": "+inline(e.value, e.byDefault))
		}
	default:
		return fmt.Sprint(v.Interface())
	}
	return "{" + strings.Join(parts, ", ") + "}"
}
