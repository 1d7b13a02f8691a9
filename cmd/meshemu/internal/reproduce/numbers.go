package reproduce

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/meshalloc/meshalloc/plugins"
)

func each[Item, Value any](items []Item, of func(Item) Value) []Value {
	values := make([]Value, len(items))
	for i, item := range items {
		values[i] = of(item)
	}
	return values
}

func mean(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	return stat.Mean(values, nil)
}

func quantile(p float64, values []float64) float64 {
	return stat.Quantile(p, stat.Empirical, slices.Sorted(slices.Values(values)), nil)
}

// percent returns how many in a hundred items pass a test.
func percent[Item any](items []Item, passes func(Item) bool) float64 {
	passed := 0.0
	for _, item := range items {
		if passes(item) {
			passed++
		}
	}
	return 100 * passed / float64(len(items))
}

// percentOf returns each value as a percentage of its counterpart.
func percentOf(values, wholes []float64) []float64 {
	parts := make([]float64, len(values))
	for i := range parts {
		parts[i] = 100 * values[i] / wholes[i]
	}
	return parts
}

func list(format string, values []float64) string {
	texts := each(values, func(value float64) string { return fmt.Sprintf(format, value) })
	return strings.ReplaceAll(strings.Join(texts, ", "), "+Inf", "∞")
}

func falling(values []float64) bool {
	for i := 1; i < len(values); i++ {
		if values[i] >= values[i-1] {
			return false
		}
	}
	return true
}

// byGroup returns the curve of the mean y for each x.
func byGroup(name string, xs, ys []float64) Curve {
	groups := map[float64][]float64{}
	for i, x := range xs {
		groups[x] = append(groups[x], ys[i])
	}
	keys := slices.Sorted(maps.Keys(groups))
	return Curve{name, keys, each(keys, func(x float64) float64 { return mean(groups[x]) })}
}

func level(name string, xs []float64, y float64) Curve {
	return Curve{name, []float64{xs[0], xs[len(xs)-1]}, []float64{y, y}}
}

// utilityByStep returns the mean utility of some traces at each step up to last.
// A trace that has ended keeps its final value.
func utilityByStep(name string, traces [][]plugins.Step, last int) Curve {
	var steps, utilities []float64
	for _, trace := range traces {
		for step, at := 0, 0; step <= last; step++ {
			for at+1 < len(trace) && trace[at+1].Step <= step {
				at++
			}
			steps, utilities = append(steps, float64(step)), append(utilities, trace[at].Values["utility"])
		}
	}
	return byGroup(name, steps, utilities)
}

// playerCurves returns one curve for each player of a trace's series.
func playerCurves(trace []plugins.Step, series string) []Curve {
	curves := each(trace[0].Nodes, func(id string) Curve { return Curve{Name: id} })
	for _, step := range trace {
		for i, value := range step.Series[series] {
			curves[i].X, curves[i].Y = append(curves[i].X, float64(step.Step)), append(curves[i].Y, value)
		}
	}
	return curves
}
