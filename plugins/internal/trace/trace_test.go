package trace

import (
	"testing"

	"github.com/meshalloc/meshalloc/plugins"
)

func TestTraceIsBoundedAndEvenlySpaced(t *testing.T) {
	for _, last := range []int{0, 200, 256, 257, 258, 1000, 99999} {
		var recorder Recorder
		for step := range last + 1 {
			if recorder.Wants(step) {
				recorder.Add(plugins.Step{Step: step})
			}
		}
		steps := recorder.Finish(plugins.Step{Step: last})
		if n := len(steps); n > MostSteps || n < min(last+1, MostSteps/2) || steps[n-1].Step != last {
			t.Fatalf("%d steps left %d, ending at %d", last, n, steps[n-1].Step)
		}
		for i, step := range steps[:len(steps)-1] {
			if step.Step != i*steps[1].Step {
				t.Fatalf("%d steps: entry %d is step %d", last, i, step.Step)
			}
		}
	}
}
