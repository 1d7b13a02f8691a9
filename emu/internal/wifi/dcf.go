package wifi

import (
	"github.com/meshalloc/meshalloc/emu/internal/event"
	"github.com/meshalloc/meshalloc/emu/internal/traffic"
)

// expire handles a radio's timer.
func (m *Medium) expire(r *radio) {
	m.warm(r)
	switch r.phase {
	case retuning:
		m.listen(r)
	case listening:
		m.access(r)
	case sending:
		m.endTransmission(r)
		m.transmitted(r)
	case responding:
		m.respond(r)
	case awaiting:
		m.fail(r)
		m.sense(r)
	}
}

// listen starts the DCF on a radio that has come on.
func (m *Medium) listen(r *radio) {
	r.phase, r.busy, r.cw, r.slots = listening, true, m.cwMin, 0
	r.nav, r.eifsEnd = 0, 0
	r.holding, r.late, r.checked = true, r.foreign, -1
	if r.queue.Len() > 0 {
		m.drawBackoff(r)
		m.serveNext(r)
	}
	if m.blind {
		m.wakeBlindly(r)
	}
	m.sense(r)
}

// freeze stops the backoff, because the medium has become busy.
func (m *Medium) freeze(r *radio) {
	if r.busy {
		return
	}
	r.busy = true
	now := m.clock.Now()
	if r.due != 0 {
		if r.due < now+ccaTime {
			return // too late to notice: this is how frames collide
		}
		r.due = 0
		m.clock.Stop(r.timer)
	}
	if r.slots > 0 && now > r.countFrom {
		r.slots -= int32(min((now-r.countFrom)/slotTime, event.Time(r.slots)))
	}
}

// resume lets the backoff run again after DIFS, the NAV and any EIFS.
func (m *Medium) resume(r *radio) {
	r.busy = false
	if r.due != 0 {
		return
	}
	r.countFrom = max(max(m.clock.Now(), r.nav)+difs, r.eifsEnd)
	m.contend(r)
}

func (m *Medium) contend(r *radio) {
	if r.current != nil {
		r.due = r.countFrom + event.Time(r.slots)*slotTime
		m.clock.Set(r.timer, r.due)
	}
}

func (m *Medium) drawBackoff(r *radio) {
	r.slots = int32(m.backoffs.Uint64()>>32) & r.cw // cw is one less than a power of two
}

// enqueue hands a radio a packet whose Mark names a hop from it.
func (m *Medium) enqueue(r *radio, p *traffic.Packet) {
	limit := m.queuePackets
	if r.current != nil {
		limit-- // the packet in service has a place too
	}
	if !r.queue.Admits(p, limit) {
		m.ledger.Drop(p, traffic.QueueFull)
		return
	}
	r.queue.Push(p)
	if r.current != nil || r.phase < listening {
		return
	}
	m.serveNext(r)
	if m.blind {
		m.wakeBlindly(r)
		return
	}
	now := m.clock.Now()
	if !r.busy && r.nav <= now {
		if r.countFrom+event.Time(r.slots)*slotTime <= now || r.slots == 0 {
			r.slots, r.countFrom = 0, max(r.countFrom, now+difs)
		}
	} else if r.slots == 0 && !r.relaying(now) {
		m.drawBackoff(r)
	}
	if !r.busy {
		m.contend(r)
	}
}

// relaying reports whether the radio has this instant received a frame to
// acknowledge. The medium is then idle, so a packet to forward needs no backoff.
func (r *radio) relaying(now event.Time) bool {
	return r.phase == responding && r.rx.since == now && r.nav <= now
}

// serveNext takes the next packet, if any, into service.
func (m *Medium) serveNext(r *radio) {
	r.current, r.attempts = nil, 0
	if r.packet = r.queue.Pop(); r.packet != nil {
		r.current = m.routes.hops[r.packet.Mark].link
		r.sent = *r.packet
		r.sequence++
		m.ledger.Depart(r.packet)
	}
}

// access starts an exchange when the backoff has run out.
func (m *Medium) access(r *radio) {
	r.slots = 0
	switch {
	case m.blind:
		m.sendBlindly(r)
	case m.rts:
		data := &m.rates[r.current.rate]
		r.tx = frame{kind: rtsFrame, to: r.current.to, rate: m.basic()}
		r.tx.reserves = 3*sifs + m.basic().airtime(ctsBytes) + data.airtime(r.sent.Bytes+dataOverheadBytes) + data.ackTime
		m.transmit(r, m.basic().airtime(rtsBytes))
	default:
		m.sendData(r)
	}
}

func (m *Medium) sendData(r *radio) {
	rate := &m.rates[r.current.rate]
	r.tx.kind, r.tx.to, r.tx.rate, r.tx.reserves = dataFrame, r.current.to, rate, sifs+rate.ackTime
	r.attempts++
	m.transmit(r, rate.airtime(r.sent.Bytes+dataOverheadBytes))
}

// respond sends the frame that was prepared a SIFS ago, whatever the radio senses.
func (m *Medium) respond(r *radio) {
	if r.tx.kind == dataFrame {
		m.sendData(r)
		return
	}
	m.transmit(r, r.tx.rate.ackTime) // a CTS is as long as an ACK
}

func (m *Medium) transmitted(r *radio) {
	r.phase = listening
	switch {
	case m.blind:
		m.transmittedBlindly(r)
	case r.tx.kind == dataFrame:
		m.await(r, ackFrame)
	case r.tx.kind == rtsFrame:
		m.await(r, ctsFrame)
	}
	m.sense(r)
}

func (m *Medium) await(r *radio, response frameKind) {
	r.phase, r.expects, r.peer = awaiting, response, r.tx.to
	m.clock.Set(r.timer, m.clock.Now()+sifs+slotTime+m.headerTime)
}

// received acts on the end of a frame that the radio had locked on to.
func (m *Medium) received(r, from *radio, intact bool) {
	tx, now := &from.tx, m.clock.Now()
	addressed := intact && tx.to == r
	if r.phase == awaiting {
		switch {
		case !addressed || tx.kind != r.expects || from != r.peer:
			m.fail(r)
		case tx.kind == ackFrame:
			m.finish(r)
			return
		default:
			m.prepare(r, dataFrame, from, nil, 0)
			return
		}
	}
	switch {
	case !intact:
		r.eifsEnd = now + eifs
	case !addressed:
		m.overhear(r, tx)
	case tx.kind == dataFrame:
		m.prepare(r, ackFrame, from, tx.rate.response, 0)
		m.accept(r, from)
	case tx.kind == rtsFrame && r.nav <= now:
		m.prepare(r, ctsFrame, from, m.basic(), tx.reserves-sifs-m.basic().ackTime)
	}
}

// overhear sets the NAV from a frame for somebody else. If no frame follows
// an RTS in time, the whole NAV is reset; lock sees to the other case.
func (m *Medium) overhear(r *radio, tx *frame) {
	now := m.clock.Now()
	if tx.kind == rtsFrame && now+tx.reserves > r.nav {
		r.nav = now + 2*sifs + m.basic().ackTime + m.headerTime + 2*slotTime
		r.rtsNAV = now + tx.reserves
		return
	}
	r.nav = max(r.nav, now+tx.reserves)
}

func (m *Medium) prepare(r *radio, kind frameKind, to *radio, rate *rate, reserves event.Time) {
	r.tx.kind, r.tx.to, r.tx.rate, r.tx.reserves = kind, to, rate, reserves
	r.phase, r.due = responding, 0
	m.clock.Set(r.timer, m.clock.Now()+sifs)
}

// accept takes over the packet of a data frame, unless it is a duplicate.
func (m *Medium) accept(r, from *radio) {
	if r.rx.tracks {
		from.current.rate = m.rateFor(r.rx.sinr())
	}
	if p := from.packet; p != nil {
		from.packet = nil
		from.carriedBytes += int64(from.sent.Bytes)
		m.forward(r, p)
	}
}

// fail handles a response that did not come.
func (m *Medium) fail(r *radio) {
	limit := int32(shortRetryLimit)
	if m.rts {
		limit = longRetryLimit
	}
	if r.expects == ctsFrame {
		r.rtsFailures++
	} else if m.fixed < 0 && r.attempts > 1 {
		// One loss is most likely a collision; a second suggests a weak signal.
		r.current.rate = max(r.current.rate-1, 0)
	}
	if r.attempts >= limit || r.rtsFailures >= rtsRetryLimit {
		m.finish(r)
		return
	}
	r.phase, r.cw = listening, min(2*r.cw+1, cwMax)
	m.drawBackoff(r)
}

// finish ends the service of a packet, acknowledged or given up.
func (m *Medium) finish(r *radio) {
	if r.packet != nil {
		m.ledger.Drop(r.packet, traffic.RetryLimit)
	}
	r.phase, r.cw, r.rtsFailures = listening, m.cwMin, 0
	m.drawBackoff(r)
	m.serveNext(r)
}
