// Package host runs a mechanism in a subprocess that cannot hurt its host: each
// call has a deadline, memory and log output are bounded, a process that has
// died is started again, and none outlives the host.
package host

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"reflect"
	"time"

	"github.com/meshalloc/meshalloc/plugins"
)

// The limits that apply where Limits leaves one at zero.
const (
	DefaultTimeout      = 2 * time.Minute
	DefaultStartTimeout = 20 * time.Second
	DefaultMemoryBytes  = 4 << 30
)

// A Program is where a mechanism comes from.
type Program struct {
	// Name is the mechanism's name in messages and logs.
	Name string
	// Path is its executable. With none, it is built into the running program,
	// which must call plugins.ServeBuiltin.
	Path string
	// SHA256, if set, is the executable's digest in hexadecimal.
	SHA256 string
}

// Limits confine a mechanism. The zero value is ready for use.
type Limits struct {
	// Timeout is the deadline of each decision.
	Timeout      time.Duration
	StartTimeout time.Duration
	// MemoryBytes bounds the resident memory of the process and its children, on Linux.
	MemoryBytes int64
	// User, by name or number, is who the process runs as if the host is root.
	User string
	// Strict refuses an executable that others can write or replace, and keeps
	// the host's environment from the process.
	Strict bool
}

// An Error is a failure of a plugin.
type Error struct {
	Plugin string
	Cause  error
}

func (e *Error) Error() string { return fmt.Sprintf("plugin %s: %v", e.Plugin, e.Cause) }
func (e *Error) Unwrap() error { return e.Cause }

// A Plugin is a supervised mechanism. Callers make one call at a time.
type Plugin struct {
	program Program
	limits  Limits
	log     *slog.Logger
	info    plugins.Info
	current *connection // nil while no process runs
	closed  bool
}

// Start starts a mechanism and checks its description. What it prints goes to
// log, which may be nil. The process lives until Close, whatever becomes of ctx.
func Start(ctx context.Context, program Program, limits Limits, log *slog.Logger) (*Plugin, error) {
	limits.Timeout = cmp.Or(limits.Timeout, DefaultTimeout)
	limits.StartTimeout = cmp.Or(limits.StartTimeout, DefaultStartTimeout)
	limits.MemoryBytes = cmp.Or(limits.MemoryBytes, DefaultMemoryBytes)
	p := &Plugin{program: program, limits: limits, log: cmp.Or(log, slog.New(slog.DiscardHandler)).With("plugin", program.Name)}
	var err error
	if p.current, p.info, err = connect(ctx, program, limits, p.log); err != nil {
		return nil, &Error{program.Name, err}
	}
	return p, nil
}

// Info returns the description that the mechanism gave when it started.
func (p *Plugin) Info() plugins.Info { return p.info }

// Describe is Info, in the form of plugins.Allocator.
func (p *Plugin) Describe(context.Context) (plugins.Info, error) { return p.info, nil }

// Allocate asks for a decision, and returns it only if it is valid for the
// request's network. If the process has died, it starts another first. Every
// error is an *Error.
func (p *Plugin) Allocate(ctx context.Context, request plugins.Request) (plugins.Decision, error) {
	if err := p.revive(ctx); err != nil {
		return plugins.Decision{}, &Error{p.program.Name, err}
	}
	ctx, cancel := context.WithTimeoutCause(ctx, p.limits.Timeout,
		fmt.Errorf("no decision within %v: %w", p.limits.Timeout, context.DeadlineExceeded))
	defer cancel()
	decision, err := p.current.mechanism.Allocate(ctx, request)
	if err != nil {
		err = p.current.explain(ctx, err)
	} else {
		err = decision.Check(request.Snapshot)
	}
	if err != nil {
		return plugins.Decision{}, &Error{p.program.Name, err}
	}
	return decision, nil
}

func (p *Plugin) revive(ctx context.Context) error {
	if p.closed {
		return errors.New("it is closed")
	}
	if p.current != nil && p.current.process.alive() {
		return nil
	}
	p.stop()
	p.log.Warn("restarting")
	current, info, err := connect(ctx, p.program, p.limits, p.log)
	if err != nil {
		return err
	}
	if !reflect.DeepEqual(info, p.info) {
		current.close()
		return errors.New("its description changed across a restart; swap to it to use the new program")
	}
	p.current = current
	return nil
}

func (p *Plugin) stop() {
	if p.current != nil {
		p.current.close()
		p.current = nil
	}
}

// Close ends the process and its children, and waits until they are gone.
func (p *Plugin) Close() {
	p.closed = true
	p.stop()
}
