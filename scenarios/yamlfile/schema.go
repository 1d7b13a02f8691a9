package yamlfile

import (
	"encoding/json"
	"reflect"
	"strings"
)

type schema = map[string]any

// A Shorthand is a type that takes a single value of its own making.
type Shorthand interface {
	// ShorthandSchema is the JSON Schema of that value.
	ShorthandSchema() map[string]any
}

// Schema returns the JSON Schema of the files that Decode reads into target.
func Schema(title string, target any) ([]byte, error) {
	s := schemaOf(reflect.TypeOf(target), "")
	s["$schema"], s["title"] = "http://json-schema.org/draft-07/schema#", title
	text, err := json.MarshalIndent(s, "", "  ")
	return append(text, '\n'), err
}

func schemaOf(t reflect.Type, tag reflect.StructTag) schema {
	if t.Kind() == reflect.Pointer {
		return schemaOf(t.Elem(), tag)
	}
	shorthand, ok := reflect.New(t).Interface().(Shorthand)
	switch {
	case !ok:
		return plainSchemaOf(t, tag)
	case kindOf(t) == scalar:
		return shorthand.ShorthandSchema()
	}
	return schema{"anyOf": []schema{plainSchemaOf(t, tag), shorthand.ShorthandSchema()}}
}

func plainSchemaOf(t reflect.Type, tag reflect.StructTag) schema {
	switch t.Kind() {
	case reflect.Slice:
		return schema{"type": "array", "items": schemaOf(t.Elem(), tag)}
	case reflect.Map:
		return schema{"type": "object", "additionalProperties": schemaOf(t.Elem(), tag)}
	case reflect.Struct:
		return structSchema(t)
	case reflect.Bool:
		return schema{"type": "boolean"}
	case reflect.String:
		if words := tag.Get("enum"); words != "" {
			return schema{"enum": strings.Split(words, ",")}
		}
		// An editor sees 007 as a number; we keep it as text.
		return schema{"type": []string{"string", "number", "boolean"}}
	}
	if t == durationType {
		return schema{"type": []string{"string", "integer"}, "maximum": 0, "pattern": `^(0|([0-9.]+(h|m|s|ms|us|µs|ns))+)$`}
	}
	s := schema{"type": "integer"}
	if t.Kind() == reflect.Float64 {
		s["type"] = "number"
	}
	for name, keyword := range map[string]string{"min": "minimum", "max": "maximum"} {
		if bound := tag.Get(name); bound != "" {
			s[keyword] = json.Number(bound)
		}
	}
	return s
}

func structSchema(t reflect.Type) schema {
	properties, required := schema{}, []string{}
	for _, f := range fieldsOf(t) {
		property := schemaOf(f.Type, f.Tag)
		if doc := f.Tag.Get("doc"); doc != "" {
			property["description"] = doc
		}
		if properties[f.key] = property; f.required {
			required = append(required, f.key)
		}
	}
	s := schema{"type": "object", "properties": properties, "additionalProperties": false}
	if len(required) > 0 {
		s["required"] = required
	}
	return s
}
