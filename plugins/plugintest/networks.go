package plugintest

import (
	"fmt"
	"slices"
	"time"

	"github.com/meshalloc/meshalloc/hal"
)

// A Network is a snapshot with a name that says what is special about it.
type Network struct {
	Name     string
	Snapshot hal.Snapshot
}

// A variation edits a grid into an edge case.
type variation struct {
	name          string
	rows, columns int
	edit          func(*hal.Snapshot)
}

func everyNode(edit func(i int, node *hal.Node)) func(*hal.Snapshot) {
	return func(s *hal.Snapshot) {
		for i := range s.Nodes {
			edit(i, &s.Nodes[i])
		}
	}
}

func everyRadio(edit func(*hal.Radio)) func(*hal.Snapshot) {
	return everyNode(func(_ int, node *hal.Node) {
		for r := range node.Radios {
			edit(&node.Radios[r])
		}
	})
}

var anyMedium = []variation{
	{"six nodes", 2, 3, func(*hal.Snapshot) {}},
	{"no nodes", 0, 0, func(*hal.Snapshot) {}},
	{"one node", 1, 1, func(*hal.Snapshot) {}},
	{"a chain", 1, 5, func(*hal.Snapshot) {}},
	{"no positions", 2, 2, everyNode(func(_ int, n *hal.Node) { n.Position = nil })},
	{"all in one place", 2, 2, everyNode(func(_ int, n *hal.Node) { n.Position = new(hal.Position) })},
	{"no demands", 2, 2, func(s *hal.Snapshot) {
		s.Demands = nil
		everyNode(func(_ int, n *hal.Node) { n.DemandSubchannels, n.Clients = 0, 0 })(s)
	}},
	{"a node down", 2, 3, func(s *hal.Snapshot) { s.Nodes[1].Down = true; isolate(s, 1) }},
	{"the gateway down", 2, 2, func(s *hal.Snapshot) { s.Nodes[0].Down = true; isolate(s, 0) }},
	{"awkward ids", 2, 2, everyNode(func(_ int, n *hal.Node) {
		if n.ID = `Straße "7", ` + n.ID; n.Parent != "" {
			n.Parent = `Straße "7", ` + n.Parent
		}
	})},
}

var anyGraph = []variation{
	{"no links", 2, 2, func(s *hal.Snapshot) { s.Links = nil }},
	{"an island", 1, 4, func(s *hal.Snapshot) { s.Links = slices.Delete(s.Links, 1, 2) }},
	{"no gateway", 2, 2, func(s *hal.Snapshot) { s.Nodes[0].Gateway = false }},
	{"two gateways", 1, 4, func(s *hal.Snapshot) { s.Nodes[3].Gateway = true }},
}

var wifiOnly = []variation{
	{"one channel", 2, 2, everyRadio(func(r *hal.Radio) { r.Channels, r.Channel = []int{6}, 6 })},
	{"5 GHz", 2, 2, everyRadio(func(r *hal.Radio) { r.Channels, r.Channel = []int{36, 40, 44, 149}, 36 })},
	{"radios off", 2, 2, everyRadio(func(r *hal.Radio) { r.Channel = 0 })},
	{"one power", 2, 2, everyRadio(func(r *hal.Radio) { r.PowersDBm = []float64{r.PowerDBm} })},
	{"none to three radios", 2, 2, everyNode(func(i int, n *hal.Node) { n.Radios = slices.Repeat(n.Radios[:1], (i+1)%4) })},
	{"different channel lists", 2, 2, everyNode(func(i int, n *hal.Node) {
		for r := range n.Radios {
			n.Radios[r].Channels = [][]int{{1, 6}, {6, 11}, {1, 6, 11}, {36, 40}}[(i+r)%4]
			n.Radios[r].Channel = n.Radios[r].Channels[0]
		}
	})},
	{"both roles on a node", 2, 2, everyNode(func(_ int, n *hal.Node) { n.Radios = []hal.Radio{radio(hal.RoleAP), radio(hal.RoleBackbone)} })},
}

var variations = map[hal.Resource][]variation{
	hal.BackboneRadios: slices.Concat(anyMedium, anyGraph, wifiOnly),
	hal.AccessRadios:   slices.Concat(anyMedium, anyGraph, wifiOnly),
	hal.Subchannels: slices.Concat(anyMedium, anyGraph, []variation{
		{"one subchannel", 2, 2, func(s *hal.Snapshot) { s.Medium.Subchannels = 1 }},
		{"demand beyond the frame", 2, 2, everyNode(func(_ int, n *hal.Node) { n.DemandSubchannels = 500 })},
	}),
	hal.Slots: slices.Concat(anyMedium, []variation{
		{"one slot", 2, 2, func(s *hal.Snapshot) { s.Medium.Slots = 1 }},
		{"rates of zero", 2, 2, everyNode(func(_ int, n *hal.Node) { n.LocalRate, n.RelayRate = 0, 0 })},
		{"a liar", 2, 2, func(s *hal.Snapshot) { s.Nodes[1].ReportedRate = 1000 }},
	}),
}

// Networks returns the edge cases of the medium that a resource belongs to. The
// first is an ordinary network.
func Networks(resource hal.Resource) []Network {
	var networks []Network
	for _, v := range variations[resource] {
		snapshot := Grid(resource, v.rows, v.columns)
		v.edit(&snapshot)
		networks = append(networks, Network{v.name, snapshot})
	}
	return networks
}

// Grid returns a network on which the resource can be decided. Its first node
// is the gateway, and sends to the last and to the second.
func Grid(resource hal.Resource, rows, columns int) hal.Snapshot {
	const stepM = 60
	s := hal.Snapshot{Time: time.Second, Medium: hal.DefaultMedium()}
	join := func(a, b int) {
		s.Links = append(s.Links, hal.Link{A: a, B: b, LossDB: s.Medium.PathLoss.LossDB(stepM), RateMbps: s.Medium.RateMbps})
	}
	for i := range rows * columns {
		row, column := i/columns, i%columns
		node := hal.Node{ID: fmt.Sprint("n", i), Gateway: i == 0, Position: &hal.Position{X: float64(column * stepM), Y: float64(row * stepM)}}
		if row > 0 {
			join(i-columns, i)
		}
		if column > 0 && (row == 0 || resource != hal.Slots) {
			join(i-1, i)
		}
		switch resource {
		case hal.BackboneRadios:
			node.Radios = []hal.Radio{radio(hal.RoleBackbone), radio(hal.RoleBackbone)}
			node.Radios[1].Channel = 6
		case hal.AccessRadios:
			node.Radios, node.Clients = []hal.Radio{radio(hal.RoleAP)}, 1
		case hal.Subchannels:
			s.Medium.Kind, s.Medium.Subchannels, node.DemandSubchannels = hal.OFDMA, 60, 1+(20+17*i)%60
		case hal.Slots:
			s.Medium.Kind, s.Medium.Slots = hal.TDD, 100
			node.Clients, node.LocalRate, node.RelayRate = 10, float64(8+i%3), 5
			if i > 0 {
				node.Parent = fmt.Sprint("n", s.Links[i-1].A)
			}
		}
		s.Nodes = append(s.Nodes, node)
		if i > 0 && (i == 1 || i == rows*columns-1) {
			s.Demands = append(s.Demands, hal.Demand{From: 0, To: i, Mbps: 0.5, Bytes: 1472})
		}
	}
	return s
}

func radio(role hal.Role) hal.Radio {
	r := hal.Radio{Role: role, Channels: []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}, PowersDBm: []float64{10, 16, 20}, Channel: 1, PowerDBm: 16}
	if role == hal.RoleAP {
		r.ClientLossDB = 60
	}
	return r
}

func isolate(s *hal.Snapshot, node int) {
	s.Links = slices.DeleteFunc(s.Links, func(link hal.Link) bool { return link.A == node || link.B == node })
}
