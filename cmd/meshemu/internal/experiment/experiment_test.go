package experiment

import (
	"math"
	"strings"
	"testing"
)

func TestParseAxis(t *testing.T) {
	for text, want := range map[string]string{
		"k=1, 2,a":                  "1|2|a",
		"k=-1..1,5":                 "-1|0|1|5",
		"k=0.1..0.4:0.1":            "0.1|0.2|0.3|0.4",
		"k=[1,6],{a: 1, b: 2}":      "[1,6]|{a: 1, b: 2}",
		`k="a,b",Bob's,../file.csv`: `"a,b"|Bob's|../file.csv`,
	} {
		if axis, err := ParseAxis(text); err != nil || strings.Join(axis.Values, "|") != want {
			t.Errorf("%s: got %q, %v", text, axis.Values, err)
		}
	}
	for _, text := range []string{"k", "=1", "k=", "k=1,,2", "k=3..1", "k=1..2:0", "k=0..1000000", "k=9007199254740992..9007199254740993", "k=1.." + strings.Repeat("9", 400)} {
		if _, err := ParseAxis(text); err == nil {
			t.Errorf("%s is accepted", text)
		}
	}
}

func TestEstimatesUseStudentsTAndPairBySeed(t *testing.T) {
	// The standard error is 1/√2, and t is 2.776 at 4 degrees of freedom.
	if got := Estimated([]float64{1, 2, math.NaN(), 3, 4, 5}); got.N != 5 || got.String() != "3.000 ± 1.963" {
		t.Errorf("got %v of %d", got, got.N)
	}
	// The two overlap widely, but one is always a little ahead.
	difference := Series{"x": {11, 21.1, 30.9}}.Minus(Series{"x": {10, 20, 30}}).Estimates()["x"]
	if difference.String() != "1.000 ± 0.248" || !difference.ExcludesZero() {
		t.Errorf("got %v", difference)
	}
	if one := Estimated([]float64{7}); one.CI95 != nil || one.ExcludesZero() {
		t.Errorf("one value gives %v", one)
	}
}
