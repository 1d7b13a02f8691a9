package experiment

import (
	"context"
	"maps"
	"math"
	"slices"

	"github.com/meshalloc/meshalloc/scenarios/run"
)

// RecordVersion is that of a record's JSON. Fields may be added, never renamed.
const RecordVersion = 1

// The statuses of a run.
const (
	OK     = "ok"
	Failed = "failed"
)

// Figures are named as in expectations. One that is undefined is absent.
type Figures map[string]float64

// A Record is what is kept of one run.
type Record struct {
	Version    int               `json:"version"`
	Run        int               `json:"run"`
	Vary       map[string]string `json:"vary"`
	Seed       uint64            `json:"seed"`
	Status     string            `json:"status"`
	Error      string            `json:"error,omitempty"`
	Summary    Figures           `json:"summary,omitempty"`
	Mechanisms []Mechanism       `json:"mechanisms,omitempty"`
	Nodes      []Node            `json:"nodes,omitempty"`
}

// A Mechanism has its own figures, as they stood at the end.
type Mechanism struct {
	Name    string  `json:"name"`
	Metrics Figures `json:"metrics"`
}

// A Node has the figures of the flows that end at it.
type Node struct {
	ID      string  `json:"id"`
	Figures Figures `json:"figures"`
}

// SummaryMetrics names the figures of a summary, the headline ones first.
func SummaryMetrics() []string { return headed(run.Summary{}.Figures()) }

// NodeMetrics names the figures of a node.
func NodeMetrics() []string { return headed(run.Delivery{}.Figures()) }

// Headline names the figures that are shown unasked.
func Headline() []string { return []string{"goodput_mbps", "jain", "delay_ms", "loss"} }

func headed(figures Figures) (names []string) {
	for _, name := range Headline() {
		if _, exists := figures[name]; exists {
			names = append(names, name)
			delete(figures, name)
		}
	}
	return append(names, slices.Sorted(maps.Keys(figures))...)
}

func defined(figures Figures) Figures {
	maps.DeleteFunc(figures, func(_ string, value float64) bool { return math.IsNaN(value) })
	return figures
}

// An Attempt is a run that has ended, with either a Result or an Err.
type Attempt struct {
	Record
	Result *run.Result
	Err    error
}

// Run does one run of the grid. It is safe for concurrent use.
func (g *Grid) Run(ctx context.Context, index int) Attempt {
	point, seed := index/len(g.Seeds), g.Seeds[index%len(g.Seeds)]
	a := Attempt{Record: Record{Version: RecordVersion, Run: index, Vary: map[string]string{}, Seed: seed, Status: OK}}
	for i, value := range g.Point(point) {
		a.Vary[g.Axes[i].Key] = value
	}
	if a.Result, a.Err = g.emulate(ctx, point, seed); a.Err != nil {
		a.Status, a.Error = Failed, a.Err.Error()
		return a
	}
	a.Summary = defined(a.Result.Summary.Figures())
	for _, m := range a.Result.Mechanisms {
		a.Mechanisms = append(a.Mechanisms, Mechanism{m.Name, m.Figures()})
	}
	if g.request.PerNode {
		for _, node := range a.Result.Nodes {
			a.Nodes = append(a.Nodes, Node{node.ID, defined(node.Figures())})
		}
	}
	return a
}

func (g *Grid) emulate(ctx context.Context, point int, seed uint64) (_ *run.Result, err error) {
	defer recoverInto(&err)
	scenario, err := g.load(point, &seed)
	if err != nil {
		return nil, err
	}
	return run.Run(ctx, scenario, run.Options{Pool: g.pool})
}
