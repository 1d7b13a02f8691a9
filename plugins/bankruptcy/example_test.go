package bankruptcy_test

import (
	"context"
	"fmt"
	"log"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/bankruptcy"
)

// The first game of the paper's example.
func ExampleNucleolus() {
	decision, err := bankruptcy.Nucleolus().Allocate(context.Background(), plugins.Request{Snapshot: hal.Snapshot{
		Medium: hal.Medium{Kind: hal.OFDMA, Subchannels: 60},
		Nodes:  []hal.Node{{ID: "r1", DemandSubchannels: 45}, {ID: "r2", DemandSubchannels: 32}, {ID: "r3", DemandSubchannels: 36}},
		Links:  []hal.Link{{A: 0, B: 1}, {A: 0, B: 2}},
	}})
	if err != nil {
		log.Fatal(err)
	}
	game := decision.Trace[0]
	fmt.Println(game.Nodes, "share", game.Values["estate"], "as", game.Series["award"])
	// Output: [r1 r2 r3] share 60 as [26 16 18]
}
