package papers

import (
	"testing"
	"time"
)

func BenchmarkEmulation(b *testing.B) {
	for _, name := range []string{"ofdma-100", "tdd-depth-5"} {
		b.Run(name, func(b *testing.B) {
			trial := start(b, shipped(b, name))
			trial.advance(b, time.Second)
			for b.Loop() {
				check(b, trial.Sleep(b.Context(), time.Second))
			}
			b.ReportMetric(float64(b.N)/b.Elapsed().Seconds(), "x-real-time")
		})
	}
}
