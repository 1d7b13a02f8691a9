package tdd

import (
	"github.com/meshalloc/meshalloc/emu/internal/traffic"
	"github.com/meshalloc/meshalloc/emu/internal/wimax"
	"github.com/meshalloc/meshalloc/emu/spec"
)

// tolerance keeps a sum of fractions from falling just short of a whole.
const tolerance = 1e-9

// Send implements traffic.Sink.
func (m *Medium) Send(p *traffic.Packet) { m.route(p.Flow.From, p) }

// route stores a packet for its next hop: down if the destination lies below, else up.
func (m *Medium) route(at int, p *traffic.Packet) {
	c, f := &m.cells[at], p.Flow
	relaying := m.world.Nodes[at].Relaying
	switch {
	case c.silent || m.cells[f.To].silent:
		m.world.Ledger.Drop(p, traffic.NodeDown)
	case at == f.To && f.Client == 0:
		m.world.Ledger.Deliver(p)
	case at == f.To:
		m.mac.Enqueue(&c.clients[f.Client-1].Connection, p)
	case at != f.From && (relaying == spec.Drop || relaying == spec.Keep):
		m.world.Ledger.Drop(p, traffic.NotRelayed)
	default:
		q := &c.uplink
		if below, found := c.relayOf[int32(f.To)]; found {
			q = &c.relays[below].queue
		}
		m.mac.Enqueue(&q.Connection, p)
	}
}

// take returns the whole slots that a share gets in this frame, of those that are free.
func (s *share) take(free *int) int {
	s.owed += s.slots
	whole := min(int(s.owed+tolerance), *free)
	// What a full frame could not hold is made up for, but not without end.
	s.owed = min(s.owed-float64(whole), s.slots+2)
	*free -= whole
	return whole
}

func (m *Medium) downlink() {
	clock := m.world.Clock
	m.began = clock.Now()
	for i := range m.cells {
		c, free := &m.cells[i], m.downlinkSlots
		for range c.local.take(&free) {
			m.serveClient(c)
		}
		if c.relayTurn++; c.relayTurn >= len(c.relays) {
			c.relayTurn = 0
		}
		m.serveRelays(c, c.relays[c.relayTurn:], &free)
		m.serveRelays(c, c.relays[:c.relayTurn], &free)
		c.tally.Granted += int64(m.downlinkSlots - free)
	}
	m.mac.EndSubframe(headTime + m.downlinkTime)
	clock.Set(m.up, m.began+headTime+m.downlinkTime+gapTime)
	clock.Set(m.down, m.began+m.frameTime)
}

// serveClient gives one slot to the next client that has packets waiting, and
// what that client leaves of it to those that follow.
func (m *Medium) serveClient(c *cell) {
	left := 1.0
	for asked := 0; asked < len(c.clients) && left > 0; asked++ {
		to := &c.clients[c.clientTurn]
		if c.clientTurn++; c.clientTurn == len(c.clients) {
			c.clientTurn = 0
		}
		if to.Len() == 0 {
			continue
		}
		rate := m.rateOf(&to.link)
		if spare := m.fillSlot(&c.tally, &to.queue, left*rate, wimax.Client); spare > 0 {
			left = min(left, float64(spare)/rate)
		} else {
			left = 0
		}
	}
	if left < 1 {
		c.tally.Used++
	}
}

func (m *Medium) serveRelays(c *cell, relays []relay, free *int) {
	for i := range relays {
		r := &relays[i]
		for slots := r.take(free); slots > 0 && r.Len() > 0; slots-- {
			c.tally.Used++
			m.fillSlot(&c.tally, &r.queue, min(r.pace, m.rateOf(&m.cells[r.child].backhaul)), r.child)
		}
	}
}

// uplink shares each cell's uplink slots evenly among the children that have packets waiting.
func (m *Medium) uplink() {
	for i := range m.cells {
		c := &m.cells[i]
		for free, idle := m.uplinkSlots, 0; free > 0 && idle < len(c.children); {
			child := &m.cells[c.children[c.uplinkTurn]]
			c.uplinkTurn = (c.uplinkTurn + 1) % len(c.children)
			if idle++; child.uplink.Len() > 0 {
				m.fillSlot(&child.tally, &child.uplink, m.rateOf(&child.backhaul), i)
				free, idle = free-1, 0
			}
		}
	}
	m.mac.EndSubframe(m.uplinkTime)
}

// fillSlot sends one slot's packets to a node, and returns how many more would have fitted.
func (m *Medium) fillSlot(sender *wimax.Tally, q *queue, rate float64, to int) int {
	if rate == unlimited {
		rate = m.rate(rate)
	}
	q.credit += rate
	packets := int(q.credit + tolerance)
	for q.credit -= float64(packets); packets > 0 && q.Len() > 0; packets-- {
		p := m.mac.TransmitPacket(&q.Connection)
		sender.Bytes += int64(p.Bytes)
		m.mac.Carry(p, to)
	}
	return packets
}
