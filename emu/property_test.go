package emu_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"github.com/meshalloc/meshalloc/emu"
	"github.com/meshalloc/meshalloc/emu/spec"
	"github.com/meshalloc/meshalloc/hal"
)

func oneOf[T any](random *rand.Rand, choices ...T) T { return choices[random.IntN(len(choices))] }

// randomWiFi mixes every feature of the medium, sensibly or not.
func randomWiFi(random *rand.Rand) spec.Network {
	n := wifiNetwork()
	m := &n.Medium
	m.Standard, m.Overlap = oneOf(random, hal.StandardB, hal.StandardG), oneOf(random, hal.OverlapMask, hal.OverlapTable)
	m.RateMbps = oneOf(random, 0, oneOf(random, m.Standard.Rates()...).Mbps)
	m.RTS, m.CarrierSense, m.QueuePackets = random.IntN(3) == 0, random.IntN(4) > 0, oneOf(random, 1, 5, 100)
	m.Retune = oneOf(random, 0, time.Millisecond, 30*time.Millisecond)
	place := func() hal.Position { return hal.Position{X: 150 * random.Float64(), Y: 150 * random.Float64()} }
	nodes := oneOf(random, 2, 5, 9, 12, 40)
	for i := range nodes {
		at := place()
		node := wifiNode(fmt.Sprint(i), at.X, at.Y, []int{1, oneOf(random, 0, 1, 3, 6), oneOf(random, 4, 11)}[:1+random.IntN(3)]...)
		if node.Gateway = i < 2; len(node.Radios) == 3 {
			node.Radios[2].Role, node.Clients = hal.RoleAP, 2
		}
		n.Nodes = append(n.Nodes, node)
	}
	for range 1 + random.IntN(6) {
		f := spec.Flow{
			From: random.IntN(nodes), Mbps: 8 * random.Float64(), Bytes: oneOf(random, 100, 1472), On: 20 * time.Millisecond, Off: 20 * time.Millisecond,
			Arrivals: oneOf(random, spec.Constant, spec.Poisson, spec.OnOff, spec.Saturated),
		}
		f.To = (f.From + 1 + random.IntN(nodes-1)) % nodes
		f.Client, f.AnyGateway = random.IntN(1+n.Nodes[f.To].Clients), f.From < 2 && f.To >= 2 && random.IntN(2) == 0
		n.Flows = append(n.Flows, f)
	}
	for range random.IntN(8) {
		e := oneOf(random,
			spec.Event{Down: new(random.IntN(2) == 0)}, spec.Event{Move: new(place())},
			spec.Event{Loads: []spec.Load{{Mbps: oneOf(random, 0.0, 3), Saturated: random.IntN(3) == 0}}},
			spec.Event{Interferer: &spec.Interferer{Position: place(), Channel: 1 + random.IntN(6), PowerDBm: 10, Duty: oneOf(random, 0.3, 1), For: 50 * time.Millisecond}})
		e.At, e.Node = time.Duration(random.IntN(300_000))*time.Microsecond, random.IntN(nodes)
		n.Events = append(n.Events, e)
	}
	return n
}

// churn runs a network while its plan keeps changing, and calls check all along.
func churn(t *testing.T, seed uint64, check func(spec.Network, emu.Counters)) *emu.Emulator {
	random := spec.Stream(seed, "test", 0)
	n := randomWiFi(random)
	e := start(t, n)
	for range 10 {
		check(n, sleep(t, e, time.Duration(10_000+random.IntN(50_000))*time.Microsecond))
		plan := e.Plan()
		for range random.IntN(3) {
			radios := oneOf(random, plan.Nodes...).Radios
			radios[random.IntN(len(radios))].Channel = oneOf(random, 0, 1, 1, 3, 6)
		}
		if err := e.Apply(context.Background(), plan); err != nil {
			t.Fatal(err)
		}
	}
	return e
}

func TestEveryPacketIsAccountedForAndNoFlowOutrunsItsLinks(t *testing.T) {
	var delivered int64
	for seed := range uint64(200) {
		churn(t, seed, func(n spec.Network, c emu.Counters) {
			rates := n.Medium.Standard.Rates()
			unaccounted, mostMbps := -int64(c.Queued), n.Medium.RateMbps
			if mostMbps == 0 {
				mostMbps = rates[len(rates)-1].Mbps
			}
			for i, f := range c.Flows {
				unaccounted += f.Sent - f.Delivered
				delivered += f.Delivered
				if mbps := float64(8*f.DeliveredBytes) / float64(c.Time.Microseconds()); mbps > mostMbps || f.Delivered+f.Dropped > f.Sent {
					t.Fatalf("seed %d: flow %d carries %.2f Mbps over links of %v: %+v", seed, i, mbps, mostMbps, f)
				}
			}
			for _, count := range c.Drops {
				unaccounted -= count
			}
			if unaccounted != 0 {
				t.Fatalf("seed %d: %d packets are neither delivered, dropped for a cause, nor queued", seed, unaccounted)
			}
		})
	}
	if delivered < 50_000 {
		t.Errorf("only %d packets were delivered, so little was tested", delivered)
	}
}

// A radio that lost its timer would keep its packets for ever.
func TestQueuesDrainOnceTrafficStops(t *testing.T) {
	for seed := range uint64(150) {
		n := randomWiFi(spec.Stream(seed, "test", 0))
		for i := range n.Flows {
			n.Flows[i].Stop = 300 * time.Millisecond
		}
		if c := sleep(t, start(t, n), 2*time.Minute); c.Queued > 0 {
			t.Fatalf("seed %d: %d packets are still queued", seed, c.Queued)
		}
	}
}

func TestTheSameSeedGivesTheSameRun(t *testing.T) {
	for seed := range uint64(30) {
		ignore := func(spec.Network, emu.Counters) {}
		if diff := cmp.Diff(churn(t, seed, ignore).Counters(), churn(t, seed, ignore).Counters()); diff != "" {
			t.Fatalf("seed %d: %s", seed, diff)
		}
	}
}

func TestThePlanDoesNotChangeTheArrivals(t *testing.T) {
	sent := func(channel int) int64 {
		n := wifiNetwork(wifiNode("a", 0, 0, 1), wifiNode("b", 10, 0, channel))
		n.Flows = []spec.Flow{{From: 0, To: 1, Arrivals: spec.Poisson, Mbps: 8, Bytes: 500}}
		return sleep(t, start(t, n), 3*time.Second).Flows[0].Sent
	}
	if linked, apart := sent(1), sent(6); linked != apart {
		t.Errorf("%d packets arrive with a link, and %d without", linked, apart)
	}
}
