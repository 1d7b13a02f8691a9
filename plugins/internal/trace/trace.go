// Package trace records a long process in a bounded number of steps.
package trace

import (
	"slices"

	"github.com/meshalloc/meshalloc/plugins"
)

const (
	// MostSteps is the length that a trace never exceeds.
	MostSteps = 258
	// MostPlayers is the largest game whose steps hold a series for each player.
	MostPlayers = 32
)

// A Recorder keeps evenly spaced steps, from step 0 on. Whenever it is full it
// drops every second one. The zero value is ready for use.
type Recorder struct {
	steps []plugins.Step
	// skipped masks the bits of a step's number that must be clear.
	skipped int
}

// Wants reports whether the step would be kept.
func (r *Recorder) Wants(step int) bool { return step&r.skipped == 0 }

// Add records a step that Wants accepted.
func (r *Recorder) Add(step plugins.Step) {
	r.steps = append(r.steps, step)
	if len(r.steps) == MostSteps {
		r.skipped = r.skipped<<1 | 1
		r.steps = slices.DeleteFunc(r.steps, func(old plugins.Step) bool { return !r.Wants(old.Step) })
	}
}

// Finish returns the trace, which ends with the given step.
func (r *Recorder) Finish(last plugins.Step) []plugins.Step {
	if n := len(r.steps); n > 0 && r.steps[n-1].Step == last.Step {
		r.steps = r.steps[:n-1]
	}
	return append(r.steps, last)
}
