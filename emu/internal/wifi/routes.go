package wifi

import (
	"cmp"
	"slices"

	"github.com/meshalloc/meshalloc/emu/internal/propagation"
	"github.com/meshalloc/meshalloc/emu/internal/traffic"
)

// A packet's Mark is an index into routes.hops, or one of these.
const (
	arrived int32 = -1 - iota
	unreachable
	unrouted
)

// A hop is one link of a route, with the index of the next.
type hop struct {
	link *link
	next int32
}

// An entry is where a flow's packets enter the network.
type entry struct {
	site int
	hop  int32
}

// routes are valid for one plan. Only those that a packet needs are made.
type routes struct {
	hops []hop
	// entries is by flow, and is made when the first packet needs it.
	entries []entry
	// detours serve packets that a change of plan caught on their way.
	detours      map[[2]int]int32
	links        map[[2]int32]*link
	search       search
	usable, good power
	way          []int // scratch
}

func (m *Medium) resetRoutes() {
	r := &m.routes
	r.hops, r.entries, r.search.root = r.hops[:0], r.entries[:0], noRoot
	r.detours, r.links = map[[2]int]int32{}, map[[2]int32]*link{}
	r.usable, r.good = m.usableLevel(), m.goodLevel()
}

func (m *Medium) firstHop(f *traffic.Flow) entry {
	if f.Index >= len(m.routes.entries) {
		m.routeNewFlows()
	}
	return m.routes.entries[f.Index]
}

// routeNewFlows searches from the busier end of each flow, so that all the flows
// to or from one gateway share one search.
func (m *Medium) routeNewFlows() {
	flows := slices.Clone(m.ledger.Flows[len(m.routes.entries):])
	m.routes.entries = append(m.routes.entries, make([]entry, len(flows))...)
	ends := map[int]int{}
	for _, f := range flows {
		ends[f.From]++
		ends[f.To]++
	}
	rootOf := func(f *traffic.Flow) int {
		switch {
		case f.AnyGateway:
			return gateways
		case ends[f.To] > ends[f.From]:
			return f.To
		}
		return f.From
	}
	slices.SortStableFunc(flows, func(a, b *traffic.Flow) int { return cmp.Compare(rootOf(a), rootOf(b)) })
	for _, f := range flows {
		root := rootOf(f)
		if root == f.From || root == gateways && m.world.Nodes[f.From].Gateway {
			m.routes.entries[f.Index] = m.connect(f, root, f.To, true)
		} else {
			m.routes.entries[f.Index] = m.connect(f, root, f.From, false)
		}
	}
}

// hopFrom routes a flow's packet from a node that it has reached.
func (m *Medium) hopFrom(site int, f *traffic.Flow) int32 {
	key := [2]int{site, f.Index}
	next, known := m.routes.detours[key]
	if !known {
		if f.AnyGateway && !m.world.Nodes[f.From].Gateway {
			next = m.connect(f, gateways, site, false).hop
		} else {
			next = m.connect(f, site, f.To, true).hop
		}
		m.routes.detours[key] = next
	}
	return next
}

// connect makes a flow's route from root to leaf if outwards is set, and else
// from leaf to root. Where two nodes share several channels, successive hops
// take different ones, so that a relay can receive while it sends.
func (m *Medium) connect(f *traffic.Flow, root, leaf int, outwards bool) entry {
	if !m.reach(root, leaf) {
		return entry{f.From, unreachable}
	}
	marks, way := m.routes.search.marks, m.routes.way[:0]
	for node := leaf; node >= 0; node = marks[node].towards {
		way = append(way, node)
	}
	if m.routes.way = way; !outwards {
		slices.Reverse(way)
	}
	// way now runs from the destination back to the source.
	next, avoid := m.lastHop(way[0], f), 0
	for i := 1; i < len(way) && next != unreachable; i++ {
		farther := way[i]
		if outwards {
			farther = way[i-1]
		}
		gain := marks[farther].gain
		from, to, _ := m.bestPair(way[i], propagation.Path{To: way[i-1], Gain: gain}, avoid)
		next, avoid = m.addHop(from, to, gain, next), from.channel
	}
	return entry{way[len(way)-1], next}
}

// lastHop leads from a flow's last node to its client, if it has one. Clients
// are dealt out among the node's access points.
func (m *Medium) lastHop(site int, f *traffic.Flow) int32 {
	if f.Client == 0 {
		return arrived
	}
	if ap := m.accessPointOf(site, f.Client); ap != nil && ap.channel != 0 {
		return m.addHop(ap, ap.partner, m.layout.Gain(m.clientDistanceM(ap)), arrived)
	}
	return unreachable
}

func (m *Medium) accessPointOf(site, client int) *radio {
	var points []*radio
	for i := range m.sites[site] {
		if r := &m.sites[site][i]; r.station == accessPoint {
			points = append(points, r)
		}
	}
	if len(points) == 0 {
		return nil
	}
	return points[(client-1)%len(points)]
}

func (m *Medium) addHop(from, to *radio, gain float64, next int32) int32 {
	key := [2]int32{from.index, to.index}
	l := m.routes.links[key]
	if l == nil {
		l = &link{from: from, to: to, signal: toPower(from.powerMW * m.perMW * gain)}
		l.rate = m.rateFor(float64(l.signal) / float64(noise))
		m.routes.links[key] = l
	}
	m.routes.hops = append(m.routes.hops, hop{l, next})
	return int32(len(m.routes.hops) - 1)
}
