package scenarios_test

import (
	"fmt"
	"log"

	"github.com/meshalloc/meshalloc/scenarios"
)

func ExampleLoad() {
	scenario, err := scenarios.Load("cocag-grid", scenarios.Overrides{Set: []string{"topology.grid.rows=4"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(len(scenario.Network.Nodes), "nodes under", scenario.Mechanisms[0].Name)
	// Output: 12 nodes under cocag
}
