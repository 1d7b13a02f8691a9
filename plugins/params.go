package plugins

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/meshalloc/meshalloc/plugins/suggest"
)

// A ParamType is the type of a parameter's value.
type ParamType string

// The types of parameter.
const (
	TypeInt    ParamType = "int"
	TypeFloat  ParamType = "float"
	TypeBool   ParamType = "bool"
	TypeString ParamType = "string"
)

// A Param declares one parameter of a mechanism.
type Param struct {
	Name string    `json:"name"`
	Type ParamType `json:"type"`
	// Default is written as a user would write the value.
	Default string `json:"default"`
	Doc     string `json:"doc"`
	// Choices, if any, are the only values of a string.
	Choices []string `json:"choices,omitempty"`
	// Min and Max, if set, bound a number, inclusively.
	Min *float64 `json:"min,omitempty"`
	Max *float64 `json:"max,omitempty"`
}

// IntParam declares a whole number from low to high.
func IntParam(name string, byDefault, low, high int, doc string) Param {
	return Param{Name: name, Type: TypeInt, Default: strconv.Itoa(byDefault), Doc: doc, Min: new(float64(low)), Max: new(float64(high))}
}

// FloatParam declares a number from low to high.
func FloatParam(name string, byDefault, low, high float64, doc string) Param {
	return Param{Name: name, Type: TypeFloat, Default: strconv.FormatFloat(byDefault, 'g', -1, 64), Doc: doc, Min: &low, Max: &high}
}

// BoolParam declares a switch.
func BoolParam(name string, byDefault bool, doc string) Param {
	return Param{Name: name, Type: TypeBool, Default: strconv.FormatBool(byDefault), Doc: doc}
}

// ChoiceParam declares one of several words; the first is the default.
func ChoiceParam(name, doc, first string, others ...string) Param {
	return Param{Name: name, Type: TypeString, Default: first, Doc: doc, Choices: append([]string{first}, others...)}
}

// Params are parameter values as text. Those of a Request have passed Resolve,
// so the typed getters cannot fail; an undeclared name gives the zero value.
type Params map[string]string

// Int returns a parameter of TypeInt.
func (p Params) Int(name string) int { return int(p.Float(name)) }

// Float returns a parameter of TypeFloat.
func (p Params) Float(name string) float64 {
	value, _ := strconv.ParseFloat(p[name], 64)
	return value
}

// Bool returns a parameter of TypeBool.
func (p Params) Bool(name string) bool { return p[name] == "true" }

// A ParamError says which parameter a mechanism cannot take, and why.
type ParamError struct {
	Mechanism, Param string
	Cause            error
}

func (e *ParamError) Error() string {
	return fmt.Sprintf("mechanism %s: parameter %q: %v", e.Mechanism, e.Param, e.Cause)
}

func (e *ParamError) Unwrap() error { return e.Cause }

// Resolve checks the values that a user gave and adds the defaults. Its error
// is a *ParamError.
func (info Info) Resolve(given Params) (Params, error) {
	names := make([]string, len(info.Params))
	for i, param := range info.Params {
		names[i] = param.Name
	}
	for _, name := range slices.Sorted(maps.Keys(given)) {
		if len(names) == 0 {
			return nil, &ParamError{info.Name, name, errors.New("it takes no parameters")}
		}
		if !slices.Contains(names, name) {
			return nil, &ParamError{info.Name, name, fmt.Errorf("unknown; %s", suggest.Among(name, names))}
		}
	}
	resolved := make(Params, len(names))
	for _, param := range info.Params {
		text, isGiven := given[param.Name]
		if !isGiven {
			text = param.Default
		}
		value, err := param.canonical(text)
		if err != nil {
			return nil, &ParamError{info.Name, param.Name, err}
		}
		resolved[param.Name] = value
	}
	return resolved, nil
}

// canonical checks a value and returns the one spelling that plugins in any
// language have to parse.
func (p Param) canonical(text string) (string, error) {
	switch p.Type {
	case TypeInt, TypeFloat:
		return p.canonicalNumber(text)
	case TypeBool:
		if lower := strings.ToLower(text); lower == "true" || lower == "false" {
			return lower, nil
		}
		return "", fmt.Errorf("%q is neither true nor false", text)
	case TypeString:
		if len(p.Choices) == 0 {
			return text, nil
		}
		for _, choice := range p.Choices {
			if strings.EqualFold(choice, text) {
				return choice, nil
			}
		}
		return "", fmt.Errorf("unknown value %q; %s", text, suggest.Among(text, p.Choices))
	}
	return "", fmt.Errorf("declared with the unknown type %q", p.Type)
}

func (p Param) canonicalNumber(text string) (string, error) {
	value, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil || math.IsNaN(value) || math.IsInf(value, 0):
		return "", fmt.Errorf("%q is not a number", text)
	case p.Type == TypeInt && (value != math.Trunc(value) || math.Abs(value) > 1<<53):
		return "", fmt.Errorf("%q is not a whole number", text)
	case p.Min != nil && value < *p.Min:
		return "", fmt.Errorf("%s is below the minimum, %v", text, *p.Min)
	case p.Max != nil && value > *p.Max:
		return "", fmt.Errorf("%s is above the maximum, %v", text, *p.Max)
	}
	return strconv.FormatFloat(value, 'f', -1, 64), nil
}
