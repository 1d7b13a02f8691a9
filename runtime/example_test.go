package runtime_test

import (
	"context"
	"fmt"
	"log"

	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/host"
	"github.com/meshalloc/meshalloc/runtime"
)

// TestMain has called plugins.ServeBuiltin(mechanisms).
func Example() {
	ctx := context.Background()
	catalogue, err := runtime.NewCatalogue(ctx, mechanisms, nil)
	if err != nil {
		log.Fatal(err)
	}
	pool := runtime.NewPool(catalogue, host.Limits{}, nil)
	defer pool.Close()

	network := newNetwork()
	loop, err := runtime.NewLoop(ctx, runtime.Config{
		Backend: network, Clock: network, Pool: pool, Seed: 1,
		Mechanisms: []runtime.Mechanism{{Name: "tune", Params: plugins.Params{"channel": "6"}}},
	})
	if err != nil {
		log.Fatal(err)
	}
	defer loop.Close()

	step := func() {
		epoch, err := loop.Step(ctx)
		fmt.Println(epoch.Outcome, epoch.Changed, "asked:", len(epoch.Exchanges), err)
	}
	step()
	step()
	fmt.Println(loop.Swap(ctx, runtime.Mechanism{Name: "tune", Params: plugins.Params{"channel": "11"}}))
	step()
	fmt.Println(loop.Mechanisms()[0].Params["channel"])
	// Output:
	// applied [gw a] asked: 1 <nil>
	// unchanged [] asked: 0 <nil>
	// <nil>
	// applied [gw a] asked: 1 <nil>
	// 11
}
