package twin

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/meshalloc/meshalloc/hal"
)

// A mover makes the plans that the search tries.
type mover struct {
	*mesh
	random *rand.Rand
}

func (m *mover) chance(p float64) bool { return m.random.Float64() < p }

// give puts one of a node's radios on a channel, at the cost of any channel but
// keep. Radios of one node stay hal.Orthogonal apart. It returns the radio, or -1.
func (m *mover) give(t tuning, node, channel, keep int) int {
	if r := m.radioOn(t, node, channel); r >= 0 {
		return r
	}
	clashes := func(held int) bool { return held != 0 && hal.Separation(held, channel) < hal.Orthogonal }
	if clashes(keep) {
		return -1
	}
	chosen, best := -1, 0.0
	for r := m.first[node]; r < m.first[node+1]; r++ {
		rank := 1 + m.random.Float64()
		if t[r].Channel == 0 || clashes(t[r].Channel) {
			rank += 2
		}
		if rank > best && (keep == 0 || t[r].Channel != keep) && slices.Contains(m.radios[r].Channels, channel) {
			chosen, best = r, rank
		}
	}
	if chosen < 0 {
		return -1
	}
	for r := m.first[node]; r < m.first[node+1]; r++ {
		if clashes(t[r].Channel) {
			t[r].Channel = 0
		}
	}
	t[chosen].Channel = channel
	m.fullPower(t, chosen)
	return chosen
}

func (m *mover) fullPower(t tuning, r int) {
	if m.powers {
		t[r].PowerDBm = m.radios[r].topDBm
	}
}

// quietChannel picks a channel for a radio that suits its node's others and is
// little used nearby, where use near a root counts most. It returns 0 if none suits.
func (m *mover) quietChannel(t tuning, tr *tree, r int) int {
	node, best, least := m.radios[r].node, 0, math.Inf(1)
	for _, channel := range m.radios[r].Channels {
		if m.clashesAt(t, r, channel) {
			continue
		}
		cost := 0.01
		for _, other := range m.near[node] {
			// An interferer harms a weak link from about 10 dB below it.
			strength := hal.FromDB(m.radios[r].topDBm - other.lossDB - m.weakestDBm + 5)
			for _, setting := range t[m.first[other.node]:m.first[other.node+1]] {
				if setting.Channel != 0 {
					coupling := m.Medium.Coupling(hal.Separation(channel, setting.Channel), 0)
					cost += min(1, strength*coupling) / float64(2+tr.depth[other.node])
				}
			}
		}
		if cost *= 1 + m.random.Float64(); cost < least {
			best, least = channel, cost
		}
	}
	return best
}

// clashesAt reports whether a channel overlaps another radio of r's node.
func (m *mover) clashesAt(t tuning, r, channel int) bool {
	overlaps := func(held int) bool { return held != 0 && hal.Separation(held, channel) < hal.Orthogonal }
	node := m.radios[r].node
	for other := m.first[node]; other < m.first[node+1]; other++ {
		if other != r && overlaps(t[other].Channel) {
			return true
		}
	}
	return slices.ContainsFunc(m.Nodes[node].Radios, func(r hal.Radio) bool { return r.Role == hal.RoleAP && overlaps(r.Channel) })
}

// grow joins the nodes that are cut off, level by level. A parent with a spare
// radio opens a new channel for its children, so that it can receive and send
// at once. grow returns the tree, or nil if a node stays cut off.
func (m *mover) grow(t tuning) *tree {
	const mostPasses = 3 // joining one node can cost another its channel
	for range mostPasses {
		tr := m.treeOf(t)
		if len(tr.order) == len(m.Nodes) {
			return tr
		}
		for start := 0; start < len(tr.order); {
			level := len(tr.order)
			m.growLevel(t, tr, tr.order[start:level])
			start = level
		}
	}
	return nil
}

func (m *mover) growLevel(t tuning, tr *tree, parents []int) {
	var offers [][2]int
	for _, parent := range parents {
		for _, link := range m.links[parent] {
			if tr.depth[link.node] < 0 {
				offers = append(offers, [2]int{parent, link.node})
			}
		}
	}
	m.random.Shuffle(len(offers), func(i, j int) { offers[i], offers[j] = offers[j], offers[i] })
	for _, offer := range offers {
		if parent, child := offer[0], offer[1]; tr.depth[child] < 0 {
			if channel := m.join(t, tr, parent, child); channel != 0 {
				tr.attach(child, parent, channel)
			}
		}
	}
}

// join gives a child one of the parent's channels and returns it, or 0.
func (m *mover) join(t tuning, tr *tree, parent, child int) int {
	chosen, best := -1, 0.0
	for r := m.first[parent]; r < m.first[parent+1]; r++ {
		rank := 1 + m.random.Float64()
		switch channel := t[r].Channel; {
		case channel != 0 && m.radioOn(t, child, channel) >= 0:
			rank += 10
		case channel == 0 && tr.parent[parent] < 0:
			rank += 2 // a gateway uses every radio that it has
		case channel != 0 && !m.allows(child, channel):
			continue
		case channel != tr.uplink[parent] || channel == 0:
			rank += 0.7
		}
		if rank > best {
			chosen, best = r, rank
		}
	}
	if chosen < 0 {
		return 0
	}
	if t[chosen].Channel == 0 {
		t[chosen].Channel = m.quietChannel(t, tr, chosen)
		if !m.allows(child, t[chosen].Channel) {
			t[chosen].Channel = 0
			chosen = m.radioOn(t, parent, tr.uplink[parent])
		}
	}
	if chosen < 0 || t[chosen].Channel == 0 {
		return 0
	}
	peer := m.give(t, child, t[chosen].Channel, 0)
	if peer < 0 {
		return 0
	}
	m.fullPower(t, chosen)
	m.fullPower(t, peer)
	return t[chosen].Channel
}

// prune turns off the radios that the tree does not use. They could only offer
// routes that nobody planned, and take channels from their node's others. A node
// that is alone stays as it is, ready for a neighbour to appear.
func (m *mover) prune(t tuning, tr *tree) {
	used := make([]bool, len(t))
	for node, parent := range tr.parent {
		if parent >= 0 {
			used[m.radioOn(t, node, tr.uplink[node])], used[m.radioOn(t, parent, tr.uplink[node])] = true, true
		}
	}
	for r := range t {
		if !used[r] && len(m.links[m.radios[r].node]) > 0 {
			t[r].Channel = 0
		}
	}
}

// fresh builds a plan from nothing, or returns nil.
func (m *mover) fresh(inForce tuning) tuning {
	t := slices.Clone(inForce)
	for r := range t {
		if len(m.links[m.radios[r].node]) > 0 {
			t[r].Channel = 0
		}
	}
	if m.grow(t) == nil {
		return nil
	}
	return t
}
