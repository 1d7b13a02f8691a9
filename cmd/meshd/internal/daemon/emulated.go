package daemon

import (
	"context"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/meshalloc/meshalloc/cmd/internal/cli"
	"github.com/meshalloc/meshalloc/emu"
	"github.com/meshalloc/meshalloc/emu/spec"
	"github.com/meshalloc/meshalloc/hal"
)

// longestStride bounds what is emulated at once, in time and in memory. A
// network too large for real time falls behind, and the daemon still answers.
const longestStride = 10 * time.Second

// Emulated is an emulator whose time follows the wall clock, and which guards its gateway as a lab does.
type Emulated struct {
	*emu.Emulator
	caughtUp time.Time
}

// Emulate returns the backend.
func Emulate(network spec.Network) (*Emulated, error) {
	emulator, err := emu.New(network)
	if err != nil {
		return nil, cli.BadInput(err)
	}
	emulator.GuardGateway = true
	return &Emulated{emulator, time.Now()}, nil
}

// Snapshot first emulates the time that has passed.
func (e *Emulated) Snapshot(ctx context.Context) (hal.Snapshot, error) {
	passed := min(time.Since(e.caughtUp), longestStride)
	e.caughtUp = time.Now()
	if err := e.Sleep(ctx, passed); err != nil {
		return hal.Snapshot{}, err
	}
	return e.Emulator.Snapshot(ctx)
}

// capture runs ahead of the wall clock.
func (e *Emulated) capture(ctx context.Context, duration time.Duration, w io.Writer) error {
	if duration <= 0 || duration > longestStride {
		return cli.BadInput(fmt.Errorf("a capture of an emulated network needs a --duration of at most %v", longestStride))
	}
	if err := e.Capture(w); err != nil {
		return err
	}
	return errors.Join(e.Sleep(ctx, duration), e.EndCapture())
}
