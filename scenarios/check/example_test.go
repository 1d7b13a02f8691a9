package check_test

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
	"github.com/meshalloc/meshalloc/scenarios/check"
)

func TestMain(m *testing.M) {
	plugins.ServeBuiltin(builtin.All())
	m.Run()
}

func ExampleScenario() {
	catalogue, err := runtime.NewCatalogue(context.Background(), builtin.All(), nil)
	if err != nil {
		log.Fatal(err)
	}
	pool := runtime.NewPool(catalogue, host.Limits{}, nil)
	defer pool.Close()

	stricter := scenarios.Overrides{Set: []string{"duration=1s", "expect=[{metric: granted, mechanism: nucleolus, min: 130}]"}}
	outcomes, err := check.Scenario(context.Background(), pool, "ofdma-example", stricter)
	fmt.Println(outcomes[0].Name, outcomes[0].Status, outcomes[0].Message, err)
	// Output: granted of nucleolus failed expected at least 130, measured 127 <nil>
}

func ExampleCommand() {
	fmt.Println(check.Command("Bob's lab.yaml", scenarios.Overrides{Set: []string{"nodes.a.id=$(reboot)"}, Seed: new(uint64(7))}))
	// Output: meshemu test 'Bob'\''s lab.yaml' --set 'nodes.a.id=$(reboot)' --seed 7
}
