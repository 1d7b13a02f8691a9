package papers

import (
	"testing"
	"time"
)

func TestCellsWithAHigherRateDeliverMore(t *testing.T) {
	trial := start(t, shipped(t, "access-20"))
	mbps := trial.advance(t, time.Second).mbps
	trace := trial.decisions[0].Trace
	rates, pairs := trace[len(trace)-1].Series["throughput_mbps"], 0
	for a := range rates {
		for b := range rates {
			if rates[a] <= rates[b] {
				continue
			}
			if pairs++; mbps[a] <= mbps[b] {
				t.Errorf("a cell at %v Mbps delivers %.2f, and one at %v delivers %.2f", rates[a], mbps[a], rates[b], mbps[b])
			}
		}
	}
	if pairs < 100 {
		t.Errorf("only %d pairs of cells differ in rate", pairs)
	}
}

func TestMeasuredNegotiationEndsAboveItsStart(t *testing.T) {
	for _, carrierSense := range []string{"false", "true"} {
		trial := start(t, shipped(t, "access-5", "epoch=100ms", "medium.carrier_sense="+carrierSense,
			"mechanisms=[{name: netma, params: {measured: true, steps: 60}}]"))
		first := total(trial.advance(t, 100*time.Millisecond).mbps)
		trial.advance(t, 6100*time.Millisecond)
		last := total(trial.advance(t, 500*time.Millisecond).mbps)
		if t.Logf("carrier sense %s: %.1f to %.1f Mbps", carrierSense, first, last); last < 1.5*first || !trial.decisions[0].Converged {
			t.Errorf("converged: %v", trial.decisions[0].Converged)
		}
	}
}

func TestBackboneAndAccessMechanismsTogetherReachEveryCell(t *testing.T) {
	unplanned := total(start(t, shipped(t, "backbone-and-access", "mechanisms=[]")).advance(t, time.Second).mbps)
	planned := start(t, shipped(t, "backbone-and-access")).advance(t, time.Second).mbps
	for node, mbps := range planned {
		if mbps < 0.5 || total(planned) < 1.1*unplanned {
			t.Fatalf("node %d gets %.2f Mbps; all get %.1f, and %.1f with no mechanism", node, mbps, total(planned), unplanned)
		}
	}
}
