package access

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/internal/learning"
	"github.com/meshalloc/meshalloc/plugins/internal/mechanism"
	"github.com/meshalloc/meshalloc/plugins/internal/mechtest"
)

func scattered(cells int, side float64, seed uint64) hal.Snapshot {
	random, l := mechanism.Random(seed, "layout"), layout{ClientDistance: 2}
	for range cells {
		l.Positions = append(l.Positions, [2]float64{side * random.Float64(), side * random.Float64()})
	}
	return l.snapshot()
}

func eachRadio(snapshot hal.Snapshot, edit func(*hal.Radio)) hal.Snapshot {
	for i := range snapshot.Nodes {
		edit(&snapshot.Nodes[i].Radios[0])
	}
	return snapshot
}

func utility(t mechtest.T, snapshot hal.Snapshot, params ...string) float64 {
	return mechtest.Decide(t, NETMA(), mechtest.Request(snapshot, 1, params...)).Metrics["utility"]
}

func TestTwentyCellsMatchASeparateImplementation(t *testing.T) {
	const layouts = 50
	wants := [][]float64{{2.22, 3.72, 5.34, 8.26, 10.10, 10.73}, {0.95, 1.67, 2.66, 7.12, 10.06, 10.78}, {1.24, 2.67, 5.52, 8.43, 10.41, 10.87}}
	for m, allocator := range []plugins.Allocator{NETMA(), NTMG(), NTMGP()} {
		var means []float64
		for s, side := range []float64{10, 15, 20, 30, 40, 50} {
			var mean float64
			for seed := range uint64(layouts) {
				mean += mechtest.Decide(t, allocator, mechtest.Request(scattered(20, side, seed), seed)).Metrics["mean_mbps"] / layouts
			}
			mechtest.Near(t, fmt.Sprintf("mechanism %d at side %v", m, side), mean, wants[m][s], 0.1*wants[m][s])
			means = append(means, mean)
		}
		t.Logf("%.2f", means)
	}
}

func TestStationaryDistributionIsEquation12(t *testing.T) {
	const temperature, samples = 6, 40_000
	n := newNetwork(eachRadio(layout{[][2]float64{{0, 0}, {3, 0}}, 2}.snapshot(), func(r *hal.Radio) {
		r.Channels, r.PowersDBm = r.Channels[:2], []float64{r.PowersDBm[1], r.PowersDBm[9]}
	}))
	var want, got [16]float64
	var sum float64
	for state := range want {
		learning.Play(n, 0, state/4)
		learning.Play(n, 1, state%4)
		want[state] = math.Exp(n.Utility() / temperature)
		sum += want[state]
	}
	settings, random := learning.Settings{Rule: learning.Smoothed, Steps: 5, Temperature: temperature}, mechanism.Random(1, "chain")
	for range samples {
		_, err := learning.Negotiate(t.Context(), untraced{n}, settings, random)
		mechtest.Equal(t, "error", err, nil)
		got[4*n.Strategy(0)+n.Strategy(1)] += 1.0 / samples
	}
	var distance float64
	for state := range want {
		distance += math.Abs(got[state]-want[state]/sum) / 2
	}
	mechtest.Near(t, "total variation distance", distance, 0, 0.02)
}

type untraced struct{ *network }

func (untraced) Describe(int) plugins.Step { return plugins.Step{} }

func TestNegotiationLeavesTheTrapThatHoldsSelfishCells(t *testing.T) {
	trap := eachRadio(layout{[][2]float64{{0, 0}, {2, 0}, {6, 0}, {8, 0}}, 2}.snapshot(), func(r *hal.Radio) {
		r.Channels, r.PowersDBm = r.Channels[:2], r.PowersDBm[9:]
	})
	for i, channel := range []int{1, 6, 6, 1} {
		trap.Nodes[i].Radios[0].Channel = channel
	}
	mechtest.Equal(t, "ntmg", mechtest.Decide(t, NTMG(), mechtest.Request(trap, 1)).Metrics["utility"], 26)
	mechtest.Equal(t, "netma", utility(t, trap, "learning=anneal"), 44)
}

func TestStoppingRules(t *testing.T) {
	for _, c := range []struct {
		params      []string
		least, most float64
		converged   bool
	}{
		{[]string{"steps=300"}, 300, 300, true},
		{[]string{"learning=better", "steps=9000", "stop=quiet", "window=50"}, 51, 999, true},
		{[]string{"steps=9000", "stop=threshold", "window=50"}, 51, 999, true},
		{[]string{"steps=9000", "stop=threshold", "window=50", "epsilon=100"}, 50, 50, true},
		{[]string{"steps=300", "stop=quiet", "temperature=50"}, 300, 300, false},
		{[]string{"learning=best"}, 5, 50, true},
	} {
		d := mechtest.Decide(t, NETMA(), mechtest.Request(scattered(5, 10, 1), 1, c.params...))
		if steps := d.Metrics["steps"]; steps < c.least || steps > c.most || d.Converged != c.converged {
			t.Errorf("%v: %v steps, converged %v", c.params, steps, d.Converged)
		}
	}
}

func TestOverlappedChannelsAndLightLoadsHelp(t *testing.T) {
	orthogonal := utility(t, scattered(8, 8, 1), "learning=anneal")
	wide := eachRadio(scattered(8, 8, 1), func(r *hal.Radio) { r.Channels = []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13} })
	narrow := eachRadio(scattered(8, 8, 1), func(r *hal.Radio) { r.Channels = []int{1, 2, 3} })
	if more, fewer := utility(t, wide, "learning=anneal"), utility(t, narrow, "learning=anneal"); more <= orthogonal || fewer >= orthogonal {
		t.Errorf("channels 1-13 give %v, 1/6/11 give %v, 1-3 give %v", more, orthogonal, fewer)
	}
	light := eachRadio(scattered(8, 8, 1), func(r *hal.Radio) { r.DemandMbps = 1.5 })
	mechtest.Equal(t, "light cells get their demand", utility(t, light, "learning=anneal"), 12)
}

// measure plays the backend: it reports the model's rates, and hides the model's inputs.
func measure(world hal.Snapshot) (hal.Snapshot, float64) {
	n := newNetwork(world)
	for i := range n.cells {
		if strategy, found := n.inForce(&n.cells[i]); found {
			learning.Play(n, i, strategy)
		}
	}
	blind := world.With(world.Plan())
	blind.Interferers = nil
	for i := range n.cells {
		radio := &blind.Nodes[i].Radios[0]
		radio.ClientLossDB, radio.Measured = 0, hal.Measurement{ThroughputMbps: n.cells[i].mbps, Over: time.Second}
	}
	return blind, n.Utility()
}

func TestMeasuredNegotiationClimbsWithoutAModel(t *testing.T) {
	world := eachRadio(scattered(5, 10, 1), func(r *hal.Radio) { r.Channel, r.PowerDBm = 1, 20 })
	optimum := utility(t, world, "learning=exhaustive")
	var decision plugins.Decision
	epochs := 0
	for ; !decision.Converged && epochs < 999; epochs++ {
		blind, _ := measure(world)
		request := mechtest.Request(blind, 1, "measured=true")
		request.State = decision.State
		decision = mechtest.DecidePurely(t, NETMA(), request)
		if epochs%10 != 5 { // now and then the runtime rolls a trial back
			world = world.With(decision.Plan)
		}
	}
	_, reached := measure(world)
	mechtest.Equal(t, "epochs", epochs, 201)
	mechtest.Equal(t, "reported throughput", decision.Metrics["utility"], reached)
	mechtest.Near(t, "throughput", reached, optimum, 0.25*optimum)
}

func TestAnyNetworkGetsAValidPlan(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		snapshot := scattered(rapid.IntRange(0, 5).Draw(t, "cells"), 10, rapid.Uint64().Draw(t, "layout"))
		snapshot.Medium.Overlap = rapid.SampledFrom([]hal.Overlap{hal.OverlapMask, hal.OverlapTable}).Draw(t, "overlap")
		for i := range snapshot.Nodes {
			node := &snapshot.Nodes[i]
			node.Down, node.Position = rapid.IntRange(0, 5).Draw(t, "down") == 5, nil
			node.Radios = slices.Repeat(node.Radios, rapid.IntRange(0, 2).Draw(t, "radios"))
			for r := range node.Radios {
				radio := &node.Radios[r]
				radio.Role = rapid.SampledFrom([]hal.Role{hal.RoleAP, hal.RoleBackbone}).Draw(t, "role")
				radio.Channels = rapid.SampledFrom([][]int{{1, 3, 6}, {11}, {36, 40}, nil}).Draw(t, "channels")
				radio.PowersDBm = radio.PowersDBm[:rapid.IntRange(0, 3).Draw(t, "levels")]
				radio.Channel, radio.DemandMbps = rapid.IntRange(0, 1).Draw(t, "channel"), float64(rapid.IntRange(0, 2).Draw(t, "demand"))
			}
		}
		mechtest.DecidePurely(t, NTMG(), mechtest.Request(snapshot, 1))
		mechtest.DecidePurely(t, NTMGP(), mechtest.Request(snapshot, 1))
		for _, param := range []string{"learning=smoothed", "learning=best", "learning=anneal", "measured=true"} {
			mechtest.DecidePurely(t, NETMA(), mechtest.Request(snapshot, 1, param, "steps=20"))
		}
	})
}

func TestRefusals(t *testing.T) {
	mechtest.Refuses(t, NETMA(), mechtest.Request(scattered(20, 10, 1), 1, "learning=exhaustive"), "limited to 100000000 profiles")
	mechtest.Refuses(t, NETMA(), mechtest.Request(scattered(2, 10, 1), 1, "learning=best", "measured=true"), "needs a model")
	request := mechtest.Request(scattered(2, 10, 1), 1, "measured=true")
	request.State = []byte(`{"version": 2}`)
	mechtest.Refuses(t, NETMA(), request, "version 2")
}

func BenchmarkFiveCellOptimum(b *testing.B) {
	for i, v := range loadVectors(b).Optima {
		b.Run(fmt.Sprint(i), func(b *testing.B) {
			for b.Loop() {
				utility(b, v.snapshot(), "learning=exhaustive")
			}
		})
	}
}

func BenchmarkTwentyCellSteps(b *testing.B) {
	snapshot := scattered(20, 20, 1)
	for b.Loop() {
		utility(b, snapshot, "steps=1000000")
	}
	b.ReportMetric(1e6*float64(b.N)/b.Elapsed().Seconds(), "steps/s")
}

// BenchmarkThousandCells is the worst case, in which every pair is coupled.
func BenchmarkThousandCells(b *testing.B) {
	request := mechtest.Request(scattered(1000, 200, 1), 1)
	for i, allocator := range []plugins.Allocator{NETMA(), NTMG(), NTMGP()} {
		b.Run([]string{"netma", "ntmg", "ntmgp"}[i], func(b *testing.B) {
			for b.Loop() {
				mechtest.Decide(b, allocator, request)
			}
		})
	}
}
