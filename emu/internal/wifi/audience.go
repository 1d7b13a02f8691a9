package wifi

import (
	"slices"

	"github.com/meshalloc/meshalloc/emu/internal/propagation"
	"github.com/meshalloc/meshalloc/hal"
)

// foreignMarginDB below lockLevel, another channel's signal is too weak to keep
// a radio holding, and counts as faint.
const foreignMarginDB = 10

// A listing collects one audience after another.
type listing struct {
	*Medium
	audience
	// leak is the coupling by separation, for signals that are pure energy.
	leak        [2 * hal.Orthogonal]float64
	foreignLoud float64
}

// buildAudiences works out who hears each radio under the plan in force.
func (m *Medium) buildAudiences() {
	l := listing{Medium: m, foreignLoud: float64(m.lockLevel) * hal.FromDB(-foreignMarginDB)}
	for separation := range l.leak {
		l.leak[separation] = m.world.Medium.Coupling(separation, hal.InterferenceRangeM(0))
	}
	m.resetPool(l.leak[:])
	var paths []propagation.Path
	for site, radios := range m.sites {
		paths = m.layout.Paths(paths[:0], site)
		for i := range radios {
			from := &radios[i]
			l.faint, l.loud = l.faint[:0], l.loud[:0]
			if from.channel != 0 {
				l.addOwnSite(from)
				l.addOthers(from, paths)
			}
			from.audience = audience{slices.Clone(l.faint), slices.Clone(l.loud)}
		}
	}
}

// addOwnSite covers the radios of one node, and its clients. Radios of one node
// jam each other below hal.Orthogonal, and are taken as shielded from there on.
func (l *listing) addOwnSite(from *radio) {
	for i := range l.sites[from.site] {
		to := &l.sites[from.site][i]
		separation := hal.Separation(from.channel, to.channel)
		if to == from || to.channel == 0 || separation >= hal.Orthogonal {
			continue
		}
		if from.station == clients || to.station == clients {
			client := from
			if to.station == clients {
				client = to
			}
			distanceM := l.clientDistanceM(client)
			l.add(from, to, propagation.Path{Gain: l.layout.Gain(distanceM), DistanceM: distanceM}, to == from.partner)
			continue
		}
		signal := toPower(from.powerMW * l.perMW * l.layout.Gain(0) * l.world.Medium.Coupling(separation, 0))
		l.loud = append(l.loud, loudListener{radio: to, signal: signal, foreign: separation > 0, jams: true})
	}
}

func (l *listing) addOthers(from *radio, paths []propagation.Path) {
	for _, path := range paths {
		radios := l.sites[path.To]
		for i := range radios {
			if to := &radios[i]; to.channel != 0 && to.station != outsider {
				l.add(from, to, path, l.isLink(path))
			}
		}
	}
}

func (l *listing) add(from, to *radio, path propagation.Path, linked bool) {
	separation := hal.Separation(from.channel, to.channel)
	if separation >= len(l.leak) {
		return
	}
	coupling := l.leak[separation]
	foreign := separation > 0 || from.station == outsider
	if separation > 0 && l.world.Medium.Overlap == hal.OverlapTable {
		coupling = l.world.Medium.Coupling(separation, path.DistanceM)
		if coupling > 0 && !l.blind {
			// Within its range, a frame on another channel corrupts and is not sensed.
			l.loud = append(l.loud, loudListener{radio: to, foreign: true, jams: true})
			return
		}
	}
	level := from.powerMW * l.perMW * path.Gain * coupling
	signal := toPower(level)
	decodes := linked && !foreign && (signal >= l.lockLevel || l.blind && (signal >= l.usableLevel() || to == from.partner))
	switch {
	case decodes || signal > 1<<31 || foreign && level >= l.foreignLoud:
		l.loud = append(l.loud, loudListener{radio: to, signal: signal, decodes: decodes, foreign: foreign})
	case signal >= l.layout.cutoff || signal > 0 && !l.pool.takes(from, to):
		l.faint = append(l.faint, faintListener{to.index, uint32(signal)})
	case level > 0 && l.pool != nil:
		l.pool.add(from, to, level)
	}
}
