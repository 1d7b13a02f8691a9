package wifi

import (
	"container/heap"

	"github.com/meshalloc/meshalloc/emu/internal/propagation"
)

const (
	// gateways, as the root of a search, means whichever is nearest.
	gateways = -1
	noRoot   = -2
	// marginalCost, in hops, keeps routes off links that lose many frames.
	marginalCost = 16
)

// A search finds shortest paths from one root by Dijkstra's rule, going only as
// far as it is asked. Of equal paths, it takes the one through the lower node.
type search struct {
	root     int
	round    int
	marks    []mark
	frontier frontier
}

type mark struct {
	round, cost int
	// towards is the next node on the way to the root, or -1 at the root.
	towards int
	gain    float64
	settled bool
}

// frontier holds cost<<32 | node.
type frontier []int64

func (f frontier) Len() int           { return len(f) }
func (f frontier) Less(i, j int) bool { return f[i] < f[j] }
func (f frontier) Swap(i, j int)      { f[i], f[j] = f[j], f[i] }
func (f *frontier) Push(x any)        { *f = append(*f, x.(int64)) }
func (f *frontier) Pop() any {
	last := (*f)[len(*f)-1]
	*f = (*f)[:len(*f)-1]
	return last
}

func (s *search) offer(node, cost, towards int, gain float64) {
	if k := &s.marks[node]; k.round != s.round || cost < k.cost {
		*k = mark{round: s.round, cost: cost, towards: towards, gain: gain}
		heap.Push(&s.frontier, int64(cost)<<32|int64(node))
	}
}

func (m *Medium) startSearch(root int) {
	s, nodes := &m.routes.search, m.world.Nodes
	if s.marks == nil {
		s.marks = make([]mark, len(nodes))
	}
	s.root, s.frontier = root, s.frontier[:0]
	s.round++
	if root != gateways {
		s.offer(root, 0, -1, 0)
		return
	}
	for i := range nodes {
		if nodes[i].Gateway && !nodes[i].Down {
			s.offer(i, 0, -1, 0)
		}
	}
}

// reach reports whether a path joins root and node; the marks then hold it.
func (m *Medium) reach(root, node int) bool {
	s := &m.routes.search
	if s.root != root {
		m.startSearch(root)
	}
	neighbours := m.neighbours()
	for s.marks[node].round != s.round || !s.marks[node].settled {
		if len(s.frontier) == 0 {
			return false
		}
		nearest := int(uint32(heap.Pop(&s.frontier).(int64)))
		if s.marks[nearest].settled {
			continue
		}
		s.marks[nearest].settled = true
		for _, path := range neighbours[nearest] {
			if _, _, cost := m.bestPair(nearest, path, 0); cost > 0 {
				s.offer(path.To, s.marks[nearest].cost+cost, nearest, path.Gain)
			}
		}
	}
	return true
}

// bestPair picks the radios that join a node to a neighbour, with cost 0 if
// there are none. Of equals it takes the lowest channel other than avoid.
func (m *Medium) bestPair(site int, path propagation.Path, avoid int) (from, to *radio, cost int) {
	bestRank := 0
	for i := range m.sites[site] {
		a := &m.sites[site][i]
		for j := range m.sites[path.To] {
			b := &m.sites[path.To][j]
			if a.channel != b.channel || a.channel == 0 || a.station != backbone || b.station != backbone {
				continue
			}
			signal, hops := toPower(min(a.powerMW, b.powerMW)*m.perMW*path.Gain), 1
			if signal < m.routes.usable {
				continue
			}
			if signal < m.routes.good {
				hops = marginalCost
			}
			rank := hops<<16 + a.channel
			if a.channel == avoid {
				rank += 1 << 15
			}
			if cost == 0 || rank < bestRank {
				from, to, cost, bestRank = a, b, hops, rank
			}
		}
	}
	return from, to, cost
}
