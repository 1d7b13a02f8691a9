// Package ofdma emulates the 802.16 OFDMA downlink of routers that share 60 PUSC
// subchannels, frame by frame.
package ofdma

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/meshalloc/meshalloc/emu/internal/event"
	"github.com/meshalloc/meshalloc/emu/internal/traffic"
	"github.com/meshalloc/meshalloc/emu/internal/wimax"
	"github.com/meshalloc/meshalloc/emu/internal/world"
	"github.com/meshalloc/meshalloc/emu/spec"
	"github.com/meshalloc/meshalloc/hal"
)

// cellRadiusM is how far clients stand from their router at most.
const cellRadiusM = 275

// A Medium is the routers and the subchannels that they hold.
type Medium struct {
	world   *world.World
	mac     *wimax.MAC
	routers []router
	links   []hal.Link
	// distances holds, by destination, the hops from every router to it.
	distances map[int][]int32

	timer    event.Timer
	observed event.Time
}

type router struct {
	// receivers are the clients, then the neighbours.
	receivers []receiver
	clients   int
	// grant is the subchannels held. Slots are counted along the first of them, then the next.
	grant []int
	// threats lists, for each subchannel of the grant, the neighbours' that share subcarriers with it.
	threats    [][]threat
	threatened bool
	// loadedFor is the demand that its flows were last set to fill.
	loadedFor int

	// turn is the receiver that is served first in the next frame.
	turn int
	// used and sent are the slots and the PDUs of this frame.
	used  int
	sent  []sentPDU
	tally wimax.Tally
}

// A receiver is a client or a neighbour, as its router sees it.
type receiver struct {
	wimax.Connection
	node   int // or wimax.Client
	snr    float64
	scheme int
	// damaged is set from a lost fragment to the end of its packet.
	damaged bool
	cause   traffic.Cause
	// externalBytes were offered from outside the emulator since the previous snapshot.
	externalBytes int
}

// New builds the medium for a world.
func New(w *world.World) (*Medium, error) {
	if err := check(&w.Network); err != nil {
		return nil, err
	}
	m := &Medium{world: w, routers: make([]router, len(w.Nodes))}
	m.mac = wimax.NewMAC(w, m.route)
	for i := range m.routers {
		r, node, places := &m.routers[i], &w.Nodes[i], spec.Stream(w.Seed, "clients", i)
		r.clients, r.loadedFor = node.Clients, -1
		for range node.Clients {
			distance := cmp.Or(node.ClientDistanceM, cellRadiusM*math.Sqrt(places.Float64()))
			r.receivers = append(r.receivers, m.newReceiver(wimax.Client, wimax.SNR(&w.Medium, w.Medium.PathLoss.LossDB(distance))))
		}
	}
	m.connect()
	m.followDemands()
	m.timer = w.Clock.NewTimer(m.frame)
	w.Clock.Set(m.timer, 0)
	return m, nil
}

func check(network *spec.Network) error {
	offered := network.Medium.Subchannels
	if offered < 1 || offered > subchannels {
		return fmt.Errorf("PUSC has 1 to %d subchannels to share, not %d", subchannels, offered)
	}
	for i, node := range network.Nodes {
		switch {
		case node.PermutationBase < 0 || node.PermutationBase >= permutationBases:
			return network.Refuse(i, "needs a permutation base from 0 to %d", permutationBases-1)
		case min(node.DemandSubchannels, node.ClaimedSubchannels, node.Clients) < 0:
			return network.Refuse(i, "cannot have a negative demand, claim or number of clients")
		case slices.ContainsFunc(node.Subchannels, func(s int) bool { return s < 0 || s >= offered }):
			return network.Refuse(i, "holds a subchannel that is not from 0 to %d", offered-1)
		}
	}
	return wimax.Check(network)
}

func (m *Medium) newReceiver(node int, snr float64) receiver {
	return receiver{Connection: m.mac.Connect(), node: node, snr: snr}
}

// Enforces implements world.Medium.
func (m *Medium) Enforces() []hal.Resource { return []hal.Resource{hal.Subchannels} }

// Reconfigure implements world.Medium.
func (m *Medium) Reconfigure(moved bool) {
	if moved {
		held := make([]traffic.Queue, len(m.routers))
		for i := range m.routers {
			for j := range m.routers[i].receivers {
				if to := &m.routers[i].receivers[j]; to.node != wimax.Client || m.world.Nodes[i].Down {
					to.Drain(&held[i])
				}
			}
		}
		m.connect()
		for i := range held {
			for held[i].Len() > 0 {
				m.route(i, held[i].Pop())
			}
		}
	}
	for i := range m.routers {
		if m.routers[i].grant = nil; !m.world.Nodes[i].Down {
			m.routers[i].grant = m.world.Nodes[i].Subchannels
		}
	}
	for i := range m.routers {
		m.adapt(i)
	}
	m.followDemands()
}

// Links implements world.Medium.
func (m *Medium) Links() []hal.Link { return slices.Clone(m.links) }

// Observe implements world.Medium.
func (m *Medium) Observe(s *hal.Snapshot) {
	period := m.world.Clock.Now() - m.observed
	s.Links, m.observed = m.Links(), m.world.Clock.Now()
	for i, demand := range m.demands(period) {
		s.Nodes[i].DemandSubchannels = cmp.Or(m.world.Nodes[i].ClaimedSubchannels, demand)
		s.Nodes[i].Measured = m.routers[i].tally.Close(period)
	}
}

// Queued implements world.Medium.
func (m *Medium) Queued() int {
	queued := m.mac.Flying()
	for i := range m.routers {
		for j := range m.routers[i].receivers {
			queued += m.routers[i].receivers[j].Len()
		}
	}
	return queued
}
