package wifi

import "github.com/meshalloc/meshalloc/emu/internal/event"

// doomedHazard leaves a frame a chance of 2 in a billion.
const doomedHazard = 20

// An audience lists who hears one radio. Faint listeners get energy only; each
// loud one is told of every frame.
type audience struct {
	faint []faintListener
	loud  []loudListener
}

type faintListener struct {
	radio  int32
	signal uint32
}

type loudListener struct {
	radio  *radio
	signal power
	// decodes is set for a neighbour on the same channel, foreign for a listener
	// on another, and jams where the frame ruins any reception outright.
	decodes, foreign, jams bool
}

// transmit puts r.tx on the air.
func (m *Medium) transmit(r *radio, length event.Time) {
	now := m.clock.Now()
	r.tx.start, r.tx.cut, r.tx.heard = now, false, r.audience
	r.phase, r.due, r.rx.from = sending, 0, nil
	r.airtime += length
	m.freeze(r)
	r.gauge.alarm, r.gauge.release = never, always
	m.clock.Set(r.timer, now+length)
	if r.tx.kind != noiseBurst {
		m.count(r)
	}

	gauges := m.gauges
	for _, l := range r.audience.faint {
		g := &gauges[l.radio]
		if g.total += power(l.signal); g.total >= g.alarm {
			m.faintBegins(&m.radios[l.radio], r, power(l.signal))
		}
	}
	for i := range r.audience.loud {
		m.loudBegins(&r.audience.loud[i], r)
	}
}

// endTransmission takes r.tx off the air.
func (m *Medium) endTransmission(r *radio) {
	heard, gauges := &r.tx.heard, m.gauges
	for _, l := range heard.faint {
		g := &gauges[l.radio]
		if g.total -= power(l.signal); g.total < g.release {
			m.sense(&m.radios[l.radio])
		}
	}
	for i := range heard.loud {
		m.loudEnds(&heard.loud[i], r)
	}
	// The frames that began meanwhile hold the radio; foreign energy does not.
	r.holding, r.late, r.checked = true, r.foreign, -1
}

func (m *Medium) faintBegins(r, from *radio, signal power) {
	if r.rx.from != nil && m.clock.Now() < r.rx.start+ccaTime {
		m.retestPreamble(r)
	}
	if r.rx.from == nil && signal >= m.faintest && from.channel == r.channel && from.station != outsider {
		m.check(r)
	}
	m.sense(r)
}

func (m *Medium) loudBegins(l *loudListener, from *radio) {
	r := l.radio
	r.gauge.total += l.signal
	if l.foreign {
		r.foreign += l.signal
		if from.tx.start > r.checked {
			r.late += l.signal
		}
	}
	if l.jams {
		r.jammers++
		r.rx.hazard = doomedHazard
	}
	if r.phase < listening || r.phase == sending {
		return
	}
	if r.rx.from != nil && m.clock.Now() < r.rx.start+ccaTime {
		m.retestPreamble(r)
	}
	if r.rx.from == nil && !l.foreign {
		if locked := l.decodes && m.lock(r, from, l.signal); !locked {
			m.check(r)
		}
	}
	m.sense(r)
}

func (m *Medium) loudEnds(l *loudListener, from *radio) {
	r := l.radio
	if l.foreign {
		r.foreign -= l.signal
		if from.tx.start > r.checked {
			r.late -= l.signal
		}
	}
	if l.jams {
		r.jammers--
	}
	r.gauge.total -= l.signal
	if r.rx.from == from {
		m.endReception(r)
	}
	m.sense(r)
}

// check makes a radio weigh all the energy on the air against lockLevel, as it
// does whenever an 802.11 frame on its channel begins or a reception ends.
func (m *Medium) check(r *radio) {
	r.holding, r.late, r.checked = true, 0, m.clock.Now()
}

// lock tries to start receiving a frame that has just begun.
func (m *Medium) lock(r, from *radio, signal power) bool {
	if m.blind {
		return m.lockBlindly(r, from, signal)
	}
	interference := r.gauge.total - signal
	if r.jammers > 0 || r.phase == responding || !m.preambleSurvives(signal, interference) {
		return false
	}
	rx := &r.rx
	rx.from, rx.signal, rx.hazard, rx.since, rx.interference = from, signal, 0, m.clock.Now(), interference
	rx.start, rx.rate = rx.since, from.tx.rate
	rx.safe = power(float64(signal)*rx.rate.harmless) - noise
	rx.worst, rx.addressed = interference, from.tx.to == r
	rx.tracks = rx.addressed && m.fixed < 0
	if rx.since+m.headerTime <= r.nav {
		r.nav = max(r.nav, r.rtsNAV)
	}
	r.eifsEnd, r.rtsNAV = 0, 0
	if r.phase == awaiting {
		m.clock.Stop(r.timer) // the end of this frame decides
	}
	return true
}

func (m *Medium) preambleSurvives(signal, interference power) bool {
	return float64(signal) >= m.preambleSINR*float64(noise+interference)
}

// retestPreamble gives up a frame that another drowned within ccaTime of its
// start. That leaves the radio free for the newcomer, and costs no EIFS.
func (m *Medium) retestPreamble(r *radio) {
	if m.blind || m.preambleSurvives(r.rx.signal, r.gauge.total-r.rx.signal) {
		return
	}
	r.rx.from = nil
	if r.phase == awaiting {
		m.clock.Set(r.timer, m.clock.Now()+slotTime)
	}
}

// sense brings a radio up to date with its gauge, and sets the levels at which
// it must look again.
func (m *Medium) sense(r *radio) {
	g := r.gauge
	switch {
	case r.rx.from != nil:
		m.follow(r)
		m.freeze(r)
		return
	case r.phase < listening || r.phase == sending || m.blind:
		g.alarm, g.release = never, always
		return
	}
	r.holding = r.holding && g.total-r.late >= m.lockLevel
	blocked := g.total >= m.energyLevel
	switch {
	case r.holding && r.late == 0:
		g.alarm, g.release = never, m.lockLevel
	case r.holding:
		g.alarm, g.release = always, m.lockLevel+r.late
	case blocked:
		g.alarm, g.release = always, m.energyLevel
	default:
		g.alarm, g.release = min(m.lockLevel, m.energyLevel), always
	}
	if r.holding || blocked {
		m.freeze(r)
	} else if r.busy && r.phase == listening {
		m.resume(r)
	}
}

// follow closes a stretch of constant interference in the frame being received.
func (m *Medium) follow(r *radio) {
	rx, g := &r.rx, r.gauge
	m.addHazard(rx)
	rx.interference = g.total - rx.signal
	rx.worst = max(rx.worst, rx.interference)
	switch {
	case rx.hazard >= doomedHazard:
		g.alarm, g.release = never, always
	case rx.interference > rx.safe && !rx.addressed:
		// Only the NAV or an EIFS is at stake, so steps below a quarter of a dB can wait.
		step := (noise + rx.interference) / 16
		g.alarm, g.release = g.total+step, g.total-step
	case rx.interference > rx.safe:
		g.alarm, g.release = always, never
	case rx.tracks:
		g.alarm, g.release = rx.signal+min(rx.worst, rx.safe)+1, always
	default:
		g.alarm, g.release = rx.signal+rx.safe+1, always
	}
}

func (m *Medium) addHazard(rx *reception) {
	now, since := m.clock.Now(), rx.since
	rx.since = now
	if rx.interference <= rx.safe || now == since {
		return
	}
	sinr := float64(rx.signal) / float64(noise+rx.interference)
	if payloadStart := rx.start + m.headerTime; since < payloadStart {
		rx.hazard += m.basic().errors.hazard(sinr) * m.basic().mbps * float64(min(now, payloadStart)-since)
		since = min(now, payloadStart)
	}
	rx.hazard += rx.rate.errors.hazard(sinr) * rx.rate.mbps * float64(now-since)
}

func (m *Medium) endReception(r *radio) {
	rx := &r.rx
	if m.blind {
		m.endBlindReception(r)
		return
	}
	m.addHazard(rx)
	from := rx.from
	rx.from = nil
	m.check(r)
	intact := !from.tx.cut && (rx.hazard == 0 || rx.hazard < doomedHazard && m.errors.ExpFloat64() > rx.hazard)
	m.received(r, from, intact)
}

// sinr returns the worst SINR of a reception that tracks it.
func (rx *reception) sinr() float64 { return float64(rx.signal) / float64(noise+rx.worst) }
