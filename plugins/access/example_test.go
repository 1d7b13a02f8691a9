package access_test

import (
	"context"
	"fmt"
	"log"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/access"
)

// Two access points that hear each other well agree on separate channels.
func ExampleNETMA() {
	radios := []hal.Radio{{Role: hal.RoleAP, Channels: []int{1, 11}, PowersDBm: []float64{10, 20}, ClientLossDB: 70}}
	decision, err := access.NETMA().Allocate(context.Background(), plugins.Request{Snapshot: hal.Snapshot{
		Medium: hal.DefaultMedium(),
		Nodes:  []hal.Node{{ID: "hall", Radios: radios}, {ID: "library", Radios: radios}},
		Links:  []hal.Link{{A: 0, B: 1, LossDB: 75}},
	}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(decision.Metrics["utility"], "Mbps")
	// Output: 108 Mbps
}
