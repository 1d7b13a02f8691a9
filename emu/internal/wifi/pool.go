package wifi

import (
	"github.com/meshalloc/meshalloc/emu/internal/event"
	"github.com/meshalloc/meshalloc/hal"
)

const (
	poolPeriod = 25 * event.Millisecond
	// poolMemory is the weight of the past in a group's activity. It damps the
	// loop from background to carrier sense to activity.
	poolMemory = 0.5
	unpooled   = -1
)

// A pool stands in for the signals that are too faint to follow singly. Many of
// them together can exceed the noise, so they cannot be dropped. Radios are
// grouped by cell and channel, and every poolPeriod each group's background is
// set from how much the others have been transmitting.
type pool struct {
	groupOf []int32
	groups  []group
	// heard[from*len(groups)+to] sums what the radios of one group would
	// receive from those of another, if all transmitted.
	heard []float32
	// background and airtime are each radio's at the last refresh.
	background []power
	airtime    []event.Time
	next       []float64 // scratch, by group
}

type group struct {
	cell, channel int
	radios        float64
	powerMW       float64
	// duty is the part of powerMW that has recently been on the air.
	duty float64
}

// resetPool regroups the radios, and enters the cells that are far apart.
// buildAudiences adds the faint signals from nearer.
func (m *Medium) resetPool(leak []float64) {
	if m.layout.cutoff <= 1 {
		return
	}
	if m.pool == nil {
		m.pool = &pool{background: make([]power, len(m.radios)), airtime: make([]event.Time, len(m.radios))}
		m.clock.Set(m.poolTimer, m.clock.Now()+poolPeriod)
	}
	p := m.pool
	p.regroup(m)
	byCell := make([][]int, m.layout.Cells())
	for i, g := range p.groups {
		byCell[g.cell] = append(byCell[g.cell], i)
	}
	for a, senders := range byCell {
		for b, listeners := range byCell {
			gain := m.layout.FarGain(a, b) * m.perMW
			for _, from := range senders {
				for _, to := range listeners {
					if separation := hal.Separation(p.groups[from].channel, p.groups[to].channel); separation < len(leak) {
						p.heard[from*len(p.groups)+to] = float32(p.groups[from].powerMW * gain * leak[separation] * p.groups[to].radios)
					}
				}
			}
		}
	}
}

func (p *pool) regroup(m *Medium) {
	type key struct{ cell, channel int }
	duties := map[key]float64{}
	for _, g := range p.groups {
		duties[key{g.cell, g.channel}] = g.duty
	}
	index := map[key]int32{}
	p.groups, p.groupOf = nil, p.groupOf[:0]
	for i := range m.radios {
		r := &m.radios[i]
		k := key{m.layout.Cell(r.site), r.channel}
		if k.cell < 0 || k.channel == 0 {
			p.groupOf = append(p.groupOf, unpooled)
			continue
		}
		g, exists := index[k]
		if !exists {
			g = int32(len(p.groups))
			index[k], p.groups = g, append(p.groups, group{cell: k.cell, channel: k.channel, duty: duties[k]})
		}
		p.groupOf = append(p.groupOf, g)
		p.groups[g].radios++
		p.groups[g].powerMW += r.powerMW
	}
	p.heard, p.next = make([]float32, len(p.groups)*len(p.groups)), make([]float64, len(p.groups))
}

// takes reports whether there is a pool with a place for the pair.
func (p *pool) takes(from, to *radio) bool {
	return p != nil && p.groupOf[from.index] != unpooled && p.groupOf[to.index] != unpooled
}

func (p *pool) add(from, to *radio, level float64) {
	if p.takes(from, to) {
		p.heard[int(p.groupOf[from.index])*len(p.groups)+int(p.groupOf[to.index])] += float32(level)
	}
}

func (m *Medium) refreshPool() {
	p := m.pool
	m.clock.Set(m.poolTimer, m.clock.Now()+poolPeriod)
	p.measure(m.radios)
	clear(p.next)
	for from, g := range p.groups {
		const silent = 1e-6
		if g.duty > silent {
			for to, level := range p.heard[from*len(p.groups):][:len(p.next)] {
				p.next[to] += g.duty * float64(level)
			}
		}
	}
	for i, g := range p.groupOf {
		var level power
		if g != unpooled {
			level = toPower(p.next[g] / p.groups[g].radios)
		}
		gauge := &m.gauges[i]
		gauge.total += level - p.background[i]
		p.background[i] = level
		if gauge.total >= gauge.alarm || gauge.total < gauge.release {
			m.sense(&m.radios[i])
		}
	}
}

func (p *pool) measure(radios []radio) {
	for i := range p.groups {
		p.groups[i].duty *= poolMemory
	}
	for i, g := range p.groupOf {
		r := &radios[i]
		if spent := r.airtime - p.airtime[i]; spent > 0 && g != unpooled {
			p.groups[g].duty += (1 - poolMemory) * float64(spent) / float64(poolPeriod) * r.powerMW / p.groups[g].powerMW
		}
		p.airtime[i] = r.airtime
	}
}
