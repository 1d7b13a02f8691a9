package emu

import "github.com/meshalloc/meshalloc/emu/internal/event"

// applyDueEvents changes the world. The medium starts outside interferers itself.
func (e *Emulator) applyDueEvents() {
	changed, moved := false, false
	for ; len(e.pending) > 0 && event.From(e.pending[0].At) <= e.world.Clock.Now(); e.pending = e.pending[1:] {
		due := e.pending[0]
		if due.Down != nil {
			e.world.Nodes[due.Node].Down, moved = *due.Down, true
		}
		if due.Move != nil {
			e.world.Nodes[due.Node].Position, moved = due.Move, true
		}
		if due.DemandSubchannels != nil {
			e.world.Nodes[due.Node].DemandSubchannels, changed = *due.DemandSubchannels, true
		}
		for _, load := range due.Loads {
			e.world.Ledger.Flows[load.Flow].SetLoad(load)
		}
	}
	if changed || moved {
		e.stale = false
		e.medium.Reconfigure(moved)
	}
}
