package run_test

import (
	"context"
	"fmt"
	"runtime"
	"testing"

	"github.com/meshalloc/meshalloc/plugins/host"
	meshruntime "github.com/meshalloc/meshalloc/runtime"
	"github.com/meshalloc/meshalloc/scenarios"
	"github.com/meshalloc/meshalloc/scenarios/run"
)

// From the text of a scenario to its first frames. The targets are 2 s and 500 MB.
func BenchmarkStart10000(b *testing.B) {
	written := "warmup: 0s\nduration: 5ms\nflows: [{from: n0, to: n1}]\nnodes:\n"
	var nodes []byte
	for i := range 10000 {
		nodes = fmt.Appendf(nodes, "  - {id: n%d, x: %d, y: %d, radios: [{channel: %d}]}\n", i, i%100*50, i/100*50, 1+i/2%3*5)
	}
	for _, c := range [][2]string{
		{"written out", written + string(nodes)},
		{"gateway to all", "{warmup: 0s, duration: 5ms, topology: {grid: {rows: 100, columns: 100}}, flows: [{from: gateway, to: all, total_mbps: 10}]}"},
	} {
		b.Run(c[0], func(b *testing.B) {
			for b.Loop() {
				scenario, err := scenarios.Parse("large.yaml", []byte(c[1]), scenarios.Overrides{})
				if err == nil {
					_, err = run.Run(context.Background(), scenario, run.Options{Pool: meshruntime.NewPool(nil, host.Limits{}, nil)})
				}
				if err != nil {
					b.Fatal(err)
				}
			}
			var memory runtime.MemStats
			runtime.ReadMemStats(&memory)
			b.ReportMetric(float64(memory.Sys)/(1<<20), "peak-MB")
		})
	}
}
