package yamlfile

import (
	"reflect"
	"strings"
	"sync"
)

// A field is a struct field that has a key.
type field struct {
	reflect.StructField
	key      string
	required bool
}

var fieldCache sync.Map // reflect.Type to []field

// fieldsOf lists a struct's keys, those of embedded structs included.
func fieldsOf(t reflect.Type) []field {
	if cached, ok := fieldCache.Load(t); ok {
		return cached.([]field)
	}
	var fields []field
	for _, f := range reflect.VisibleFields(t) {
		if key, option, _ := strings.Cut(f.Tag.Get("yaml"), ","); key != "" {
			fields = append(fields, field{f, key, option == "required"})
		}
	}
	fieldCache.Store(t, fields)
	return fields
}
