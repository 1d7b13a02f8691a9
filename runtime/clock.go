package runtime

import (
	"context"
	"time"
)

// A Clock is the time that a loop lives in: real, or the emulator's.
type Clock interface {
	// Now is the time since the clock started.
	Now() time.Duration
	// Sleep lets time pass, and returns early with the context's error.
	Sleep(context.Context, time.Duration) error
}

// WallClock returns a clock of real time that starts now.
func WallClock() Clock { return wallClock{time.Now()} }

type wallClock struct{ start time.Time }

func (c wallClock) Now() time.Duration { return time.Since(c.start) }

func (wallClock) Sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(d):
		return nil
	}
}

// A backoff spaces out the tries of something that keeps failing.
type backoff struct {
	wait, until time.Duration
}

func (b *backoff) fail(now, first, longest time.Duration) {
	b.wait = min(max(2*b.wait, first), longest)
	b.until = now + b.wait
}
