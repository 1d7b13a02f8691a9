package auction

import (
	"cmp"
	"context"
	"slices"

	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/internal/mechanism"
)

// A scheduler divides a frame among routers with clients, writing to slots.
type scheduler func(served []*router, frame, cost float64, slots []float64)

// reportedRate is what a central scheduler believes.
func (r *router) reportedRate() float64 { return cmp.Or(r.ReportedRate, r.deliveredRate()) }

// PF returns proportional fairness, which trusts the rates that routers report.
func PF() plugins.Allocator {
	return central("pf", "proportionally fair time slots; trusts reported rates (Kong et al.)",
		func(served []*router, frame, _ float64, slots []float64) {
			var total float64
			for i, r := range served {
				slots[i] = r.clients * r.reportedRate() / r.deliveredRate()
				total += slots[i]
			}
			for i := range slots {
				slots[i] *= frame / total
			}
		})
}

// GLB returns the global optimum of the routers' utilities, which trusts the rates that they report.
func GLB() plugins.Allocator {
	return central("glb", "time slots of the highest total utility; trusts reported rates (Kong et al.)",
		func(served []*router, frame, cost float64, slots []float64) {
			takers := make([]taker, len(served))
			for i, r := range served {
				takers[i] = taker{[2]float64{r.clients}, [2]float64{r.reportedRate()}, cost * r.reportedRate()}
			}
			waterFill(takers, frame, slots)
		})
}

func central(name, summary string, divide scheduler) plugins.Allocator {
	return mechanism.New(describe(name, summary), func(_ context.Context, request plugins.Request) (plugins.Decision, error) {
		t, err := newTree(request.Snapshot)
		if err != nil {
			return plugins.Decision{}, err
		}
		var served []*router
		for _, i := range t.downwards {
			if t.routers[i].clients > 0 {
				served = append(served, &t.routers[i])
			}
		}
		slots, cost := make([]float64, len(served)), request.Params.Float("cost")
		divide(served, float64(request.Snapshot.Medium.Slots), cost, slots)
		for i, r := range served {
			r.local = slots[i]
		}
		for _, i := range slices.Backward(t.downwards) {
			if r := &t.routers[i]; !r.Gateway {
				t.routers[r.parent].relay += r.local + r.relay
			}
		}
		return t.decision(cost), nil
	})
}
