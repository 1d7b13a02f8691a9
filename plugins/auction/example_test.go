package auction_test

import (
	"context"
	"fmt"
	"log"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/auction"
)

// The two bidders of the paper's figure 2, each relaying for 30 clients.
func ExampleRelayAuction() {
	decision, err := auction.RelayAuction().Allocate(context.Background(), plugins.Request{Snapshot: hal.Snapshot{
		Medium: hal.Medium{Kind: hal.TDD, Slots: 100},
		Nodes: []hal.Node{
			{ID: "gw", Gateway: true},
			{ID: "a", Parent: "gw", Clients: 10, LocalRate: 10, RelayRate: 5},
			{ID: "b", Parent: "gw", Clients: 10, LocalRate: 9, RelayRate: 5},
			{ID: "a1", Parent: "a", Clients: 30, LocalRate: 10},
			{ID: "b1", Parent: "b", Clients: 30, LocalRate: 10},
		},
	}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("bids %.2f\n", decision.Trace[len(decision.Trace)-1].Series["bid"])
	// Output: bids [7.72 7.81]
}
