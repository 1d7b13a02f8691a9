package papers

import (
	"context"
	"flag"
	"math"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/meshalloc/meshalloc/emu"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/builtin"
	"github.com/meshalloc/meshalloc/scenarios"
)

func TestMain(m *testing.M) {
	if flag.Set("rapid.seed", "1") != nil || flag.Set("rapid.checks", "25") != nil || flag.Set("rapid.nofailfile", "true") != nil {
		panic("rapid has no such flags")
	}
	os.Exit(m.Run())
}

// fataler is what testing and rapid have in common.
type fataler interface {
	Helper()
	Fatalf(format string, args ...any)
}

func check(t fataler, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func within(t fataler, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tolerance) {
		t.Fatalf("%s: %.5g, want %.5g ± %.2g", what, got, want, tolerance)
	}
}

// shipped loads a shipped scenario, with changes written as for --set.
func shipped(t fataler, name string, changes ...string) *scenarios.Scenario {
	t.Helper()
	scenario, err := scenarios.Load(name, scenarios.Overrides{Set: changes})
	check(t, err)
	return scenario
}

func written(t fataler, text string, changes ...string) *scenarios.Scenario {
	t.Helper()
	scenario, err := scenarios.Parse("test.yaml", []byte(text), scenarios.Overrides{Set: changes})
	check(t, err)
	return scenario
}

func refused(t *testing.T, text string, words ...string) {
	t.Helper()
	_, err := scenarios.Parse("test.yaml", []byte(text), scenarios.Overrides{})
	for _, word := range words {
		if err == nil || !strings.Contains(err.Error(), word) {
			t.Errorf("%s\ngave %v, want an error that says %q", text, err, word)
		}
	}
}

// A trial runs a scenario with its mechanisms in this process, so that a test
// can look at every epoch.
type trial struct {
	*emu.Emulator
	scenario  *scenarios.Scenario
	decisions []plugins.Decision
}

func start(t fataler, scenario *scenarios.Scenario) *trial {
	t.Helper()
	emulator, err := emu.New(scenario.Network)
	check(t, err)
	return &trial{emulator, scenario, make([]plugins.Decision, len(scenario.Mechanisms))}
}

func (r *trial) decide(t fataler) {
	t.Helper()
	ctx := context.Background()
	snapshot, err := r.Snapshot(ctx)
	check(t, err)
	for i, choice := range r.scenario.Mechanisms {
		for _, allocator := range builtin.All() {
			if info, _ := allocator.Describe(ctx); info.Name == choice.Name {
				request := plugins.Request{Snapshot: snapshot, Params: choice.Params, Seed: r.scenario.Network.Seed, State: r.decisions[i].State}
				r.decisions[i], err = allocator.Allocate(ctx, request)
				check(t, err)
				snapshot = snapshot.With(r.decisions[i].Plan, info.Decides...)
			}
		}
	}
	check(t, r.Apply(ctx, snapshot.Plan()))
	check(t, r.Confirm(ctx))
}

// A yield is what reached each node or its clients during some time.
type yield struct{ packets, mbps []float64 }

func total(values []float64) (sum float64) {
	for _, value := range values {
		sum += value
	}
	return sum
}

// advance runs whole epochs, and checks after each that no packet went missing.
func (r *trial) advance(t fataler, span time.Duration) yield {
	t.Helper()
	before := r.Counters()
	after := before
	for after.Time < before.Time+span {
		r.decide(t)
		check(t, r.Sleep(context.Background(), min(span, r.scenario.Epoch)))
		after = r.Counters()
		missing := int64(-after.Queued)
		for _, flow := range after.Flows {
			missing += flow.Sent - flow.Delivered - flow.Dropped
		}
		within(t, "packets unaccounted for", float64(missing), 0, 0)
	}
	nodes := len(r.scenario.Network.Nodes)
	y := yield{make([]float64, nodes), make([]float64, nodes)}
	for i, flow := range after.Flows {
		if i < len(before.Flows) {
			flow.Delivered, flow.DeliveredBytes = flow.Delivered-before.Flows[i].Delivered, flow.DeliveredBytes-before.Flows[i].DeliveredBytes
		}
		y.packets[flow.To] += float64(flow.Delivered)
		y.mbps[flow.To] += float64(8*flow.DeliveredBytes) / float64((after.Time - before.Time).Microseconds())
	}
	return y
}
