package router_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"time"

	"github.com/meshalloc/meshalloc/hal/router"
	"github.com/meshalloc/meshalloc/hal/router/routertest"
)

func Example() {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "agents")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	config := router.Config{Timing: router.Timing{Lead: time.Millisecond}}
	for i, device := range routertest.NewMesh(1, 2).Devices() { // or nl80211.Open
		agent, err := router.NewAgent(ctx, device, fmt.Sprint(dir, "/", i), nil)
		if err != nil {
			log.Fatal(err)
		}
		config.Routers = append(config.Routers, router.Router{ID: fmt.Sprint("n", i), Member: agent}) // or remote.Dial
	}
	network := router.NewNetwork(config)
	defer network.Close()

	snapshot, _ := network.Snapshot(ctx)
	plan := snapshot.Plan()
	plan.Nodes[1].Radios[0].Channel = 11
	fmt.Println(network.Apply(ctx, plan), network.Verify(ctx), network.Confirm(ctx))
	plan.Nodes[1].Radios[1].Channel = 0
	fmt.Println(network.Apply(ctx, plan))
	// Output:
	// <nil> <nil> <nil>
	// the gateway is not reached: the plan would leave router n1 with no shared channel on its way
}
