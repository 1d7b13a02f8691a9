package wifi

import (
	"cmp"
	"slices"

	"github.com/meshalloc/meshalloc/emu/internal/event"
	"github.com/meshalloc/meshalloc/emu/internal/propagation"
	"github.com/meshalloc/meshalloc/emu/spec"
	"github.com/meshalloc/meshalloc/hal"
)

// A snapshot lists each node's strongest interferers, down to a level far below
// the noise.
const (
	mostInterferers     = 24
	faintestInterferers = noise / 1000
)

// An observation holds the radios' counters at the previous snapshot.
type observation struct {
	at       event.Time
	airtimes []event.Time
	carried  []int64
}

// Observe implements world.Medium.
func (m *Medium) Observe(s *hal.Snapshot) {
	s.Links = m.Links()
	s.Interferers = slices.Clone(m.layout.interferers)
	m.observeRadios(s)
	m.observeCells(s)
}

// Links implements world.Medium.
func (m *Medium) Links() []hal.Link {
	if m.layout.links == nil {
		m.listPairs()
	}
	return slices.Clone(m.layout.links)
}

func (m *Medium) listPairs() {
	l, nodes := m.layout, m.world.Nodes
	l.links = []hal.Link{}
	var paths []propagation.Path
	for site, neighbours := range m.neighbours() {
		for _, path := range neighbours {
			if site < path.To {
				snr := path.Gain * min(l.topMW[site], l.topMW[path.To]) * m.perMW / float64(noise)
				l.links = append(l.links, hal.Link{A: site, B: path.To, LossDB: -hal.ToDB(path.Gain), RateMbps: m.rates[m.rateFor(snr)].mbps})
			}
		}
		if nodes[site].Down {
			continue
		}
		paths = l.Paths(paths[:0], site)
		for _, path := range m.strongestInterferers(paths, neighbours) {
			l.interferers = append(l.interferers, hal.Link{A: min(site, path.To), B: max(site, path.To), LossDB: -hal.ToDB(path.Gain)})
		}
	}
	order := func(a, b hal.Link) int { return cmp.Or(a.A-b.A, a.B-b.B) }
	slices.SortFunc(l.interferers, order)
	l.interferers = slices.CompactFunc(l.interferers, func(a, b hal.Link) bool { return order(a, b) == 0 })
}

// strongestInterferers reuses the memory of paths.
func (m *Medium) strongestInterferers(paths, neighbours []propagation.Path) []propagation.Path {
	nodes, best := m.world.Nodes, paths[:0]
	for _, path := range paths {
		if len(best) == mostInterferers && path.Gain <= best[len(best)-1].Gain ||
			path.To >= len(nodes) || nodes[path.To].Down || path.Gain*m.layout.topMW[path.To]*m.perMW < float64(faintestInterferers) {
			continue
		}
		if _, isNeighbour := slices.BinarySearchFunc(neighbours, path.To, func(p propagation.Path, to int) int { return p.To - to }); isNeighbour {
			continue
		}
		if len(best) < mostInterferers {
			best = append(best, path)
		}
		i := len(best) - 1
		for ; i > 0 && best[i-1].Gain < path.Gain; i-- {
			best[i] = best[i-1]
		}
		best[i] = path
	}
	return best
}

func (m *Medium) observeRadios(s *hal.Snapshot) {
	o := &m.observed
	if o.airtimes == nil {
		o.airtimes, o.carried = make([]event.Time, len(m.radios)), make([]int64, len(m.radios))
	}
	period := m.clock.Now() - o.at
	o.at = m.clock.Now()
	for i := range m.radios {
		r := &m.radios[i]
		if r.station != backbone && r.station != accessPoint || period == 0 {
			continue
		}
		measured := hal.Measurement{
			ThroughputMbps: float64(8*(r.carriedBytes-o.carried[i])) / float64(period),
			Use:            min(1, float64(r.airtime-o.airtimes[i])/float64(period)),
			Over:           period.Duration(),
		}
		o.airtimes[i], o.carried[i] = r.airtime, r.carriedBytes
		node := &s.Nodes[r.site]
		node.Radios[r.slot].Measured = measured
		node.Measured = hal.Measurement{
			ThroughputMbps: node.Measured.ThroughputMbps + measured.ThroughputMbps,
			Use:            max(node.Measured.Use, measured.Use), Over: measured.Over,
		}
	}
}

// observeCells gives each access point the loss to its clients and their load.
func (m *Medium) observeCells(s *hal.Snapshot) {
	// A load of 0 would mean saturated, so an idle cell reports next to nothing.
	const idleMbps = 1e-9
	loads, saturated := map[*radio]float64{}, map[*radio]bool{}
	for _, f := range m.ledger.Flows {
		if f.Client > 0 && f.Expected() {
			ap := m.accessPointOf(f.To, f.Client)
			loads[ap] += f.MeanMbps()
			saturated[ap] = saturated[ap] || f.Arrivals == spec.Saturated
		}
	}
	for i := range m.radios {
		if r := &m.radios[i]; r.station == accessPoint {
			described := &s.Nodes[r.site].Radios[r.slot]
			described.ClientLossDB = m.world.Medium.PathLoss.LossDB(m.clientDistanceM(r))
			if described.DemandMbps = max(loads[r], idleMbps); saturated[r] {
				described.DemandMbps = 0
			}
		}
	}
}
