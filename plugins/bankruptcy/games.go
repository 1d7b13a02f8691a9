package bankruptcy

import (
	"cmp"
	"context"
	"slices"

	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/internal/mechanism"
	"github.com/meshalloc/meshalloc/plugins/internal/trace"
)

// Nucleolus returns the iterated bankruptcy games, each solved by its nucleolus.
func Nucleolus() plugins.Allocator {
	return gameMechanism("nucleolus", "subchannels by the nucleolus of bankruptcy games (Hoteit et al.)", talmud)
}

// Shapley returns the iterated bankruptcy games, each solved by its Shapley value.
func Shapley() plugins.Allocator {
	return gameMechanism("shapley", "subchannels by the Shapley value of bankruptcy games (Hoteit et al.)", shapley)
}

func gameMechanism(name, summary string, solution rule) plugins.Allocator {
	repair := plugins.BoolParam("repair", true, "trim overloaded sets and hand out what is left; false gives the paper's counts")
	info := describe(name, summary, append([]plugins.Param{repair}, blacklistParams()...)...)
	info.FollowsMeasurements = true
	return mechanism.New(info, func(ctx context.Context, request plugins.Request) (plugins.Decision, error) {
		n, err := newNetwork(request.Snapshot)
		if err != nil {
			return plugins.Decision{}, err
		}
		blacklisted, state, err := n.blacklist(request)
		if err != nil {
			return plugins.Decision{}, err
		}
		games := n.newIteration(solution)
		games.play(ctx)
		if request.Params.Bool("repair") {
			games.trim(ctx)
			n.fill(games.counts)
		}
		if err := ctx.Err(); err != nil {
			return plugins.Decision{}, err
		}
		decision := n.decision(n.firstFit(games.counts))
		decision.State, decision.Trace = state, games.steps
		decision.Metrics["games"], decision.Metrics["blacklisted"] = float64(games.played), float64(len(blacklisted))
		if len(blacklisted) > 0 {
			decision.Trace = append(decision.Trace, plugins.Step{Step: len(n.sets) + 1, Label: "blacklisted", Nodes: n.names(blacklisted)})
		}
		return decision, nil
	})
}

// An iteration is the sequence of games of section 4.2.
type iteration struct {
	*network
	solution rule
	// order lists the owners of the sets, the most critical first (section 4.1).
	order  []int
	counts []int
	played int
	steps  []plugins.Step
}

func (n *network) newIteration(solution rule) *iteration {
	order, demands := indices(len(n.sets)), n.loads(n.demands)
	slices.SortFunc(order, func(a, b int) int { return cmp.Or(len(n.sets[b])-len(n.sets[a]), demands[b]-demands[a], a-b) })
	return &iteration{network: n, solution: solution, order: order, counts: make([]int, len(order))}
}

// play lets the members of each set that have no count yet share what the others left.
func (it *iteration) play(ctx context.Context) {
	served := make([]bool, len(it.order))
	for place, owner := range it.order {
		players := slices.DeleteFunc(slices.Clone(it.sets[owner]), func(member int) bool { return served[member] })
		if len(players) == 0 || ctx.Err() != nil {
			continue
		}
		it.game(place, "game", players, it.capacity-it.load(owner, it.counts), pick(it.demands, players))
		for _, player := range players {
			served[player] = true
		}
	}
}

// trim replays each overloaded set with its members' counts as their claims.
// Counts only fall, so one pass leaves no set overloaded.
func (it *iteration) trim(ctx context.Context) {
	for place, owner := range it.order {
		if it.load(owner, it.counts) > it.capacity && ctx.Err() == nil {
			it.game(place, "trim", it.sets[owner], it.capacity, pick(it.counts, it.sets[owner]))
		}
	}
}

func (it *iteration) game(place int, kind string, players []int, estate int, claims []int) {
	awards := it.solution.divide(estate, claims)
	counts := round(awards)
	for i, player := range players {
		it.counts[player] = counts[i]
	}
	if it.played++; it.played <= trace.MostSteps {
		it.steps = append(it.steps, plugins.Step{
			Step: place + 1, Label: kind + " of " + it.snapshot.Nodes[it.order[place]].ID,
			Values: map[string]float64{"estate": float64(max(0, estate))}, Nodes: it.names(players),
			Series: map[string][]float64{"claim": reals(claims), "award": awards, "subchannels": reals(counts)},
		})
	}
}

func (n *network) names(routers []int) []string {
	names := make([]string, len(routers))
	for i, router := range routers {
		names[i] = n.snapshot.Nodes[router].ID
	}
	return names
}

func reals(values []int) []float64 {
	converted := make([]float64, len(values))
	for i, value := range values {
		converted[i] = float64(value)
	}
	return converted
}
