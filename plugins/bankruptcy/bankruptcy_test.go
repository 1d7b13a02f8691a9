package bankruptcy

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/internal/mechanism"
	"github.com/meshalloc/meshalloc/plugins/internal/mechtest"
)

func allMechanisms() []plugins.Allocator {
	return []plugins.Allocator{Nucleolus(), Shapley(), CDFP(), FALOHA()}
}

// scattered is the set-up of section 5.
func scattered(routers int, sideM float64, seed uint64) hal.Snapshot {
	random, v := mechanism.Random(seed, "layout"), networkVector{Capacity: 60}
	var positions []hal.Position
	for i := range routers {
		at := hal.Position{X: sideM * random.Float64(), Y: sideM * random.Float64()}
		for j, other := range positions {
			if at.DistanceM(other) <= 550 {
				v.Edges = append(v.Edges, [2]int{j, i})
			}
		}
		positions, v.Demands = append(positions, at), append(v.Demands, 1+random.IntN(60))
	}
	return v.snapshot()
}

func TestFairnessMatchesASeparateImplementation(t *testing.T) {
	const topologies = 200
	for routers, want := range map[int][]float64{25: {.939, .941, .947, .917}, 50: {.869, .867, .875, .825}, 100: {.775, .755, .770, .678}} {
		means := make([]float64, len(want))
		for seed := range uint64(topologies) {
			request := mechtest.Request(scattered(routers, 5000, seed), seed)
			for i, allocator := range allMechanisms() {
				means[i] += mechtest.Decide(t, allocator, request).Metrics["jain"] / topologies
			}
		}
		t.Logf("%d routers: %.3f", routers, means)
		mechtest.AllNear(t, fmt.Sprint("Jain indexes of ", routers), means, want, 0.01)
	}
}

func TestPlansAreFeasibleOnAnyGraph(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := networkVector{Capacity: rapid.SampledFrom([]int{60, 7, 0}).Draw(t, "capacity"), Demands: rapid.SliceOfN(rapid.IntRange(0, 90), 0, 12).Draw(t, "demands")}
		for a := range v.Demands {
			for b := range a {
				if rapid.IntRange(0, 2).Draw(t, "edge") == 0 {
					v.Edges = append(v.Edges, [2]int{b, a})
				}
			}
		}
		mechtest.DecidePurely(t, Nucleolus(), mechtest.Request(v.snapshot(), 1, "repair=false"))
		for i, allocator := range allMechanisms() {
			decision := mechtest.DecidePurely(t, allocator, mechtest.Request(v.snapshot(), 1))
			counts, nodes := countsOf(decision), decision.Plan.Nodes
			loads := slices.Clone(counts)
			for _, e := range v.Edges {
				loads[e[0]], loads[e[1]] = loads[e[0]]+counts[e[1]], loads[e[1]]+counts[e[0]]
				if slices.ContainsFunc(nodes[e[0]].Subchannels, func(s int) bool { return slices.Contains(nodes[e[1]].Subchannels, s) }) {
					t.Fatalf("mechanism %d: neighbours %v share a subchannel", i, e)
				}
			}
			for router, count := range counts {
				// ALOHA knows nothing of sets: two neighbours of a router may reuse a subchannel.
				if aloha := i == 3; count > v.Demands[router] || (loads[router] > v.Capacity && !aloha) {
					t.Fatalf("mechanism %d: router %d has %d, its set %d", i, router, count, loads[router])
				}
			}
		}
	})
}

func TestBlacklisting(t *testing.T) {
	// r1 is idle, r2 busy, r3 bursty, and r4 is idle but in nobody's way.
	snapshot := networkVector{Capacity: 60, Demands: []int{60, 30, 30, 20}, Edges: [][2]int{{0, 1}, {0, 2}, {1, 2}}}.snapshot()
	var state []byte
	for epoch := range 10 {
		request := mechtest.Request(snapshot, 1, "blacklist_s=4", "idle_s=3")
		request.State = state
		decision := mechtest.DecidePurely(t, Nucleolus(), request)
		want := []int{30, 15, 15, 20}
		if epoch >= 3 && epoch < 7 {
			want = []int{0, 30, 30, 20}
		}
		mechtest.Equal(t, fmt.Sprint("counts in epoch ", epoch), countsOf(decision), want)
		state, snapshot = decision.State, snapshot.With(decision.Plan)
		snapshot.Time += time.Second
		for i, use := range []float64{0.2, 1, 0.1, 0} {
			snapshot.Nodes[i].Measured = hal.Measurement{Use: use, PeakUse: use, Over: time.Second}
		}
		if epoch%3 == 2 {
			snapshot.Nodes[2].Measured.PeakUse = 1
		}
	}
}

func TestNegativeDemandIsRefused(t *testing.T) {
	for _, allocator := range allMechanisms() {
		mechtest.Refuses(t, allocator, mechtest.Request(networkVector{Capacity: 60, Demands: []int{1, -5}}.snapshot(), 1), `"r2"`, "-5")
	}
}

func BenchmarkNucleolusPlan(b *testing.B) {
	for _, routers := range []int{100, 10_000} {
		b.Run(fmt.Sprint(routers), func(b *testing.B) {
			request, allocator := mechtest.Request(scattered(routers, 500*math.Sqrt(float64(routers)), 1), 1), Nucleolus()
			for b.Loop() {
				if _, err := allocator.Allocate(b.Context(), request); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

func BenchmarkShapleyGameOfForty(b *testing.B) {
	claims := indices(41)[1:]
	for b.Loop() {
		shapley(60, claims)
	}
}
