package bankruptcy

import (
	"fmt"
	"slices"
	"testing"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/internal/mechtest"
)

func TestMain(m *testing.M) { mechtest.Main(m) }

const tolerance = 1e-9

type division struct {
	Awards  []float64
	Rounded []int
}

type iterationVector struct {
	Paper        []int   `json:"paper_counts"`
	Loads        []int   `json:"paper_set_loads"`
	Feasible     bool    `json:"paper_feasible"`
	Trimmed      []int   `json:"trimmed_counts"`
	Repaired     []int   `json:"repaired_counts"`
	Jain         float64 `json:"repaired_jain"`
	LowestEstate int     `json:"lowest_estate_before_clamp"`
	FirstFit     [][]int `json:"first_fit_subchannels"`
	Steps        []struct {
		division
		Players []int
		Estate  float64
	}
}

type networkVector struct {
	Name               string
	Capacity           int
	Demands            []int
	Edges              [][2]int
	Order              []int `json:"set_order_by_owner"`
	Nucleolus, Shapley iterationVector
	CDFP               struct {
		Worst   float64 `json:"optimal_worst_ratio"`
		Filled  []int   `json:"filled_counts"`
		Minimal []int   `json:"minimal_counts"`
	}
	Blind  []float64 `json:"blind_aloha_expected_counts"`
	Tables []struct {
		Estate int
		Claims []int
		Worths []struct {
			Coalition []int
			Worth     float64
		}
	} `json:"coalition_worths"`
}

type vectors struct {
	Example  networkVector `json:"paper_example"`
	Networks []networkVector
	Games    []struct {
		Name               string
		Estate             int
		Claims             []int
		Nucleolus, Shapley division
	}
}

func loadVectors(t mechtest.T) vectors { return mechtest.Load[vectors](t, "testdata/bankruptcy.json") }

func (v networkVector) snapshot() hal.Snapshot {
	snapshot := hal.Snapshot{Medium: hal.Medium{Kind: hal.OFDMA, Subchannels: v.Capacity}}
	for i, demand := range v.Demands {
		snapshot.Nodes = append(snapshot.Nodes, hal.Node{ID: fmt.Sprint("r", i+1), DemandSubchannels: demand})
	}
	for _, edge := range v.Edges {
		snapshot.Links = append(snapshot.Links, hal.Link{A: min(edge[0], edge[1]), B: max(edge[0], edge[1])})
	}
	return snapshot
}

func countsOf(decision plugins.Decision) []int {
	counts := make([]int, len(decision.Plan.Nodes))
	for i, node := range decision.Plan.Nodes {
		counts[i] = len(node.Subchannels)
	}
	return counts
}

func TestGameVectors(t *testing.T) {
	all := loadVectors(t)
	for _, v := range all.Games {
		for i, want := range []division{v.Nucleolus, v.Shapley} {
			awards := []rule{talmud, shapley}[i].divide(v.Estate, v.Claims)
			mechtest.AllNear(t, v.Name, awards, want.Awards, tolerance)
			mechtest.Equal(t, v.Name, round(awards), want.Rounded)
		}
	}
	// The oracles of the property tests play the game of the paper's tables.
	for _, table := range all.Example.Tables {
		for _, row := range table.Worths {
			coalition := 0
			for _, player := range row.Coalition {
				coalition |= 1 << player
			}
			mechtest.Equal(t, "worth", worth(table.Estate, table.Claims, coalition), row.Worth)
		}
	}
}

func TestNetworkVectors(t *testing.T) {
	all := loadVectors(t)
	for _, v := range append(all.Networks, all.Example) {
		t.Run(v.Name, func(t *testing.T) {
			checkIteration(t, v, Nucleolus(), talmud, v.Nucleolus)
			checkIteration(t, v, Shapley(), shapley, v.Shapley)

			filled := mechtest.Decide(t, CDFP(), mechtest.Request(v.snapshot(), 1))
			minimal := mechtest.Decide(t, CDFP(), mechtest.Request(v.snapshot(), 1, "tie_break=minimal"))
			mechtest.Equal(t, "filled", countsOf(filled), v.CDFP.Filled)
			mechtest.Equal(t, "minimal", countsOf(minimal), v.CDFP.Minimal)
			mechtest.Near(t, "worst share", filled.Metrics["worst_share"], v.CDFP.Worst, tolerance)

			const draws = 300
			n, _ := newNetwork(v.snapshot())
			means, held := make([]float64, len(v.Demands)), make([]bool, v.Capacity)
			for seed := range uint64(draws) {
				grants := takeAtRandom(n, plugins.Request{Seed: seed})
				for router, grant := range grants {
					n.markHeld(router, grants, held)
					means[router] += float64(len(slices.DeleteFunc(slices.Clone(grant), func(s int) bool { return held[s] }))) / draws
				}
			}
			mechtest.AllNear(t, "subchannels that blind ALOHA has to itself", means, v.Blind, 0.5)
		})
	}
}

func checkIteration(t *testing.T, v networkVector, allocator plugins.Allocator, solution rule, want iterationVector) {
	n, _ := newNetwork(v.snapshot())
	games := n.newIteration(solution)
	mechtest.Equal(t, "order", games.order, v.Order)
	games.play(t.Context())
	mechtest.Equal(t, "loads", n.loads(games.counts), want.Loads)
	games.trim(t.Context())
	mechtest.Equal(t, "trimmed", games.counts, want.Trimmed)

	paper := mechtest.Decide(t, allocator, mechtest.Request(v.snapshot(), 1, "repair=false"))
	mechtest.Equal(t, "paper", countsOf(paper), want.Paper)
	mechtest.Equal(t, "feasible", paper.Metrics["overloaded_sets"] == 0, want.Feasible)
	lowest := float64(v.Capacity)
	for _, game := range paper.Trace {
		lowest = min(lowest, game.Values["estate"])
	}
	mechtest.Equal(t, "lowest estate", lowest, float64(max(0, want.LowestEstate)))

	repaired := mechtest.Decide(t, allocator, mechtest.Request(v.snapshot(), 1))
	mechtest.Equal(t, "repaired", countsOf(repaired), want.Repaired)
	mechtest.Near(t, "jain", repaired.Metrics["jain"], want.Jain, tolerance)
	for router, subchannels := range want.FirstFit {
		mechtest.Equal(t, "first fit", repaired.Plan.Nodes[router].Subchannels, subchannels)
	}
	traced := repaired.Trace
	for i, step := range want.Steps {
		if len(step.Players) > 0 {
			mechtest.Equal(t, "step", traced[0].Step, i+1)
			mechtest.Equal(t, "players", traced[0].Nodes, n.names(step.Players))
			mechtest.Equal(t, "estate", traced[0].Values["estate"], step.Estate)
			mechtest.AllNear(t, "awards", traced[0].Series["award"], step.Awards, tolerance)
			mechtest.Equal(t, "rounded", traced[0].Series["subchannels"], reals(step.Rounded))
			traced = traced[1:]
		}
	}
}
