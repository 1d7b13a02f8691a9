package bankruptcy

import (
	"context"
	"slices"

	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/internal/mechanism"
)

func baseline(info plugins.Info, grant func(*network, plugins.Request) [][]int) plugins.Allocator {
	return mechanism.New(info, func(_ context.Context, request plugins.Request) (plugins.Decision, error) {
		n, err := newNetwork(request.Snapshot)
		if err != nil {
			return plugins.Decision{}, err
		}
		return n.decision(grant(n, request)), nil
	})
}

// CDFP returns centralised dynamic frequency planning: the optimum of equation (1).
func CDFP() plugins.Allocator {
	return baseline(describe("c-dfp", "subchannels that maximise the worst share of demand (Hoteit et al.)",
		plugins.ChoiceParam("tie_break", "among the optima, hand out all that fits, or only what the worst share needs", "fill", "minimal"),
	), planCentrally)
}

func planCentrally(n *network, request plugins.Request) [][]int {
	counts := make([]int, len(n.demands))
	n.fill(counts)
	if request.Params["tie_break"] == "minimal" {
		// The worst share, as an exact fraction.
		got, of := 1, 1
		for router, demand := range n.demands {
			if counts[router]*of < got*demand {
				got, of = counts[router], demand
			}
		}
		for router, demand := range n.demands {
			counts[router] = (got*demand + of - 1) / of
		}
	}
	return n.firstFit(counts)
}

// FALOHA returns frequency ALOHA, in which routers take subchannels at random.
func FALOHA() plugins.Allocator {
	return baseline(describe("f-aloha", "subchannels taken at random (Hoteit et al.)",
		plugins.BoolParam("sensing", true, "take only subchannels that no neighbour has taken; false collides"),
	), takeAtRandom)
}

func takeAtRandom(n *network, request plugins.Request) [][]int {
	random := mechanism.Random(request.Seed, "f-aloha")
	grants, held := make([][]int, len(n.demands)), make([]bool, n.capacity)
	for _, router := range random.Perm(len(grants)) {
		if request.Params.Bool("sensing") {
			n.markHeld(router, grants, held)
		}
		free := slices.DeleteFunc(random.Perm(n.capacity), func(subchannel int) bool { return held[subchannel] })
		grants[router] = free[:min(len(free), n.demands[router])]
		slices.Sort(grants[router])
	}
	return grants
}
