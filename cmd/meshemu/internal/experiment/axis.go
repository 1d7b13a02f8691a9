package experiment

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// MostRuns bounds a grid. A sweep keeps some tens of bytes a run in memory.
const MostRuns = 1_000_000

var errTooLarge = fmt.Errorf("that is more than %d runs, the most that one experiment may have", MostRuns)

// These keys are neither paths into the scenario nor parameters.
const (
	MechanismKey = "mechanism"
	seedKey      = "seed"
)

// An Axis is something that varies, with its values as the user wrote them.
type Axis struct {
	Key    string   `json:"key"`
	Values []string `json:"values"`
}

// ParseAxis reads KEY=A,B,C, where a value may be a range: 1..5, or 0..1:0.25
// with a step. Commas within brackets, braces or quotes belong to a value.
func ParseAxis(text string) (Axis, error) {
	key, list, isPair := strings.Cut(text, "=")
	axis := Axis{Key: strings.TrimSpace(key)}
	if !isPair || axis.Key == "" {
		return axis, errors.New("expected KEY=A,B,C, such as medium.rate_mbps=6,24,54")
	}
	for _, value := range splitValues(list) {
		values, err := expand(strings.TrimSpace(value))
		if err != nil {
			return axis, err
		}
		if axis.Values = append(axis.Values, values...); len(axis.Values) > MostRuns {
			return axis, errTooLarge
		}
	}
	return axis, nil
}

func splitValues(list string) (values []string) {
	depth, start, quote := 0, 0, rune(0)
	for i, r := range list {
		switch {
		case quote != 0:
			if r == quote {
				quote = 0
			}
		case (r == '"' || r == '\'') && (i == 0 || strings.ContainsRune(",[{ ", rune(list[i-1]))):
			quote = r
		case r == '[' || r == '{':
			depth++
		case r == ']' || r == '}':
			depth--
		case r == ',' && depth <= 0:
			values, start = append(values, list[start:i]), i+1
		}
	}
	return append(values, list[start:])
}

var rangePattern = regexp.MustCompile(`^(-?\d+(?:\.\d+)?)\.\.(-?\d+(?:\.\d+)?)(?::(-?\d+(?:\.\d+)?))?$`)

func expand(value string) (values []string, err error) {
	parts := rangePattern.FindStringSubmatch(value)
	if value == "" {
		return nil, errors.New("a value is empty")
	} else if parts == nil {
		return []string{value}, nil
	}
	// Counting in units of the last decimal keeps 0.1 + 0.2 at 0.3.
	numbers, scale := [3]float64{2: 1}, 1.0
	for i, part := range parts[1:] {
		if _, decimals, _ := strings.Cut(part, "."); part != "" {
			numbers[i], _ = strconv.ParseFloat(part, 64) // the pattern has checked it
			scale = max(scale, math.Pow10(len(decimals)))
		}
	}
	first, last, step := math.Round(numbers[0]*scale), math.Round(numbers[1]*scale), math.Round(numbers[2]*scale)
	switch {
	case step <= 0 || last < first:
		return nil, fmt.Errorf("the range %s does not rise", value)
	case (last-first)/step >= MostRuns:
		return nil, errTooLarge
	case !(max(-first, last, step) < 1e15):
		return nil, fmt.Errorf("the range %s has more than 15 digits", value)
	}
	for at := first; at <= last; at += step {
		values = append(values, strconv.FormatFloat(at/scale, 'f', -1, 64))
	}
	return values, nil
}

func repeated(values []string) (value string, found bool) {
	sorted := slices.Sorted(slices.Values(values))
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return sorted[i], true
		}
	}
	return "", false
}
