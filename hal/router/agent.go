package router

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/hal/router/statefile"
)

// longestHold keeps a controller from leaving a router on trial for good.
const longestHold = time.Hour

type phase int

const (
	prepared phase = iota
	scheduled
	switched
	undoing
)

// A trial is a change from Prepare until it is confirmed or undone.
type trial struct {
	state
	phase phase
	// err is why the switch failed.
	err error
	// stop cancels what is scheduled for the trial.
	stop context.CancelFunc
}

// An Agent guards one device. It is safe for concurrent use.
type Agent struct {
	device Device
	path   string
	radios []string
	log    *slog.Logger
	// life ends at Close, which waits for tasks.
	life  context.Context
	end   context.CancelFunc
	tasks sync.WaitGroup

	mu    sync.Mutex // guards the fields below, and the device
	trial *trial
	// confirmed is the latest trial to be confirmed. It can still be undone,
	// for when another router misses its confirmation.
	confirmed *trial
	// grant is what share stands for.
	grant Grant
	share float64
	// problem is why the last good plan could not be restored.
	problem error
}

// NewAgent takes over a device, unless it fails. It puts the last good plan in
// the file at path back in force, which undoes a change that a crash cut short,
// and lets a router that has rebooted find its neighbours. log may be nil.
func NewAgent(ctx context.Context, device Device, path string, log *slog.Logger) (*Agent, error) {
	report, err := device.Observe(ctx)
	if err != nil {
		return nil, err
	}
	var saved state
	found, err := statefile.Load(path, stateVersion, &saved)
	if err != nil {
		return nil, err
	}
	a := &Agent{device: device, path: path, log: cmp.Or(log, slog.New(slog.DiscardHandler))}
	a.life, a.end = context.WithCancel(context.Background())
	for _, radio := range report.Node.Radios {
		a.radios = append(a.radios, radio.Name)
	}
	switch {
	case !found:
	case !slices.Equal(saved.Radios, a.radios):
		a.log.Warn("ignoring the last good plan, which is for other radios", "radios", saved.Radios)
	default:
		a.mu.Lock()
		defer a.mu.Unlock()
		t := &trial{state: saved, phase: undoing}
		a.trial = t
		a.schedule(t, func(ctx context.Context) { a.undo(ctx, t, "the agent has started", t.Verified) })
	}
	return a, nil
}

// schedule starts a task in the place of the trial's previous one. a.mu is held.
func (a *Agent) schedule(t *trial, task func(context.Context)) {
	if t.stop != nil {
		t.stop()
	}
	ctx, stop := context.WithCancel(a.life)
	if t.stop = stop; ctx.Err() == nil {
		a.tasks.Go(func() {
			defer stop()
			task(ctx)
		})
	}
}

// locked runs a step of a task, unless the task has been called off.
func (a *Agent) locked(ctx context.Context, step func()) bool {
	a.mu.Lock()
	defer a.mu.Unlock()
	if ctx.Err() != nil {
		return false
	}
	step()
	return true
}

func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(d):
		return true
	}
}

// Observe reports on the router.
func (a *Agent) Observe(ctx context.Context) (Report, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	report, err := a.device.Observe(ctx)
	report.OnTrial = a.trial != nil
	// A share that something else has changed no longer stands for the grant.
	if (Tuning{Share: report.Share}).Matches(Tuning{Share: a.share}) {
		report.Node.Subchannels, report.Node.LocalSlots, report.Node.RelaySlots = slices.Clone(a.grant.Subchannels), a.grant.LocalSlots, a.grant.RelaySlots
	}
	if a.problem != nil {
		report.Problems = append(report.Problems, "the last good plan could not be restored: "+a.problem.Error())
	}
	return report, err
}

// Prepare checks a change, and saves what is in force as the last good plan.
func (a *Agent) Prepare(ctx context.Context, proposal Proposal) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	switch {
	case a.trial != nil && a.trial.is(proposal.ID):
		return nil
	case a.trial != nil || a.life.Err() != nil:
		return fmt.Errorf("%w: another change is on trial", hal.ErrNotReady)
	case proposal.Hold <= 0 || proposal.Hold > longestHold:
		return fmt.Errorf("a hold of %v is not within %v", proposal.Hold, longestHold)
	case len(proposal.Change.Radios) != len(a.radios):
		return fmt.Errorf("the change tunes %d radios, but the router has %d", len(proposal.Change.Radios), len(a.radios))
	}
	if err := a.device.Check(ctx, proposal.Change.Tuning); err != nil {
		return err
	}
	good, err := a.device.Tuning(ctx)
	if err != nil {
		return err
	}
	t := &trial{state: state{Radios: a.radios, Good: good, Grant: a.grant, Trial: &proposal}}
	if err := t.save(a.path); err != nil {
		return err
	}
	a.trial, a.confirmed = t, nil
	a.schedule(t, func(ctx context.Context) {
		if sleep(ctx, proposal.Hold) {
			a.locked(ctx, func() { a.conclude(t) })
		}
	})
	return nil
}

func (t *trial) is(id string) bool { return t != nil && t.Trial != nil && t.Trial.ID == id }

func (a *Agent) find(id string) (*trial, error) {
	if !a.trial.is(id) || a.trial.phase == undoing {
		return nil, errors.New("the change is not on trial here: the agent has restarted, or has undone it")
	}
	return a.trial, nil
}

// Switch returns at once, and makes the change after a delay in which the other
// routers get their word. Unless Confirm follows within the hold, it is undone.
func (a *Agent) Switch(_ context.Context, id string, after time.Duration) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	t, err := a.find(id)
	if err != nil || t.phase != prepared {
		return err
	}
	t.phase = scheduled
	after = min(after, t.Trial.Hold)
	expiry := time.Now().Add(after + t.Trial.Hold)
	a.schedule(t, func(ctx context.Context) {
		sleep(ctx, after)
		a.locked(ctx, func() { t.phase, t.err = switched, a.set(t.Trial.Change, t.Trial.Grant) })
		sleep(ctx, time.Until(expiry))
		var inDoubt bool
		if a.locked(ctx, func() { t.phase, inDoubt = undoing, t.Verified }) {
			a.undo(ctx, t, "no confirmation came", inDoubt)
		}
	})
	return nil
}

// set cannot be cancelled: half a retune leaves a radio on no channel.
func (a *Agent) set(change Change, grant Grant) error {
	a.grant, a.share = grant, change.Share
	err := a.device.Set(context.Background(), change)
	if err == nil {
		err = a.readBack(context.Background(), change.Tuning)
	}
	if err != nil {
		a.log.Error("cannot make the change", "error", err)
	}
	return err
}

func (a *Agent) readBack(ctx context.Context, want Tuning) error {
	got, err := a.device.Tuning(ctx)
	if err == nil && !got.Matches(want) {
		return fmt.Errorf("the router reads back %v, not %v", got, want)
	}
	return err
}

// Verify checks that the change is in force and that the gateway answers.
// After hal.ErrNotReady or hal.ErrUnreachable it is worth asking again.
func (a *Agent) Verify(ctx context.Context, id string) error {
	if err := a.whileSwitched(id, func(t *trial) error { return a.readBack(ctx, t.Trial.Change.Tuning) }); err != nil {
		return err
	}
	if err := a.device.Probe(ctx); err != nil {
		return fmt.Errorf("%w: %w", hal.ErrUnreachable, err)
	}
	return a.whileSwitched(id, func(t *trial) error {
		t.Verified = true
		return t.save(a.path)
	})
}

func (a *Agent) whileSwitched(id string, step func(*trial) error) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	t, err := a.find(id)
	switch {
	case a.trial == nil && a.confirmed.is(id):
		return nil
	case err != nil:
		return err
	case t.phase != switched:
		return fmt.Errorf("%w: the router has not switched yet", hal.ErrNotReady)
	case t.err != nil:
		return t.err
	}
	return step(t)
}

// Confirm makes the change the last good plan.
func (a *Agent) Confirm(_ context.Context, id string) error { return a.whileSwitched(id, a.keep) }

func (a *Agent) keep(t *trial) error {
	if err := (state{Radios: a.radios, Good: t.Trial.Change.Tuning, Grant: t.Trial.Grant}).save(a.path); err != nil {
		return err
	}
	t.stop()
	a.trial, a.confirmed, a.problem = nil, t, nil
	a.log.Info("keeping the change", "radios", t.Trial.Change.Radios, "share", t.Trial.Change.Share)
	return nil
}

// Rollback returns at once, and restores the last good plan after a delay. It
// also undoes the change that was confirmed last, and ignores any other.
func (a *Agent) Rollback(_ context.Context, id string, after time.Duration) error {
	a.mu.Lock()
	defer a.mu.Unlock()
	if a.trial == nil && a.confirmed.is(id) {
		a.trial, a.confirmed = a.confirmed, nil
	}
	t := a.trial
	if !t.is(id) || t.phase == undoing {
		return nil
	}
	if t.phase != switched {
		a.conclude(t)
		return nil
	}
	t.phase, t.Verified = undoing, false
	a.schedule(t, func(ctx context.Context) {
		sleep(ctx, min(after, t.Trial.Hold))
		a.undo(ctx, t, "the controller asked", false)
	})
	return t.save(a.path)
}

// conclude ends a trial with the last good plan in force.
func (a *Agent) conclude(t *trial) {
	t.stop()
	a.trial = nil
	if err := (state{Radios: a.radios, Good: t.Good, Grant: t.Grant}).save(a.path); err != nil {
		a.log.Error("cannot end the trial on disk", "error", err)
	}
}

// Close undoes a change that is on trial, and closes the device.
func (a *Agent) Close() error {
	a.mu.Lock()
	a.end()
	a.mu.Unlock()
	a.tasks.Wait()
	a.mu.Lock()
	defer a.mu.Unlock()
	var err error
	if t := a.trial; t != nil && t.phase >= switched {
		// The trial stays on disk, so that the next start can settle any doubt.
		err = a.set(t.reversal(), t.Grant)
	}
	a.trial = nil
	return errors.Join(err, a.device.Close())
}
