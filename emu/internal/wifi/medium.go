// Package wifi emulates 802.11b and g, frame by frame: the DCF, carrier sense,
// cumulative interference, overlapped channels and forwarding over many hops.
package wifi

import (
	"math/rand/v2"

	"github.com/meshalloc/meshalloc/emu/internal/event"
	"github.com/meshalloc/meshalloc/emu/internal/traffic"
	"github.com/meshalloc/meshalloc/emu/internal/world"
	"github.com/meshalloc/meshalloc/emu/spec"
	"github.com/meshalloc/meshalloc/hal"
)

// A Medium is the air and the radios in it.
type Medium struct {
	clock  *event.Scheduler
	ledger *traffic.Ledger
	phy
	gauges []gauge
	radios []radio
	// blind is the medium without carrier sense.
	blind, rts       bool
	queuePackets     int
	backoffs, errors *rand.Rand

	world *world.World
	// sites holds the radios of each node, then of each outsider.
	sites     [][]radio
	outsiders []*interferer
	layout    *layout
	routes    routes
	pool      *pool
	poolTimer event.Timer
	observed  observation
	scratch   []byte // for captures
	warmth    int64
}

// New builds the medium for a world. Radios are tuned by the first Reconfigure.
func New(w *world.World) (*Medium, error) {
	m := &Medium{
		clock: w.Clock, ledger: w.Ledger, phy: newPhy(w.Medium.Medium), world: w,
		blind: !w.Medium.CarrierSense, rts: w.Medium.RTS, queuePackets: w.Medium.QueuePackets,
		backoffs: spec.Stream(w.Seed, "backoff", 0), errors: spec.Stream(w.Seed, "frame errors", 0),
	}
	m.createRadios()
	m.poolTimer = m.clock.NewTimer(m.refreshPool)
	m.layout = m.newLayout()
	return m, m.layout.checkDensity(len(m.radios))
}

func (m *Medium) createRadios() {
	var ends []int
	for site, node := range m.world.Nodes {
		for slot, described := range node.Radios {
			kind := backbone
			if described.Role == hal.RoleAP {
				kind = accessPoint
			}
			m.radios = append(m.radios, radio{station: kind, site: site, slot: slot})
			if kind == accessPoint {
				m.radios = append(m.radios, radio{station: clients, site: site, slot: slot})
			}
		}
		ends = append(ends, len(m.radios))
	}
	for _, e := range m.world.Events {
		if e.Interferer != nil {
			m.outsiders = append(m.outsiders, &interferer{Interferer: *e.Interferer, from: event.From(e.At)})
			m.radios = append(m.radios, radio{station: outsider, site: len(ends)})
			ends = append(ends, len(m.radios))
		}
	}
	start := 0
	for _, end := range ends {
		m.sites, start = append(m.sites, m.radios[start:end]), end
	}
	m.gauges = make([]gauge, len(m.radios))
	for i := range m.radios {
		r := &m.radios[i]
		r.index, r.gauge, r.busy = int32(i), &m.gauges[i], true
		r.gauge.alarm, r.gauge.release = never, always
		switch r.station {
		case outsider:
			m.outsiders[r.site-len(m.world.Nodes)].start(m, r)
			continue
		case clients:
			r.partner, m.radios[i-1].partner = &m.radios[i-1], r
		}
		r.timer = m.clock.NewTimer(func() { m.expire(r) })
	}
}

// Enforces implements world.Medium.
func (m *Medium) Enforces() []hal.Resource {
	return []hal.Resource{hal.BackboneRadios, hal.AccessRadios}
}

// Reconfigure implements world.Medium.
func (m *Medium) Reconfigure(moved bool) {
	if moved {
		m.layout = m.newLayout()
	}
	// Packets wait aside, with their nodes, until the new routes are known.
	held := make([]traffic.Queue, len(m.world.Nodes))
	for site, node := range m.world.Nodes {
		for i := range m.sites[site] {
			r := &m.sites[site][i]
			setting := node.Radios[r.slot]
			if node.Down {
				setting.Channel = 0
			}
			m.tune(r, setting, &held[site])
		}
	}
	// Only now, since cutting one radio's frame short can set another going.
	for i := range m.radios {
		r := &m.radios[i]
		if r.packet != nil {
			r.packet.Mark = unrouted // its next node looks the route up anew
		}
		for p := r.queue.Pop(); p != nil; p = r.queue.Pop() {
			held[r.site].Push(p)
		}
	}
	m.buildAudiences()
	m.resetRoutes()
	for site := range held {
		for p := held[site].Pop(); p != nil; p = held[site].Pop() {
			m.route(site, p, m.hopFrom(site, p.Flow))
		}
	}
}

func (m *Medium) tune(r *radio, setting hal.Radio, held *traffic.Queue) {
	r.powerMW = hal.FromDB(setting.PowerDBm)
	if setting.Channel != r.channel {
		m.halt(r, held)
		if r.channel = setting.Channel; r.channel != 0 {
			r.phase = retuning
			// The first plan is in force from the start.
			var pause event.Time
			if m.clock.Now() > 0 {
				pause = event.From(m.world.Medium.Retune)
			}
			m.clock.Set(r.timer, m.clock.Now()+pause)
		}
	}
}

// halt turns a radio off in the middle of whatever it does.
func (m *Medium) halt(r *radio, held *traffic.Queue) {
	if r.phase == sending {
		r.tx.cut = true
		m.endTransmission(r)
	}
	m.clock.Stop(r.timer)
	if r.packet != nil {
		held.Push(r.packet)
	}
	r.phase, r.busy, r.due, r.rx.from, r.packet, r.current = off, true, 0, nil, nil, nil
	m.sense(r)
}

// Send implements traffic.Sink.
func (m *Medium) Send(p *traffic.Packet) {
	first := m.firstHop(p.Flow)
	m.route(first.site, p, first.hop)
}

// forward takes a packet that has reached r one step further.
func (m *Medium) forward(r *radio, p *traffic.Packet) {
	switch {
	case r.station == clients:
		m.ledger.Deliver(p)
	case p.Mark == unrouted:
		m.route(r.site, p, m.hopFrom(r.site, p.Flow))
	default:
		m.route(r.site, p, m.routes.hops[p.Mark].next)
	}
}

func (m *Medium) route(site int, p *traffic.Packet, hop int32) {
	switch {
	case hop >= 0:
		p.Mark = hop
		m.enqueue(m.routes.hops[hop].link.from, p)
	case m.world.Nodes[site].Down || hop == unreachable && m.world.Nodes[p.Flow.To].Down:
		m.ledger.Drop(p, traffic.NodeDown)
	case hop == arrived:
		m.ledger.Deliver(p)
	default:
		m.ledger.Drop(p, traffic.NoRoute)
	}
}

// Queued implements world.Medium.
func (m *Medium) Queued() int {
	queued := 0
	for i := range m.radios {
		if queued += m.radios[i].queue.Len(); m.radios[i].packet != nil {
			queued++
		}
	}
	return queued
}

func (m *Medium) count(r *radio) {
	if m.world.Frames++; r.tx.kind == dataFrame {
		m.world.DataFrames++
	}
	if m.world.Capture != nil {
		m.record(r)
	}
}
