package report

import (
	"maps"
	"slices"
	"strings"

	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/chart"
	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/page"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/scenarios/run"
)

// convergence draws the trace of each mechanism that has one.
func convergence(mechanisms []run.Mechanism) (figures []page.Figure) {
	for _, m := range mechanisms {
		if len(m.Trace) < 2 {
			continue
		}
		value := tracedValue(m.Trace[0])
		lines := chart.Lines{Axes: chart.Axes{X: "step", Y: value}}
		// A step that does not follow the one before starts another game.
		for i, step := range m.Trace {
			if i == 0 || step.Step <= m.Trace[i-1].Step {
				lines.Series = append(lines.Series, chart.Series{Name: step.Label, Points: len(m.Trace) <= 30})
			}
			if y, exists := step.Values[value]; exists {
				series := &lines.Series[len(lines.Series)-1]
				series.X, series.Y = append(series.X, float64(step.Step)), append(series.Y, y)
			}
		}
		if lines.Series = lines.Series[:min(len(lines.Series), mostSeries)]; len(lines.Series) == 1 {
			lines.Series[0].Name = ""
		}
		state := map[bool]string{true: "It converged.", false: "It did not converge."}[m.Converged]
		if value != "" {
			figures = append(figures, page.Figure{Title: "Convergence of " + m.Name, Chart: lines, Caption: "The steps of its latest decision, by its own model. " + state})
		}
	}
	return figures
}

// tracedValue picks the utility, or else the first figure.
func tracedValue(step plugins.Step) string {
	names := append(slices.Sorted(maps.Keys(step.Values)), "")
	if slices.Contains(names, "utility") {
		return "utility"
	}
	return names[max(slices.IndexFunc(names, func(name string) bool { return strings.HasSuffix(name, "utility") }), 0)]
}
