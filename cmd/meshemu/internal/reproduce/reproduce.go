// Package reproduce regenerates the results of the four papers through the real
// plugins, and judges the papers' claims by them.
package reproduce

import (
	"context"
	"fmt"
	"math"
	"runtime"
	"strings"

	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/experiment"
	meshruntime "github.com/meshalloc/meshalloc/runtime"
	"github.com/meshalloc/meshalloc/scenarios"
	"github.com/meshalloc/meshalloc/scenarios/run"
)

// A Paper holds what one paper's experiments gave.
type Paper struct {
	Name    string   `json:"name"`
	Title   string   `json:"title"`
	Claims  []Claim  `json:"claims"`
	Tables  []Table  `json:"tables,omitempty"`
	Figures []Figure `json:"figures"`
}

// A Claim is a statement of a paper, with its figure and ours.
type Claim struct {
	Where string `json:"where"`
	// Claim includes the test that decides it, where the paper's words leave that open.
	Claim string `json:"claim"`
	Paper string `json:"paper"`
	Ours  string `json:"ours"`
	Holds bool   `json:"holds"`
}

// Verdict words Holds.
func (c Claim) Verdict() string {
	if c.Holds {
		return "holds"
	}
	return "does not hold"
}

// A Table is text in rows, the first of which is the header.
type Table struct {
	Title string     `json:"title"`
	Rows  [][]string `json:"rows"`
}

// A Figure is a set of curves.
type Figure struct {
	// Name suits a file.
	Name   string  `json:"name"`
	Title  string  `json:"title"`
	X      string  `json:"x"`
	Y      string  `json:"y"`
	Curves []Curve `json:"curves"`
}

// A Curve is a named list of points.
type Curve struct {
	Name string    `json:"name"`
	X    []float64 `json:"x"`
	Y    []float64 `json:"y"`
}

var papers = []struct {
	name, title string
	experiments []func(*lab) error
}{
	{"hoteit", "Hoteit et al.: OFDMA subchannels by bankruptcy games", []func(*lab) error{hoteitExample, hoteitDensities}},
	{"kong", "Kong et al.: the relay auction", []func(*lab) error{kongBids, kongDepths, kongPayment}},
	{"duarte", "Duarte et al.: partially overlapped backbone channels", []func(*lab) error{duarteFiveNodes, duarteGrids, duarteCommonChannel}},
	{"song", "Song et al.: access channels and powers", []func(*lab) error{songTrap, songFiveCells, songTwentyCells}},
}

// Names lists the papers.
func Names() []string {
	var names []string
	for _, paper := range papers {
		names = append(names, paper.name)
	}
	return names
}

// Options set how a paper's experiments run.
type Options struct {
	Pool *meshruntime.Pool
	// Seed is the first of the seeds. Repeats, unless 0, caps how many are averaged.
	Seed    uint64
	Repeats int
}

// Run carries out the experiments of the paper with one of Names.
func Run(ctx context.Context, name string, options Options) (*Paper, error) {
	for _, paper := range papers {
		if paper.name != name {
			continue
		}
		l := &lab{Paper: Paper{Name: name, Title: paper.title}, Options: options, ctx: ctx}
		for _, carryOut := range paper.experiments {
			if err := carryOut(l); err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
		}
		return &l.Paper, nil
	}
	return nil, fmt.Errorf("no paper is called %q", name)
}

// A lab runs scenarios and gathers the results, for the length of one Run.
type lab struct {
	Paper
	Options
	ctx context.Context
}

// A setup is a shipped scenario under a mechanism, which is a name followed by
// KEY=VALUE parameters, with some keys set.
type setup struct {
	scenario, mechanism string
	set                 []string
}

func (s setup) under(mechanism string) setup {
	s.mechanism = mechanism
	return s
}

// repeat does something with a setup under several seeds, on all cores.
func repeat[Outcome any](l *lab, s setup, seeds int, do func(context.Context, *scenarios.Scenario, run.Options) (Outcome, error)) ([]Outcome, error) {
	if l.Repeats > 0 {
		seeds = min(seeds, l.Repeats)
	}
	text, _ := scenarios.ShippedText(s.scenario)
	words, outcomes := strings.Fields(s.mechanism), make([]Outcome, seeds)
	indices := make([]int, seeds)
	for i := range indices {
		indices[i] = i
	}
	work := func(ctx context.Context, i int) error {
		scenario, err := scenarios.Parse(s.scenario, text, scenarios.Overrides{Mechanisms: words[:1], Params: words[1:], Set: s.set, Seed: new(l.Seed + uint64(i))})
		if err == nil {
			outcomes[i], err = do(ctx, scenario, run.Options{Pool: l.Pool})
		}
		return err
	}
	return outcomes, experiment.Parallel(l.ctx, runtime.GOMAXPROCS(0), indices, work, func(_ int, err error) error { return err })
}

// decisions returns what the mechanism made of a setup under each seed.
func (l *lab) decisions(s setup, seeds int) ([]run.Mechanism, error) {
	return repeat(l, s, seeds, func(ctx context.Context, scenario *scenarios.Scenario, options run.Options) (run.Mechanism, error) {
		planning, err := run.Plan(ctx, scenario, options)
		if err != nil {
			return run.Mechanism{}, err
		}
		return planning.Mechanisms[0], nil
	})
}

func (l *lab) decision(s setup) (run.Mechanism, error) {
	decisions, err := l.decisions(s, 1)
	return decisions[0], err
}

func metric(decisions []run.Mechanism, name string) []float64 {
	return each(decisions, func(m run.Mechanism) float64 { return m.Metrics[name] })
}

func (l *lab) claim(where, claim, paper, ours string, holds bool) {
	l.Claims = append(l.Claims, Claim{where, claim, paper, ours, holds})
}

// agree records a claim that our figures are the paper's, within a tolerance.
func (l *lab) agree(where, claim, format string, paper, ours []float64, tolerance float64) {
	holds := len(paper) == len(ours)
	for i := 0; holds && i < len(paper); i++ {
		holds = math.Abs(paper[i]-ours[i]) <= tolerance
	}
	l.claim(where, claim, list(format, paper), list(format, ours), holds)
}

func (l *lab) figure(name, title, x, y string, curves ...Curve) {
	l.Figures = append(l.Figures, Figure{l.Name + "-" + name, title, x, y, curves})
}
