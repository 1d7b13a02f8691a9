package wifi

import (
	"math"
	"testing"

	"github.com/meshalloc/meshalloc/emu/internal/event"
	"github.com/meshalloc/meshalloc/emu/internal/traffic"
	"github.com/meshalloc/meshalloc/emu/internal/world"
	"github.com/meshalloc/meshalloc/emu/spec"
	"github.com/meshalloc/meshalloc/hal"
)

// With every radio on the air, each antenna's listed signals and background must
// add up to what a plain sum over all pairs gives.
func TestPoolAddsUpToTheExactSum(t *testing.T) {
	random := spec.Stream(1, "test", 0)
	w := &world.World{Clock: event.NewScheduler()}
	w.Medium.Medium = hal.DefaultMedium()
	for range 1500 {
		radio := hal.Radio{Role: hal.RoleBackbone, Channel: 1 + random.IntN(11), PowerDBm: 10 + 6*random.Float64()}
		at := &hal.Position{X: 2000 * random.Float64(), Y: 2000 * random.Float64()}
		w.Nodes = append(w.Nodes, spec.Node{Node: hal.Node{Position: at, Radios: []hal.Radio{radio}}})
	}
	w.Ledger = traffic.NewLedger(w.Clock, 1, nil, 1)
	m, err := New(w)
	if err != nil {
		t.Fatal(err)
	}
	m.Reconfigure(false)
	for range 20 {
		for i := range m.radios {
			m.radios[i].airtime += poolPeriod
		}
		m.refreshPool()
	}
	totals := make([]power, len(m.radios))
	for i := range m.radios {
		totals[i] += m.gauges[i].total
		for _, l := range m.radios[i].audience.faint {
			totals[l.radio] += power(l.signal)
		}
		for _, l := range m.radios[i].audience.loud {
			totals[l.radio.index] += l.signal
		}
	}
	var worst, mean, unpooled float64
	for i, to := range w.Nodes {
		exact := float64(noise)
		for j, from := range w.Nodes {
			if i != j {
				dbm := from.Radios[0].PowerDBm - w.Medium.PathLoss.LossDB(from.Position.DistanceM(*to.Position))
				exact += m.perMW * hal.FromDB(dbm) * w.Medium.Coupling(hal.Separation(from.Radios[0].Channel, to.Radios[0].Channel), 0)
			}
		}
		errorDB := math.Abs(hal.ToDB(float64(noise+totals[i]) / exact))
		worst, mean = max(worst, errorDB), mean+errorDB/float64(len(w.Nodes))
		unpooled = max(unpooled, hal.ToDB(exact/float64(noise+totals[i]-m.gauges[i].total)))
	}
	t.Logf("error: mean %.3f dB, worst %.2f dB; worst without the pool %.2f dB", mean, worst, unpooled)
	if mean > 0.05 || worst > 1 || unpooled < 2*worst {
		t.Error("the pool is too far from the exact sum, or makes no difference")
	}
}
