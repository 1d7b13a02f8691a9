package wifi

import (
	"math"
	"testing"

	"github.com/meshalloc/meshalloc/hal"
)

func TestOFDMThresholdsDeliverNinetyNinePercent(t *testing.T) {
	const bits = 8 * 1536
	for _, rate := range hal.StandardG.Rates() {
		delivered := func(db float64) float64 { return math.Exp(-bits * errorCurves[rate.Mbps]().hazard(hal.FromDB(db))) }
		if at, below := delivered(rate.MinSINRdB), delivered(rate.MinSINRdB-0.1); at < 0.99 || below >= 0.99 {
			t.Errorf("%v Mbps delivers %.4f at its threshold, and %.4f a tenth of a dB lower", rate.Mbps, at, below)
		}
	}
}

// The figures are ns-3's, from the model block of testdata/ns3-wifi.json.
func TestAirtimes(t *testing.T) {
	for mbps, want := range map[float64][2]int64{
		1: {12480, 304}, 2: {6336, 248}, 5.5: {2427, 213}, 11: {1310, 203}, 6: {2078, 50}, 12: {1054, 38}, 24: {542, 34}, 54: {254, 34},
	} {
		medium := hal.DefaultMedium()
		if medium.RateMbps = mbps; mbps < 6 || mbps == 11 {
			medium.Standard = hal.StandardB
		}
		p := newPhy(medium)
		r := p.rates[p.fixed]
		if got := [2]int64{int64(r.airtime(1472 + dataOverheadBytes)), int64(r.ackTime)}; got != want {
			t.Errorf("at %v Mbps, data and ACK take %v µs, want %v", mbps, got, want)
		}
	}
}
