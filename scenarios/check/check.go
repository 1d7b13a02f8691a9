// Package check runs a scenario and holds it to its expectations.
package check

import (
	"context"
	"fmt"
	"slices"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/runtime"
	"github.com/meshalloc/meshalloc/scenarios"
	"github.com/meshalloc/meshalloc/scenarios/run"
)

// A Status is the verdict on an expectation.
type Status string

// An expectation is skipped only if it is about a mechanism that the overrides replaced.
const (
	Passed  Status = "passed"
	Failed  Status = "failed"
	Skipped Status = "skipped"
)

// An Outcome is what became of one expectation.
type Outcome struct {
	// Name says which figure is bounded, as in "goodput_mbps of node a".
	Name   string   `json:"name"`
	Status Status   `json:"status"`
	Min    *float64 `json:"min,omitempty"`
	Max    *float64 `json:"max,omitempty"`
	// Measured is the figure or ratio that is furthest outside the bounds, or
	// nearest to them. It is nil if that is not a finite number.
	Measured *float64 `json:"measured"`
	// Message gives what was expected and what was measured.
	Message string `json:"message"`
}

// A checker has the runs of one scenario.
type checker struct {
	*scenarios.Scenario
	pool      *runtime.Pool
	result    *run.Result
	baselines map[string]*run.Result
	// replaced says that overrides chose the mechanisms.
	replaced bool
}

// Scenario loads and runs a scenario, and returns an outcome for each
// expectation. It is a runtime.ErrBadInput if one names a figure that does not
// exist, or if there is nothing to check.
func Scenario(ctx context.Context, pool *runtime.Pool, source string, overrides scenarios.Overrides) ([]Outcome, error) {
	scenario, err := scenarios.Load(source, overrides)
	if err != nil {
		return nil, err
	}
	c := &checker{Scenario: scenario, pool: pool, baselines: map[string]*run.Result{}, replaced: len(overrides.Mechanisms) > 0}
	if len(c.Expect) == 0 {
		return nil, c.Errorf("expect", "the scenario expects nothing, so it cannot pass; add, say, expect: [{metric: goodput_mbps, min: 1}]")
	}
	for _, e := range c.Expect {
		if err := c.validate(ctx, e); err != nil {
			return nil, err
		}
	}
	if !slices.ContainsFunc(c.Expect, c.applies) {
		return nil, c.Errorf("expect", "every expectation is about a mechanism that was replaced, so nothing is checked")
	}
	if c.result, err = run.Run(ctx, scenario, run.Options{Pool: pool}); err != nil {
		return nil, err
	}
	outcomes := make([]Outcome, len(c.Expect))
	for i, e := range c.Expect {
		if outcomes[i], err = c.check(ctx, e); err != nil {
			return nil, err
		}
	}
	return outcomes, nil
}

// validate finds what mistakes it can before the run.
func (c *checker) validate(ctx context.Context, e scenarios.Expectation) error {
	switch {
	case e.Err != nil:
		return e.Err
	case e.Mechanism != "":
		if _, err := c.pool.Describe(ctx, e.Mechanism); !c.uses(e.Mechanism) && err != nil {
			return c.Errorf(e.Path+".mechanism", "%w", err)
		}
		return nil
	case e.Flows != nil || e.Nodes != nil:
		_, err := c.figure(e, "a flow or node", run.Delivery{}.Figures())
		return err
	}
	_, err := c.figure(e, "the summary", run.Summary{}.Figures())
	return err
}

func (c *checker) uses(name string) bool {
	return slices.ContainsFunc(c.Mechanisms, func(m scenarios.Choice) bool { return m.Name == name }) ||
		slices.ContainsFunc(c.Swaps, func(s scenarios.Swap) bool { return s.Name == name })
}

func (c *checker) applies(e scenarios.Expectation) bool {
	return e.Mechanism == "" || !c.replaced || c.uses(e.Mechanism)
}

func (c *checker) check(ctx context.Context, e scenarios.Expectation) (Outcome, error) {
	outcome := Outcome{Name: c.name(e), Min: e.Min, Max: e.Max}
	if !c.applies(e) {
		outcome.Status, outcome.Message = Skipped, e.Mechanism+" was replaced"
		return outcome, nil
	}
	readings, err := c.read(e, c.result, e.Mechanism)
	if err == nil && e.RelativeTo != nil {
		err = c.divide(ctx, e, readings)
	}
	if err == nil {
		outcome.judge(readings)
	}
	return outcome, err
}

// divide turns readings into ratios to those of the baseline.
func (c *checker) divide(ctx context.Context, e scenarios.Expectation, readings []reading) error {
	baseline, err := c.baseline(ctx, *e.RelativeTo)
	if err != nil {
		return err
	}
	mechanism := e.Mechanism
	if !slices.ContainsFunc(baseline.Windows[e.Window].Mechanisms, func(m run.Mechanism) bool { return m.Name == mechanism }) {
		mechanism = e.RelativeTo.Name
	}
	others, err := c.read(e, baseline, mechanism)
	for i, other := range others {
		readings[i].detail = fmt.Sprintf(" (%s against %s)", number(readings[i].value), number(other.value))
		readings[i].value /= other.value
	}
	return err
}

// baseline runs the scenario with another mechanism throughout, in place of those
// that decide the same things.
func (c *checker) baseline(ctx context.Context, other scenarios.Choice) (*run.Result, error) {
	key := fmt.Sprint(other.Mechanism)
	if result, done := c.baselines[key]; done {
		return result, nil
	}
	scenario := *c.Scenario
	scenario.Mechanisms, scenario.Swaps = nil, nil
	if other.Name != scenarios.NoMechanism {
		info, err := c.pool.Describe(ctx, other.Name)
		if err != nil {
			return nil, c.Errorf(other.Path, "%w", err)
		}
		rival := func(choice scenarios.Choice) bool {
			its, _ := c.pool.Describe(ctx, choice.Name) // it has run already
			return slices.ContainsFunc(its.Decides, func(r hal.Resource) bool { return slices.Contains(info.Decides, r) })
		}
		scenario.Mechanisms = slices.Clone(c.Mechanisms)
		// Mechanisms decide in order, so it takes its rival's place.
		place := max(slices.IndexFunc(scenario.Mechanisms, rival), 0)
		scenario.Mechanisms = slices.Insert(slices.DeleteFunc(scenario.Mechanisms, rival), place, other)
		scenario.Swaps = slices.DeleteFunc(slices.Clone(c.Swaps), func(s scenarios.Swap) bool { return rival(s.Choice) })
	}
	result, err := run.Run(ctx, &scenario, run.Options{Pool: c.pool})
	if err == nil {
		c.baselines[key] = result
	}
	return result, err
}
