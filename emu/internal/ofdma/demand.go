package ofdma

import (
	"math"

	"github.com/meshalloc/meshalloc/emu/internal/event"
	"github.com/meshalloc/meshalloc/emu/internal/traffic"
	"github.com/meshalloc/meshalloc/emu/internal/wimax"
	"github.com/meshalloc/meshalloc/emu/spec"
)

const (
	// filling is the part of its subchannels that a demand's packets take. The
	// rest is for fragment headers and padding.
	filling = 0.9
	// externalHeadroom lets traffic from outside, whose load can only be measured, grow.
	externalHeadroom = 1.5
)

// bytesPerUS returns what one subchannel carries to the receiver when nobody interferes.
func (r *receiver) bytesPerUS() float64 {
	return float64(dataColumns*schemes[max(0, wimax.Fastest(schemes, r.snr))].Bytes) / float64(frameTime)
}

// subchannelMbps converts between subchannels and payload, for packets of the given size.
func (r *receiver) subchannelMbps(payloadBytes int) float64 {
	return filling * 8 * r.bytesPerUS() * float64(payloadBytes) / float64(payloadBytes+traffic.HeaderBytes+wimax.Overhead)
}

// followDemands sets the flows that stand for a demand in subchannels.
func (m *Medium) followDemands() {
	for _, f := range m.world.Ledger.Flows {
		r, demand := &m.routers[f.To], m.world.Nodes[f.To].DemandSubchannels
		if f.FollowsDemand && f.Client > 0 && demand != r.loadedFor {
			// Beyond twice the band, more load changes nothing but the time that emulating it takes.
			share := float64(min(demand, 2*subchannels)) / float64(r.clients)
			f.SetLoad(spec.Load{Mbps: share * r.receivers[f.Client-1].subchannelMbps(f.Bytes)})
		}
	}
	for i := range m.routers {
		m.routers[i].loadedFor = m.world.Nodes[i].DemandSubchannels
	}
}

// demands returns each router's true demand (section 3): what it states or else
// what its clients' flows need, and what it sends to other routers.
func (m *Medium) demands(period event.Time) []int {
	all := float64(m.world.Medium.Subchannels)
	needs, saturated := make([]float64, len(m.routers)), make([]bool, len(m.routers))
	for _, f := range m.world.Ledger.Flows {
		external := f.Arrivals == spec.External
		if !external && !f.Expected() {
			continue
		}
		at, destination := m.ends(f)
		for to := m.next(at, destination, f.Client); to != nil; to = m.next(at, destination, f.Client) {
			if stated := to.node == wimax.Client && m.world.Nodes[at].DemandSubchannels > 0; external {
				to.externalBytes = max(to.externalBytes, 1)
			} else if !stated {
				needs[at] += f.MeanMbps() / to.subchannelMbps(f.Bytes)
				saturated[at] = saturated[at] || f.Arrivals == spec.Saturated
			}
			if at = to.node; at == wimax.Client {
				break
			}
		}
	}
	demands := make([]int, len(m.routers))
	for i := range demands {
		if saturated[i] {
			needs[i] = max(needs[i], all)
		}
		const tolerance, most = 1e-9, 1e5
		demands[i] = m.world.Nodes[i].DemandSubchannels + int(math.Ceil(min(needs[i], most)-tolerance)) + m.routers[i].externalDemand(period)
	}
	return demands
}

// externalDemand starts a new period of measurement. A router on the path of
// outside traffic claims at least one subchannel, so that a ping need not wait.
func (r *router) externalDemand(period event.Time) int {
	var need float64
	for i := range r.receivers {
		if to := &r.receivers[i]; to.externalBytes > 0 {
			need += float64(to.externalBytes) / float64(max(period, frameTime)) / to.bytesPerUS()
			to.externalBytes = 0
		}
	}
	if need == 0 {
		return 0
	}
	return max(1, int(math.Round(externalHeadroom*need)))
}
