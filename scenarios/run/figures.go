package run

import (
	"maps"
	"math"

	"github.com/meshalloc/meshalloc/emu"
)

// Figures returns each figure under its name in the JSON. The delay is NaN if no
// packet was delivered, and the loss if none was delivered or dropped.
func (d Delivery) Figures() map[string]float64 {
	figures := map[string]float64{
		"goodput_mbps": d.GoodputMbps, "offered_mbps": d.OfferedMbps, "delay_ms": d.DelayMS, "loss": d.Loss,
		"sent": float64(d.Sent), "delivered": float64(d.Delivered), "dropped": float64(d.Dropped),
	}
	if d.Delivered == 0 {
		figures["delay_ms"] = math.NaN()
	}
	if d.Delivered+d.Dropped == 0 {
		figures["loss"] = math.NaN()
	}
	return figures
}

// Figures is like that of Delivery. Drops are named as in "drops.queue_full".
func (s Summary) Figures() map[string]float64 {
	figures := s.Delivery.Figures()
	figures["jain"], figures["frames"], figures["data_frames"] = s.Jain, float64(s.Frames), float64(s.DataFrames)
	figures["queued_at_start"], figures["queued"] = float64(s.QueuedAtStart), float64(s.Queued)
	for _, cause := range emu.DropCauses() {
		figures["drops."+cause] = float64(s.Drops[cause])
	}
	return figures
}

// Figures returns the metrics, and "converged" as 1 or 0 unless a metric has that name.
func (m Mechanism) Figures() map[string]float64 {
	figures := map[string]float64{"converged": 0}
	if m.Converged {
		figures["converged"] = 1
	}
	maps.Copy(figures, m.Metrics)
	return figures
}
