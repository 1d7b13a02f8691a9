package run_test

import (
	"context"
	"fmt"
	"log"
	"testing"

	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/builtin"
	"github.com/meshalloc/meshalloc/plugins/host"
	"github.com/meshalloc/meshalloc/runtime"
	"github.com/meshalloc/meshalloc/scenarios"
	"github.com/meshalloc/meshalloc/scenarios/run"
)

func TestMain(m *testing.M) {
	plugins.ServeBuiltin(builtin.All())
	m.Run()
}

func ExampleRun() {
	ctx := context.Background()
	catalogue, err := runtime.NewCatalogue(ctx, builtin.All(), nil)
	if err != nil {
		log.Fatal(err)
	}
	pool := runtime.NewPool(catalogue, host.Limits{}, nil)
	defer pool.Close()

	scenario, err := scenarios.Load("cocag-grid", scenarios.Overrides{Mechanisms: []string{"hmcp"}})
	if err != nil {
		log.Fatal(err)
	}
	result, err := run.Run(ctx, scenario, run.Options{Pool: pool})
	if err != nil {
		log.Fatal(err)
	}
	s := result.Summary
	fmt.Printf("%.0f Mbps; %d packets unaccounted for\n", s.GoodputMbps, s.Sent+int64(s.QueuedAtStart)-s.Delivered-s.Dropped-int64(s.Queued))
	// Output: 4 Mbps; 0 packets unaccounted for
}
