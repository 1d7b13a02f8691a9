package router

import (
	"context"
	"time"
)

const (
	restoreTries     = 6
	firstRestoreWait = 500 * time.Millisecond
	probePause       = 100 * time.Millisecond
)

// reversal is the change back to the last good plan. Routers undo at different
// moments, so each radio rejoins by itself.
func (t *trial) reversal() Change {
	back := Change{Tuning: t.Good}
	if t.Trial != nil {
		for _, move := range t.Trial.Change.Moves {
			back.Moves = append(back.Moves, Move{Address: move.Address, From: move.To, To: move.From})
		}
	}
	return back
}

// undo restores the last good plan and ends the trial.
//
// A change that was verified here may have been confirmed elsewhere, by a
// controller that died before it had told everyone. If in such doubt the gateway
// does not answer under the old plan but does under the new, the new one stays.
func (a *Agent) undo(ctx context.Context, t *trial, why string, inDoubt bool) {
	a.log.Warn("restoring the last good plan", "because", why, "radios", t.Good.Radios)
	a.restore(ctx, t)
	if inDoubt && t.Trial != nil && !a.reaches(ctx, t.Trial.Hold) {
		var err error
		a.locked(ctx, func() {
			a.log.Warn("the gateway does not answer; trying the unconfirmed plan again")
			err = a.set(Change{Tuning: t.Trial.Change.Tuning}, t.Trial.Grant)
		})
		if err == nil && a.reaches(ctx, t.Trial.Hold) {
			if a.locked(ctx, func() { err = a.keep(t) }); err == nil {
				return
			}
		}
		a.restore(ctx, t)
	}
	a.locked(ctx, func() { a.conclude(t) })
}

func (a *Agent) restore(ctx context.Context, t *trial) {
	for try := range restoreTries {
		var err error
		a.locked(ctx, func() {
			err = a.set(t.reversal(), t.Grant)
			a.problem = err
		})
		if err == nil || !sleep(ctx, firstRestoreWait<<try) {
			return
		}
	}
}

func (a *Agent) reaches(ctx context.Context, within time.Duration) bool {
	ctx, cancel := context.WithTimeout(ctx, within)
	defer cancel()
	for a.device.Probe(ctx) != nil {
		if !sleep(ctx, probePause) {
			return false
		}
	}
	return true
}
