package report

import (
	"fmt"
	"slices"
	"strings"

	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/chart"
	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/page"
	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/scenarios/run"
)

// allocation draws the plan that was in force at the end.
func allocation(r *run.Result, size chart.Size) []page.Figure {
	s := r.Snapshot.With(r.Plan)
	m, note := layOut(s)
	network := page.Figure{Title: "Network", Size: size}
	var grids []page.Figure
	switch s.Medium.Kind {
	case hal.OFDMA:
		shade(&m, s, "subchannels", func(n hal.Node) float64 { return float64(len(n.Subchannels)) })
		network.Caption, grids = "Lines join routers that interfere.", []page.Figure{subchannels(s, size)}
	case hal.TDD:
		shade(&m, s, "local slots", func(n hal.Node) float64 { return n.LocalSlots })
		network.Caption, grids = "Lines join each router to its parent.", []page.Figure{slots(s, size)}
	default:
		colourByChannel(&m, s)
		network.Caption = "A node has a slice for each radio that is on. Grey lines join neighbours that share no backbone channel."
	}
	network.Chart, network.Caption = m, network.Caption+note
	return append([]page.Figure{network}, grids...)
}

func colourByChannel(m *chart.Map, s hal.Snapshot) {
	var channels []int
	for _, node := range s.Nodes {
		for _, radio := range node.Radios {
			if radio.Channel != 0 && !node.Down && !slices.Contains(channels, radio.Channel) {
				channels = append(channels, radio.Channel)
			}
		}
	}
	slices.Sort(channels)
	for _, channel := range channels {
		m.Classes = append(m.Classes, fmt.Sprint("ch ", channel))
	}
	backbone := make([][]int, len(s.Nodes))
	for i, node := range s.Nodes {
		for _, radio := range node.Radios {
			if class := slices.Index(channels, radio.Channel); class >= 0 && !node.Down {
				if m.Nodes[i].Classes = append(m.Nodes[i].Classes, class); radio.Role == hal.RoleBackbone {
					backbone[i] = append(backbone[i], class)
				}
			}
		}
	}
	for i, link := range m.Links {
		var names []string
		for class, channel := range channels {
			if slices.Contains(backbone[link.A], class) && slices.Contains(backbone[link.B], class) {
				m.Links[i].Classes, names = append(m.Links[i].Classes, class), append(names, fmt.Sprint(channel))
			}
		}
		m.Links[i].Label = strings.Join(names, ", ")
	}
}

// shade sorts the nodes into five classes of equal width.
func shade(m *chart.Map, s hal.Snapshot, unit string, amount func(hal.Node) float64) {
	const classes = 5
	most := 1
	for _, node := range s.Nodes {
		most = max(most, int(amount(node)+0.999))
	}
	width := (most + classes - 1) / classes
	m.Ordered = true
	for class := range classes {
		m.Classes = append(m.Classes, fmt.Sprintf("%d–%d", class*width, (class+1)*width))
	}
	m.Classes[classes-1] += " " + unit
	for i, node := range s.Nodes {
		if !node.Down {
			m.Nodes[i].Classes = []int{min(int(amount(node))/width, classes-1)}
		}
	}
}

func ids(s hal.Snapshot) (ids []string) {
	for _, node := range s.Nodes {
		ids = append(ids, node.ID)
	}
	return ids
}

func subchannels(s hal.Snapshot, size chart.Size) page.Figure {
	grid := chart.Grid{Axes: chart.Axes{X: "subchannel"}, Rows: ids(s), Columns: float64(s.Medium.Subchannels), Classes: []string{"held", "held by a neighbour too"}}
	for row, neighbours := range s.Neighbours() {
		for _, index := range s.Nodes[row].Subchannels {
			span := chart.Span{Row: row, From: float64(index), To: float64(index + 1)}
			if slices.ContainsFunc(neighbours, func(other int) bool { return slices.Contains(s.Nodes[other].Subchannels, index) }) {
				span.Class = 1
			}
			if n := len(grid.Spans) - 1; n >= 0 && grid.Spans[n].Row == row && grid.Spans[n].Class == span.Class && grid.Spans[n].To == span.From {
				grid.Spans[n].To = span.To
			} else {
				grid.Spans = append(grid.Spans, span)
			}
		}
	}
	return page.Figure{Title: "Subchannels", Chart: grid, Size: size}
}

// slots draws a router's slots below the relay slots of its parent, which they
// come out of. A large tree has a row for each level.
func slots(s hal.Snapshot, size chart.Size) page.Figure {
	const mostRouters = 25
	grid := chart.Grid{Axes: chart.Axes{X: "slots of a frame"}, Columns: float64(s.Medium.Slots), Classes: []string{"for its own clients", "for its descendants"}}
	if len(s.Nodes) <= mostRouters {
		grid.Rows = ids(s)
	}
	children := map[string][]int{}
	for i, node := range s.Nodes {
		children[node.Parent] = append(children[node.Parent], i)
	}
	var lay func(parent string, level int, from float64)
	lay = func(parent string, level int, from float64) {
		for _, row := range children[parent] {
			node := s.Nodes[row]
			if len(s.Nodes) > mostRouters {
				if row = level; level == len(grid.Rows) {
					grid.Rows = append(grid.Rows, fmt.Sprint("level ", level))
				}
			}
			relayFrom, to := from+node.LocalSlots, from+node.LocalSlots+node.RelaySlots
			grid.Spans = append(grid.Spans, chart.Span{Row: row, From: from, To: relayFrom}, chart.Span{Row: row, Class: 1, From: relayFrom, To: to})
			lay(node.ID, level+1, relayFrom)
			from, grid.Columns = to, max(grid.Columns, to)
		}
	}
	lay("", 0, 0)
	size.Height = chart.Column.Height
	return page.Figure{Title: "Slots", Chart: grid, Size: size, Caption: "Mean slots a frame. A router's come out of those that its parent has for descendants."}
}
