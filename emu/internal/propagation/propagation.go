// Package propagation finds the sites that are near each other and the gain
// between them, without looking at every pair.
package propagation

import (
	"math"
	"slices"

	"github.com/meshalloc/meshalloc/hal"
)

// mostCells bounds the tables that have an entry for each pair of cells.
const mostCells = 256

// A Path leads from one site to another.
type Path struct {
	To int
	// Gain is received over transmitted power.
	Gain      float64
	DistanceM float64
	// Listed marks a path that was given as a link.
	Listed bool
}

// A Known path has a loss that does not follow from positions.
type Known struct {
	A, B   int
	LossDB float64
	Listed bool
}

type cell struct {
	sites    []int
	adjacent []int // itself included
	centre   hal.Position
	spreadM2 float64 // mean squared distance of the sites from centre
}

// A Map sorts sites into square cells at least as wide as a given reach, so
// that all within reach of a site lie in its own or an adjacent cell.
type Map struct {
	model     hal.PathLoss
	gainAt1m  float64
	positions []*hal.Position
	known     [][]Path
	cellOf    []int
	cells     []cell
	overruled []bool // scratch for Paths
}

// New maps the sites; a nil position is a site with known paths only. An
// infinite reach puts all in one cell.
func New(model hal.PathLoss, positions []*hal.Position, known []Known, reachM float64) *Map {
	m := &Map{
		model: model, gainAt1m: hal.FromDB(-model.At1mDB), positions: positions,
		known: make([][]Path, len(positions)), cellOf: make([]int, len(positions)), overruled: make([]bool, len(positions)),
	}
	for _, k := range known {
		distance := model.DistanceM(k.LossDB)
		if a, b := positions[k.A], positions[k.B]; a != nil && b != nil {
			distance = a.DistanceM(*b)
		}
		gain := hal.FromDB(-k.LossDB)
		m.known[k.A] = append(m.known[k.A], Path{k.B, gain, distance, k.Listed})
		m.known[k.B] = append(m.known[k.B], Path{k.A, gain, distance, k.Listed})
	}
	side := max(reachM, 1)
	for !m.partition(side) {
		side *= 1.25
	}
	for i := range m.cells {
		m.measure(&m.cells[i])
	}
	return m
}

// partition fills the cells, and fails if there would be too many.
func (m *Map) partition(sideM float64) bool {
	type corner struct{ x, y float64 }
	index := map[corner]int{}
	var corners []corner
	m.cells = nil
	for site, p := range m.positions {
		if m.cellOf[site] = -1; p == nil {
			continue
		}
		key := corner{math.Floor(p.X / sideM), math.Floor(p.Y / sideM)}
		c, exists := index[key]
		if !exists {
			if c = len(m.cells); c == mostCells {
				return false
			}
			index[key], corners, m.cells = c, append(corners, key), append(m.cells, cell{})
		}
		m.cellOf[site] = c
		m.cells[c].sites = append(m.cells[c].sites, site)
	}
	for a, here := range corners {
		for b, there := range corners {
			if math.Abs(here.x-there.x) <= 1 && math.Abs(here.y-there.y) <= 1 {
				m.cells[a].adjacent = append(m.cells[a].adjacent, b)
			}
		}
	}
	return true
}

func (m *Map) measure(c *cell) {
	count := float64(len(c.sites))
	for _, site := range c.sites {
		c.centre.X += m.positions[site].X / count
		c.centre.Y += m.positions[site].Y / count
	}
	for _, site := range c.sites {
		distance := c.centre.DistanceM(*m.positions[site])
		c.spreadM2 += distance * distance / count
	}
}

// Gain returns the gain over a distance.
func (m *Map) Gain(distanceM float64) float64 {
	d := max(distanceM, 1)
	switch m.model.Exponent {
	case 2:
		return m.gainAt1m / (d * d)
	case 3:
		return m.gainAt1m / (d * d * d)
	}
	return m.gainAt1m * math.Exp(-m.model.Exponent*math.Log(d))
}

// Paths appends to buffer the site's known paths, and one to every other site
// in its own and the adjacent cells.
func (m *Map) Paths(buffer []Path, from int) []Path {
	buffer = append(buffer, m.known[from]...)
	if m.cellOf[from] < 0 {
		return buffer
	}
	m.overrule(from, true)
	here := *m.positions[from]
	for _, c := range m.cells[m.cellOf[from]].adjacent {
		for _, to := range m.cells[c].sites {
			if !m.overruled[to] {
				distance := here.DistanceM(*m.positions[to])
				buffer = append(buffer, Path{To: to, Gain: m.Gain(distance), DistanceM: distance})
			}
		}
	}
	m.overrule(from, false)
	return buffer
}

func (m *Map) overrule(from int, overruled bool) {
	m.overruled[from] = overruled
	for _, path := range m.known[from] {
		m.overruled[path.To] = overruled
	}
}

// Cells returns the number of cells.
func (m *Map) Cells() int { return len(m.cells) }

// Cell returns a site's cell, or -1 if it has no position.
func (m *Map) Cell(site int) int { return m.cellOf[site] }

// FarGain returns the mean gain between the sites of two cells, or 0 if Paths
// covers them.
func (m *Map) FarGain(a, b int) float64 {
	from, to := &m.cells[a], &m.cells[b]
	if slices.Contains(from.adjacent, b) {
		return 0
	}
	distance, n := from.centre.DistanceM(to.centre), m.model.Exponent
	// The second-order term: gain is convex, so spread sites hear more than their centres would.
	return m.Gain(distance) * (1 + n*n/4*(from.spreadM2+to.spreadM2)/(distance*distance))
}

// Pairs returns how many paths there are in all, known ones aside.
func (m *Map) Pairs() int {
	pairs := 0
	for _, c := range m.cells {
		for _, other := range c.adjacent {
			pairs += len(c.sites) * len(m.cells[other].sites)
		}
	}
	return pairs
}
