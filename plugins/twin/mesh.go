package twin

import (
	"cmp"
	"hash/fnv"
	"math"
	"slices"

	"github.com/meshalloc/meshalloc/hal"
)

// fadeMarginDB must remain on a link whose ends have turned their power down.
const fadeMarginDB = 6

// A tuning has one setting for each backbone radio, node by node.
type tuning []hal.RadioPlan

// A mesh is the part of a snapshot that the search works on.
type mesh struct {
	hal.Snapshot
	// radios describes each entry of a tuning; node i has those from first[i] to first[i+1].
	radios []radio
	first  []int
	// links are a node's neighbours in order, and near adds its interferers.
	links, near [][]pair
	// roots are the gateways, and one node of each island that has none.
	roots      []int
	hasGateway bool
	// weakestDBm is the least signal that carries the medium's rate.
	weakestDBm float64
	// powers says whether the search may change them.
	powers bool
}

type radio struct {
	*hal.Radio
	node, slot int
	topDBm     float64
}

type pair struct {
	node   int
	lossDB float64
}

func newMesh(s hal.Snapshot, powers bool) *mesh {
	defaults := hal.DefaultMedium()
	s.Medium.Kind, s.Medium.Standard = hal.WiFi, cmp.Or(s.Medium.Standard, defaults.Standard)
	s.Medium.PathLoss, s.Medium.QueuePackets = cmp.Or(s.Medium.PathLoss, defaults.PathLoss), cmp.Or(s.Medium.QueuePackets, defaults.QueuePackets)
	m := &mesh{Snapshot: s, powers: powers, first: make([]int, 1, len(s.Nodes)+1), links: make([][]pair, len(s.Nodes)), near: make([][]pair, len(s.Nodes))}
	for i, node := range s.Nodes {
		for _, slot := range node.RadiosOf(hal.RoleBackbone) {
			if r := &node.Radios[slot]; !node.Down {
				top := r.PowerDBm
				if len(r.PowersDBm) > 0 {
					top = slices.Max(r.PowersDBm)
				}
				m.radios = append(m.radios, radio{r, i, slot, top})
			}
		}
		m.first = append(m.first, len(m.radios))
	}
	for i, link := range slices.Concat(s.Links, s.Interferers) {
		for _, ends := range [][2]int{{link.A, link.B}, {link.B, link.A}} {
			m.near[ends[0]] = append(m.near[ends[0]], pair{ends[1], link.LossDB})
			if i < len(s.Links) && m.canMeet(link.A, link.B) {
				m.links[ends[0]] = append(m.links[ends[0]], pair{ends[1], link.LossDB})
			}
		}
	}
	for _, links := range m.links {
		slices.SortFunc(links, func(a, b pair) int { return a.node - b.node })
	}
	rates := s.Medium.Standard.Rates()
	at := slices.IndexFunc(rates, func(r hal.Rate) bool { return r.Mbps == s.Medium.RateMbps })
	if at < 0 {
		m.Medium.RateMbps = 0
	}
	m.weakestDBm = max(s.Medium.SensitivityDBm, s.Medium.NoiseDBm+rates[max(at, 0)].MinSINRdB)
	m.findRoots()
	return m
}

// canMeet reports whether two nodes are allowed any channel in common.
func (m *mesh) canMeet(a, b int) bool {
	for _, r := range m.radios[m.first[a]:m.first[a+1]] {
		if slices.ContainsFunc(r.Channels, func(channel int) bool { return m.allows(b, channel) }) {
			return true
		}
	}
	return false
}

func (m *mesh) allows(node, channel int) bool {
	return slices.ContainsFunc(m.radios[m.first[node]:m.first[node+1]], func(r radio) bool { return slices.Contains(r.Channels, channel) })
}

// topDBm returns the highest power at which all of a node's backbone radios can send.
func (m *mesh) topDBm(node int) float64 {
	top := math.Inf(1)
	for _, r := range m.radios[m.first[node]:m.first[node+1]] {
		top = min(top, r.topDBm)
	}
	return top
}

func (m *mesh) findRoots() {
	reached := make([]bool, len(m.Nodes))
	add := func(root int) {
		m.roots, reached[root] = append(m.roots, root), true
		for queue := []int{root}; len(queue) > 0; queue = queue[1:] {
			for _, link := range m.links[queue[0]] {
				if !reached[link.node] {
					reached[link.node], queue = true, append(queue, link.node)
				}
			}
		}
	}
	for i, node := range m.Nodes {
		if node.Gateway && !node.Down {
			add(i)
			m.hasGateway = true
		}
	}
	for i := range m.Nodes {
		if !reached[i] {
			add(i)
		}
	}
}

func (m *mesh) tuningOf(s hal.Snapshot) tuning {
	t := make(tuning, len(m.radios))
	for i, r := range m.radios {
		set := s.Nodes[r.node].Radios[r.slot]
		t[i] = hal.RadioPlan{Channel: set.Channel, PowerDBm: set.PowerDBm}
	}
	return t
}

func (m *mesh) plan(t tuning) hal.Plan {
	plan := m.Plan()
	for i, r := range m.radios {
		plan.Nodes[r.node].Radios[r.slot] = t[i]
	}
	return plan
}

// radioOn returns the node's radio that is on a channel, or -1.
func (m *mesh) radioOn(t tuning, node, channel int) int {
	for r := m.first[node]; r < m.first[node+1]; r++ {
		if t[r].Channel == channel {
			return r
		}
	}
	return -1
}

// joins reports whether two radios of neighbours make a link.
func (m *mesh) joins(t tuning, a, b int, lossDB float64) bool {
	neededDBm := m.weakestDBm
	if m.powers {
		neededDBm += fadeMarginDB
	}
	strong := func(r int) bool {
		return t[r].PowerDBm >= m.radios[r].topDBm || t[r].PowerDBm-lossDB >= neededDBm
	}
	return t[a].Channel != 0 && t[a].Channel == t[b].Channel && strong(a) && strong(b)
}

// A tree holds the shortest paths to the roots under one tuning.
type tree struct {
	// order lists the nodes that are reached, nearest first.
	order []int
	// depth is -1 for a node that is cut off, and parent -1 for that and a root.
	depth, parent []int
	// uplink is the channel to the parent, or 0.
	uplink []int
}

func (m *mesh) treeOf(t tuning) *tree {
	n := len(m.Nodes)
	tr := &tree{depth: slices.Repeat([]int{-1}, n), parent: slices.Repeat([]int{-1}, n), uplink: make([]int, n)}
	for _, root := range m.roots {
		tr.depth[root], tr.order = 0, append(tr.order, root)
	}
	for start := 0; start < len(tr.order); {
		level := len(tr.order)
		slices.Sort(tr.order[start:level])
		for ; start < level; start++ {
			m.adoptChildren(t, tr, tr.order[start])
		}
	}
	return tr
}

func (m *mesh) adoptChildren(t tuning, tr *tree, parent int) {
	for _, link := range m.links[parent] {
		for r := m.first[parent]; r < m.first[parent+1] && tr.depth[link.node] < 0; r++ {
			if peer := m.radioOn(t, link.node, t[r].Channel); peer >= 0 && m.joins(t, r, peer, link.lossDB) {
				tr.attach(link.node, parent, t[r].Channel)
			}
		}
	}
}

func (tr *tree) attach(node, parent, channel int) {
	tr.depth[node], tr.parent[node], tr.uplink[node] = tr.depth[parent]+1, parent, channel
	tr.order = append(tr.order, node)
}

func (t tuning) hash() uint64 {
	hash := fnv.New64a()
	for _, r := range t {
		var power int16
		if r.Channel != 0 {
			power = int16(math.Round(10 * r.PowerDBm))
		}
		_, _ = hash.Write([]byte{byte(r.Channel), byte(power), byte(power >> 8)}) // a hash never fails
	}
	return hash.Sum64()
}
