package chart

import (
	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// A Grid shows which stretches of 0 to Columns each row holds, from the top down.
type Grid struct {
	Axes
	Rows    []string
	Columns float64
	Spans   []Span
	// Classes name the colours of the spans.
	Classes []string
}

// A Span is a stretch of a row. Class is an index into the grid's.
type Span struct {
	Row, Class int
	From, To   float64
}

func (g Grid) fill(p *plot.Plot) (keys []key) {
	const mostNames = 28
	for i, name := range g.Classes {
		keys = append(keys, key{name: name, fill: colour(i)})
	}
	include(&p.X, 0, g.Columns)
	g.apply(p)
	nominal(&p.Y, g.Rows, mostNames)
	p.Y.Scale = plot.InvertedScale{Normalizer: plot.LinearScale{}}
	half := 0.42
	if len(g.Rows) > 120 { // gaps would be thinner than a pixel
		half = 0.5
	}
	p.Add(painter(func(c draw.Canvas, at func(x, y float64) vg.Point) {
		for row := range g.Rows {
			if half < 0.5 {
				fillBox(c, rule, at(0, float64(row)-half), at(g.Columns, float64(row)+half))
			}
		}
		for _, span := range g.Spans {
			from, to := at(span.From, float64(span.Row)-half), at(span.To, float64(span.Row)+half)
			to.X -= min((to.X-from.X)/8, 0.6) // a gap before the next
			fillBox(c, colour(span.Class), from, to)
		}
	}))
	return keys
}
