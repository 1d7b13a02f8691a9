package hal

import (
	"context"
	"errors"
	"time"
)

// ErrUnreachable is behind Verify's error when a change has cut a node off.
var ErrUnreachable = errors.New("the gateway is not reached")

// ErrNotReady is behind Apply's error when it has changed nothing and may take
// the same plan later.
var ErrNotReady = errors.New("not ready")

// A Backend is a network that plans can be applied to. A change is a
// transaction: Apply, wait for Capabilities.Settle, Verify, then Confirm or
// Rollback. Callers make one call at a time.
type Backend interface {
	Capabilities(context.Context) (Capabilities, error)
	// Snapshot observes the network and starts a new period of measurement.
	Snapshot(context.Context) (Snapshot, error)
	// Apply puts a plan in force on trial. It refuses an invalid plan with
	// ErrInvalidPlan and changes nothing; after any other error, call Rollback.
	Apply(context.Context, Plan) error
	// Verify checks that the network works under the plan on trial.
	Verify(context.Context) error
	// Confirm makes the plan on trial the last good one.
	Confirm(context.Context) error
	// Rollback restores the last good plan. With none on trial it does nothing.
	Rollback(context.Context) error
	Close() error
}

// Capabilities say what a backend can do.
type Capabilities struct {
	// Name identifies the kind of backend in messages.
	Name     string     `json:"name"`
	Enforces []Resource `json:"enforces"`
	// Settle is how long a change needs before Verify can judge it.
	Settle time.Duration `json:"settle_ns"`
	// Notes tell an operator where enforcement is only an approximation.
	Notes []string `json:"notes,omitempty"`
}
