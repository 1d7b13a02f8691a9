// Package runtime finds mechanisms, keeps their processes, and runs the one
// control loop that the emulator and real radios share.
//
// A program calls plugins.ServeBuiltin first in main (a test binary, in
// TestMain), and then:
//
//	catalogue, err := runtime.NewCatalogue(ctx, builtin.All(), pluginDirs)
//	pool := runtime.NewPool(catalogue, host.Limits{}, log) // may serve many loops
//	defer pool.Close()
//	loop, err := runtime.NewLoop(ctx, runtime.Config{Backend: b, Clock: c, Pool: pool, Mechanisms: m})
//	defer loop.Close()
//	epoch, err := loop.Step(ctx) // once an epoch; the caller lets the time between pass
//
// An error for which errors.Is(err, ErrBadInput) holds is the user's to mend,
// and errors.As finds a *MechanismError in it, and a *plugins.ParamError where
// a parameter is at fault. A plugin that fails gives a *host.Error.
package runtime
