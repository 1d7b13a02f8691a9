package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/chart"
	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/experiment"
	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/page"
	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/sweep"
)

// mostSeries is what one chart can tell apart.
const mostSeries = 12

// Points has the headline figures of each setting.
func Points(s *sweep.Summary) page.Table {
	t := page.Table{Title: "Each setting"}
	for _, axis := range s.Axes {
		t.Header = append(t.Header, axis.Key)
	}
	if t.Header = append(t.Header, experiment.Headline()...); s.Failed > 0 {
		t.Header = append(t.Header, "failed")
	}
	for _, point := range s.Points {
		var row []any
		for _, value := range point.Values {
			row = append(row, value)
		}
		if row = append(row, headlineCells(point.Summary)...); s.Failed > 0 {
			row = append(row, point.Failed)
		}
		t.Rows = append(t.Rows, row)
	}
	if total := s.Design.Runs() / len(s.Seeds); total > len(s.Points) {
		t.Caption = fmt.Sprintf("These are the first %d of %d settings.", len(s.Points), total)
	}
	return t
}

// Sweep is the page of meshemu sweep.
func Sweep(s *sweep.Summary) page.Page {
	p := page.Page{
		Title: s.Scenario + ": sweep", Lead: []string{"The figures are " + Method(s.Seeds) + "."},
		Facts: []page.Fact{
			{Name: "Runs", Value: fmt.Sprint(s.Runs)}, {Name: "Settings", Value: fmt.Sprint(s.Design.Runs() / len(s.Seeds))},
			{Name: "Seeds", Value: fmt.Sprint(len(s.Seeds))}, {Name: "Failed", Value: fmt.Sprint(s.Failed)},
		},
	}
	if len(s.Seeds) == 1 {
		p.Lead[0] = "The figures are of " + Method(s.Seeds) + "."
	}
	if across := horizontal(s.Axes); across >= 0 {
		p.Sections = append(p.Sections, against(s, across))
	}
	p.Sections = append(p.Sections, page.Section{Title: "Spread", Figures: spreadByValue(s)}, page.Section{Title: "Figures", Tables: []page.Table{Points(s)}})
	if s.Failed > 0 {
		t := page.Table{Header: []string{"run", "setting", "seed", "error"}, Caption: fmt.Sprintf("%d of %d. No mean includes them.", len(s.Failures), s.Failed)}
		for _, r := range s.Failures {
			t.Rows = append(t.Rows, []any{r.Run, setting(s.Axes, s.Point(r.Run/len(s.Seeds)), -1), r.Seed, r.Error})
		}
		p.Sections = append(p.Sections, page.Section{Title: "Failed runs", Tables: []page.Table{t}})
	}
	return p
}

// numbers returns an axis's values if all are numbers.
func numbers(axis experiment.Axis) map[string]float64 {
	values := map[string]float64{}
	for _, text := range axis.Values {
		value, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(value) || math.IsInf(value, 0) {
			return nil
		}
		values[text] = value
	}
	return values
}

// horizontal picks the longest axis of numbers, or else the longest, or -1.
func horizontal(axes []experiment.Axis) int {
	best, bestScore := -1, 0
	for i, axis := range axes {
		score := len(axis.Values)
		if score > 1 && numbers(axis) != nil {
			score += experiment.MostRuns
		}
		if score > bestScore {
			best, bestScore = i, score
		}
	}
	return best
}

// setting names a point by the axes that vary, but one.
func setting(axes []experiment.Axis, values []string, except int) string {
	var parts []string
	for i, axis := range axes {
		switch {
		case i == except || len(axis.Values) == 1:
		case axis.Key == experiment.MechanismKey:
			parts = append(parts, values[i])
		default:
			parts = append(parts, axis.Key+"="+values[i])
		}
	}
	return strings.Join(parts, ", ")
}

// against draws each headline figure along one axis, with a series for each setting of the others.
func against(s *sweep.Summary, across int) page.Section {
	axis, xs := s.Axes[across], numbers(s.Axes[across])
	section := page.Section{Title: "Against " + axis.Key}
	var order []string
	rows := map[string][]sweep.Point{}
	for _, point := range s.Points {
		name := setting(s.Axes, point.Values, across)
		if rows[name] == nil {
			order = append(order, name)
		}
		rows[name] = append(rows[name], point)
	}
	if len(order) > mostSeries {
		section.Text, order = fmt.Sprintf("The charts show the first %d of %d settings of the other keys.", mostSeries, len(order)), order[:mostSeries]
	}
	for _, metric := range experiment.Headline() {
		var all []chart.Series
		for _, name := range order {
			series := chart.Series{Name: name, Points: len(rows[name]) <= 40}
			slices.SortStableFunc(rows[name], func(a, b sweep.Point) int { return cmp.Compare(xs[a.Values[across]], xs[b.Values[across]]) })
			for _, point := range rows[name] {
				extend(&series, xs[point.Values[across]], point.Summary[metric])
			}
			all = append(all, series)
		}
		axes := chart.Axes{X: axis.Key, Y: headline[metric].axis, FromZero: true}
		figure := page.Figure{Title: headline[metric].title, Chart: chart.Bars{Axes: axes, Groups: axis.Values, Series: all, ColourGroups: len(all) == 1}}
		if xs != nil {
			x := all[0].X
			axes.LogX = len(x) > 2 && x[0] > 0 && x[len(x)-1] >= 50*x[0] && x[len(x)/2] < x[len(x)-1]/4
			figure.Chart = chart.Lines{Axes: axes, Series: all}
		}
		section.Figures = append(section.Figures, figure)
	}
	return section
}

// spreadByValue pools the runs that share a value, for each axis that has few.
func spreadByValue(s *sweep.Summary) (figures []page.Figure) {
	const mostBoxes = 24
	var all []float64
	for _, point := range s.Points {
		all = append(all, point.Figures["goodput_mbps"]...)
	}
	for i, axis := range s.Axes {
		if len(axis.Values) < 2 || len(axis.Values) > mostBoxes || len(all) <= len(axis.Values) {
			continue
		}
		boxes := make([][]float64, len(axis.Values))
		for _, point := range s.Points {
			box := slices.Index(axis.Values, point.Values[i])
			boxes[box] = append(boxes[box], point.Figures["goodput_mbps"]...)
		}
		figures = append(figures, page.Figure{Title: "Goodput by " + axis.Key, Caption: "Every run with that value. " + boxCaption, Chart: chart.Boxes{
			Axes: chart.Axes{X: axis.Key, Y: "goodput (Mbps)"}, Groups: axis.Values, Series: []chart.BoxSeries{{Values: boxes}},
		}})
	}
	return append(figures, page.Figure{Title: "Goodput of all runs", Chart: chart.CDF("goodput (Mbps)", chart.Sample{Values: all})})
}
