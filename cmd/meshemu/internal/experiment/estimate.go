package experiment

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// An Estimate is a mean of N values.
type Estimate struct {
	N    int     `json:"n"`
	Mean float64 `json:"mean"`
	// CI95 is half the width of the 95% confidence interval, by Student's t. It needs two values.
	CI95 *float64 `json:"ci95"`
}

// Estimated returns the estimate from the values that are not NaN.
func Estimated(values []float64) Estimate {
	values = slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	e := Estimate{N: len(values)}
	if e.N == 0 {
		return e
	}
	mean, deviation := stat.MeanStdDev(values, nil)
	if slices.Min(values) == slices.Max(values) {
		mean, deviation = values[0], 0
	}
	if e.Mean = mean; e.N > 1 {
		t := distuv.StudentsT{Sigma: 1, Nu: float64(e.N - 1)}.Quantile(0.975)
		e.CI95 = new(t * stat.StdErr(deviation, float64(e.N)))
	}
	return e
}

// Plot returns the mean and half the interval, with NaN for what is unknown.
func (e Estimate) Plot() (mean, reach float64) {
	switch {
	case e.N == 0:
		return math.NaN(), math.NaN()
	case e.CI95 == nil:
		return e.Mean, math.NaN()
	}
	return e.Mean, *e.CI95
}

// ExcludesZero says whether the whole interval lies on one side of 0.
func (e Estimate) ExcludesZero() bool { return e.CI95 != nil && math.Abs(e.Mean) > *e.CI95 }

// String gives about four digits, as in "4.031 ± 0.120".
func (e Estimate) String() string {
	if e.N == 0 {
		return "-"
	}
	size, decimals := math.Abs(e.Mean), 0
	if e.CI95 != nil {
		size = max(size, *e.CI95)
	}
	if size > 0 {
		decimals = min(max(3-int(math.Floor(math.Log10(size))), 0), 6)
	}
	if e.CI95 == nil {
		return strconv.FormatFloat(e.Mean, 'f', decimals, 64)
	}
	return fmt.Sprintf("%.*f ± %.*f", decimals, e.Mean, decimals, *e.CI95)
}

// A Series has the figures of one point's runs: a value for each seed, in order,
// or NaN where there is none.
type Series map[string][]float64

// Add notes the figures of the ith of n seeds.
func (s Series) Add(figures Figures, prefix string, i, n int) {
	for name, value := range figures {
		if s[prefix+name] == nil {
			s[prefix+name] = slices.Repeat([]float64{math.NaN()}, n)
		}
		s[prefix+name][i] = value
	}
}

// Estimates returns the estimate of each figure.
func (s Series) Estimates() map[string]Estimate {
	estimates := map[string]Estimate{}
	for name, values := range s {
		estimates[name] = Estimated(values)
	}
	return estimates
}

// Minus returns the differences seed by seed, of the figures that both have.
func (s Series) Minus(baseline Series) Series {
	differences := Series{}
	for name, values := range s {
		for i, other := range baseline[name] {
			differences[name] = append(differences[name], values[i]-other)
		}
	}
	return differences
}
