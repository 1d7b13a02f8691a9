package wifi

import (
	"math/rand/v2"

	"github.com/meshalloc/meshalloc/emu/internal/event"
	"github.com/meshalloc/meshalloc/emu/spec"
	"github.com/meshalloc/meshalloc/hal"
)

// burstTime is about as long as a full frame at 6 Mbps.
const burstTime = 2 * event.Millisecond

// An interferer sends bursts that nobody decodes, with exponential pauses.
type interferer struct {
	spec.Interferer
	from   event.Time
	pauses *rand.Rand
}

func (i *interferer) start(m *Medium, r *radio) {
	i.pauses = spec.Stream(m.world.Seed, "interferer", r.site-len(m.world.Nodes))
	r.channel, r.powerMW, r.tx.kind = i.Channel, hal.FromDB(i.PowerDBm), noiseBurst
	r.timer = m.clock.NewTimer(func() { i.expire(m, r) })
	m.clock.Set(r.timer, i.from)
}

func (i *interferer) expire(m *Medium, r *radio) {
	now := m.clock.Now()
	if r.phase == sending {
		m.endTransmission(r)
		r.phase = off
		if i.Duty < 1 {
			pause := i.pauses.ExpFloat64() * float64(burstTime) * (1 - i.Duty) / i.Duty
			m.clock.Set(r.timer, now+event.Time(min(pause, 1e15)))
			return
		}
	}
	if i.For == 0 || now < i.from+event.From(i.For) {
		m.transmit(r, burstTime)
	}
}
