// Package tdd emulates a tree of 802.16 OFDM TDMA-TDD cells, frame by frame.
// Each cell has a band of its own, so cells never interfere. As in Kong et al.,
// a slot carries a number of packets, whatever their size.
package tdd

import (
	"cmp"
	"slices"

	"github.com/meshalloc/meshalloc/emu/internal/event"
	"github.com/meshalloc/meshalloc/emu/internal/traffic"
	"github.com/meshalloc/meshalloc/emu/internal/wimax"
	"github.com/meshalloc/meshalloc/emu/internal/world"
	"github.com/meshalloc/meshalloc/emu/spec"
	"github.com/meshalloc/meshalloc/hal"
)

// A Medium is the tree and the slots that its routers hold.
type Medium struct {
	phy
	world *world.World
	mac   *wimax.MAC
	cells []cell
	// downwards lists the cells, each after its parent; the first is the gateway's.
	downwards []int
	// listed holds the network's links, with their losses.
	listed map[[2]int]*float64

	down, up        event.Timer
	began, observed event.Time
}

// A cell is a router with its clients.
type cell struct {
	parent   int
	children []int
	// backhaul joins it to its parent, and uplink waits to cross it.
	backhaul link
	uplink   queue
	// silent is set while it or a router above it is down.
	silent bool

	clients []client
	local   share
	// relays has a queue for each descendant, found through relayOf.
	relays  []relay
	relayOf map[int32]int

	// The turns rotate, so that none is always last.
	clientTurn, relayTurn, uplinkTurn int
	tally                             wimax.Tally
}

// A queue is a connection with the fraction of a packet that its last slot left over.
type queue struct {
	wimax.Connection
	credit float64
}

// A share is a number of slots a frame, with the fraction that is still owed.
type share struct{ slots, owed float64 }

type client struct {
	queue
	link link
}

// A relay carries a descendant's packets to the child that leads to it.
type relay struct {
	share
	queue
	destination, child int
	// pace keeps the gateway from sending more a slot than the rest of the path carries.
	pace float64
}

// New builds the medium for a world, and names the parents that the world leaves open.
func New(w *world.World) (m *Medium, err error) {
	m = &Medium{world: w, cells: make([]cell, len(w.Nodes)), listed: map[[2]int]*float64{}}
	for _, l := range w.Links {
		m.listed[[2]int{min(l.A, l.B), max(l.A, l.B)}] = l.LossDB
	}
	if m.phy, err = newPhy(&w.Medium); err != nil {
		return nil, err
	}
	if err := cmp.Or(wimax.Check(&w.Network), m.growTree()); err != nil {
		return nil, err
	}
	m.mac = wimax.NewMAC(w, m.route)
	m.openConnections()
	m.measureLinks()
	m.down, m.up = w.Clock.NewTimer(m.downlink), w.Clock.NewTimer(m.uplink)
	w.Clock.Set(m.down, 0)
	return m, nil
}

func (m *Medium) openConnections() {
	stream := len(m.cells)
	for i := range m.cells {
		c, node := &m.cells[i], &m.world.Nodes[i]
		c.uplink.Connection, c.relayOf = m.mac.Connect(), map[int32]int{}
		snr := hal.FromDB(m.world.Medium.WiMAX.ClientSNRdB)
		if node.ClientDistanceM > 0 {
			snr = wimax.SNR(&m.world.Medium, m.world.Medium.PathLoss.LossDB(node.ClientDistanceM))
		}
		for range node.Clients {
			c.clients = append(c.clients, client{queue{Connection: m.mac.Connect()}, m.newLink(node.LocalRate, snr, stream)})
			stream++
		}
	}
	for _, destination := range m.downwards {
		for child := destination; m.cells[child].parent != none; child = m.cells[child].parent {
			c := &m.cells[m.cells[child].parent]
			c.relayOf[int32(destination)] = len(c.relays)
			c.relays = append(c.relays, relay{queue: queue{Connection: m.mac.Connect()}, destination: destination, child: child, pace: unlimited})
		}
	}
}

// measureLinks sets the links between routers, and what follows from them.
func (m *Medium) measureLinks() {
	nodes, gateway := m.world.Nodes, &m.cells[m.downwards[0]]
	fixed := slices.ContainsFunc(nodes, func(n spec.Node) bool { return n.LocalRate > 0 })
	bottleneck := slices.Repeat([]float64{unlimited}, len(m.cells))
	for _, i := range m.downwards[1:] {
		c := &m.cells[i]
		rate := nodes[c.parent].RelayRate
		if rate == 0 && fixed && nodes[c.parent].Gateway {
			rate = unlimited
		}
		snr, _ := m.relaySNR(c.parent, i)
		c.backhaul = m.newLink(rate, snr, i)
		c.silent = nodes[i].Down || nodes[c.parent].Down || m.cells[c.parent].silent
		if !nodes[c.parent].Gateway {
			bottleneck[i] = min(bottleneck[c.parent], c.backhaul.mean)
		}
		pace := bottleneck[i]
		if len(c.clients) > 0 {
			pace = min(pace, c.clients[0].link.mean)
		}
		gateway.relays[gateway.relayOf[int32(i)]].pace = pace
	}
	gateway.silent = nodes[m.downwards[0]].Down
}

// Enforces implements world.Medium.
func (m *Medium) Enforces() []hal.Resource { return []hal.Resource{hal.Slots} }

// Reconfigure implements world.Medium. The tree stays as it is when routers move or fail.
func (m *Medium) Reconfigure(moved bool) {
	if moved {
		m.measureLinks()
		var lost traffic.Queue
		for i := range m.cells {
			c := &m.cells[i]
			for j := range c.relays {
				if m.cells[c.relays[j].destination].silent {
					c.relays[j].Drain(&lost)
				}
			}
			if c.silent {
				c.eachQueue(func(q *queue) { q.Drain(&lost) })
			}
		}
		for lost.Len() > 0 {
			m.world.Ledger.Drop(lost.Pop(), traffic.NodeDown)
		}
	}
	m.divideSlots()
}

// divideSlots gives a router's local slots to its connection at every hop, as
// far as the relay slots of that hop reach.
func (m *Medium) divideSlots() {
	nodes := m.world.Nodes
	robbed := make([]bool, len(m.cells))
	for _, i := range m.downwards[1:] {
		c := &m.cells[i]
		robbed[i] = robbed[c.parent] || nodes[c.parent].Relaying == spec.Keep
		if c.local.slots = nodes[i].LocalSlots; robbed[i] || c.silent {
			c.local.slots = 0
		} else if nodes[i].Relaying == spec.Keep {
			c.local.slots += nodes[i].RelaySlots
		}
	}
	for i := range m.cells {
		c, budget := &m.cells[i], nodes[i].RelaySlots
		if nodes[i].Gateway {
			budget = float64(m.downlinkSlots)
		}
		var wanted float64
		for j := range c.relays {
			wanted += m.cells[c.relays[j].destination].local.slots
		}
		for j := range c.relays {
			if c.relays[j].slots = m.cells[c.relays[j].destination].local.slots; wanted > budget {
				c.relays[j].slots *= budget / wanted
			}
		}
	}
}

func (c *cell) eachQueue(visit func(*queue)) {
	visit(&c.uplink)
	for i := range c.clients {
		visit(&c.clients[i].queue)
	}
	for i := range c.relays {
		visit(&c.relays[i].queue)
	}
}

// Queued implements world.Medium.
func (m *Medium) Queued() int {
	queued := m.mac.Flying()
	for i := range m.cells {
		m.cells[i].eachQueue(func(q *queue) { queued += q.Len() })
	}
	return queued
}

// Links implements world.Medium.
func (m *Medium) Links() (links []hal.Link) {
	nodes, medium := m.world.Nodes, &m.world.Medium
	for i := range m.cells {
		if parent := m.cells[i].parent; parent != none && !nodes[i].Down && !nodes[parent].Down {
			snr, _ := m.relaySNR(parent, i)
			loss := hal.ToDB(wimax.SNR(medium, -spec.RouterGainDB) / snr)
			links = append(links, hal.Link{A: min(i, parent), B: max(i, parent), LossDB: loss})
		}
	}
	return links
}

// Observe implements world.Medium. The rates of fading links are their long-run means.
func (m *Medium) Observe(s *hal.Snapshot) {
	period := m.world.Clock.Now() - m.observed
	s.Links, m.observed = m.Links(), m.world.Clock.Now()
	for i := range m.cells {
		c, node := &m.cells[i], &s.Nodes[i]
		node.Measured = c.tally.Close(period)
		if len(c.clients) > 0 {
			node.LocalRate = c.clients[0].link.mean
		}
		for _, child := range c.children {
			if l := &m.cells[child].backhaul; !l.fixed {
				node.RelayRate += l.mean / float64(len(c.children))
			}
		}
	}
}
