package wifi

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/meshalloc/meshalloc/emu/internal/propagation"
	"github.com/meshalloc/meshalloc/hal"
)

const (
	// exactUpTo radios, no signal is pooled: it would save no time.
	exactUpTo = 64
	// pooledBelow is the weakest signal that a large network follows singly.
	pooledBelow = noise / 2
	// marginalDB below its threshold, a rate still delivers some frames.
	marginalDB = 3
	// assumedMarginDB is granted to a listed link that geometry cannot explain.
	assumedMarginDB = 10
	// defaultClientDistanceM applies to a node that states none.
	defaultClientDistanceM = 10
	// mostPairs of sites within reach of each other take about a gigabyte.
	mostPairs = 60_000_000
)

// A layout is what follows from the nodes' places, whatever the plan.
type layout struct {
	*propagation.Map
	// cutoff is the weakest signal that is followed singly.
	cutoff power
	// neighbours can exchange frames at their highest powers. Each list is in
	// order of node, and leaves out nodes that are down.
	neighbours [][]propagation.Path
	// topMW is each site's highest power.
	topMW []float64
	// links and interferers are made for the first snapshot.
	links, interferers []hal.Link
}

func (m *Medium) newLayout() *layout {
	nodes, model := m.world.Nodes, m.world.Medium.PathLoss
	l := &layout{cutoff: 1, topMW: make([]float64, len(m.sites))}
	positions := make([]*hal.Position, len(m.sites))
	for site, node := range nodes {
		positions[site] = node.Position
		for _, r := range node.Radios {
			l.topMW[site] = max(l.topMW[site], hal.FromDB(slices.Max(append([]float64{r.PowerDBm}, r.PowersDBm...))))
		}
	}
	for i, o := range m.outsiders {
		positions[len(nodes)+i], l.topMW[len(nodes)+i] = &o.Position, hal.FromDB(o.PowerDBm)
	}
	reachM := math.Inf(1)
	if len(m.radios) > exactUpTo && !m.world.Medium.ExactInterference {
		l.cutoff = pooledBelow
		reachM = model.DistanceM(hal.ToDB(slices.Max(l.topMW) * m.perMW / float64(l.cutoff)))
		if m.world.Medium.Overlap == hal.OverlapTable {
			reachM = max(reachM, hal.InterferenceRangeM(0))
		}
	}
	l.Map = propagation.New(model, positions, m.knownPaths(l.topMW), reachM)
	return l
}

func (l *layout) checkDensity(radios int) error {
	if pairs := l.Pairs(); pairs > mostPairs {
		return fmt.Errorf("the %d radios stand too densely: %d pairs of nodes hear each other, and the limit is %d", radios, pairs, mostPairs)
	}
	return nil
}

// usableLevel is the weakest signal over which a link carries anything.
func (m *Medium) usableLevel() power {
	if m.blind {
		return m.goodLevel()
	}
	return max(m.lockLevel, toPower(float64(m.goodLevel())*hal.FromDB(-marginalDB)))
}

func (m *Medium) knownPaths(topMW []float64) []propagation.Known {
	var known []propagation.Known
	needed := float64(max(m.usableLevel(), m.goodLevel()))
	for i, link := range slices.Concat(m.world.Links, m.world.Interferers) {
		k := propagation.Known{A: link.A, B: link.B, Listed: i < len(m.world.Links)}
		a, b := m.world.Nodes[link.A].Position, m.world.Nodes[link.B].Position
		mostLossDB := hal.ToDB(max(min(topMW[link.A], topMW[link.B]), 1e-9) * m.perMW / needed)
		switch {
		case link.LossDB != nil:
			k.LossDB = *link.LossDB
		case a != nil && b != nil && m.world.Medium.PathLoss.LossDB(a.DistanceM(*b)) < mostLossDB:
			k.LossDB = m.world.Medium.PathLoss.LossDB(a.DistanceM(*b))
		default:
			k.LossDB = mostLossDB - assumedMarginDB
		}
		known = append(known, k)
	}
	return known
}

// isLink reports whether frames may be decoded across a path.
func (m *Medium) isLink(path propagation.Path) bool { return path.Listed || m.world.Links == nil }

// neighbours returns the layout's lists, and makes them on first use.
func (m *Medium) neighbours() [][]propagation.Path {
	l, nodes := m.layout, m.world.Nodes
	if l.neighbours != nil {
		return l.neighbours
	}
	l.neighbours = make([][]propagation.Path, len(nodes))
	usable := float64(m.usableLevel())
	var paths []propagation.Path
	for site := range nodes {
		if nodes[site].Down {
			continue
		}
		paths = l.Paths(paths[:0], site)
		for _, path := range paths {
			heard := path.Listed || m.isLink(path) && path.Gain*min(l.topMW[site], l.topMW[path.To])*m.perMW >= usable
			if heard && path.To < len(nodes) && !nodes[path.To].Down {
				l.neighbours[site] = append(l.neighbours[site], path)
			}
		}
		slices.SortFunc(l.neighbours[site], func(a, b propagation.Path) int { return cmp.Compare(a.To, b.To) })
	}
	return l.neighbours
}

// clientDistanceM returns how far the clients of a node's access point stand.
func (m *Medium) clientDistanceM(r *radio) float64 {
	node := &m.world.Nodes[r.site]
	if lossDB := node.Radios[r.slot].ClientLossDB; node.ClientDistanceM == 0 && lossDB != 0 {
		return m.world.Medium.PathLoss.DistanceM(lossDB)
	}
	return cmp.Or(node.ClientDistanceM, defaultClientDistanceM)
}
