package backbone_test

import (
	"context"
	"fmt"
	"log"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/backbone"
)

// The gateway of lemma 3 serves its two neighbours on separate channels.
func ExampleCoCAG() {
	radio := hal.Radio{Role: hal.RoleBackbone, Channels: []int{1, 6, 11}, PowerDBm: 16}
	snapshot := hal.Snapshot{
		Medium: hal.DefaultMedium(),
		Nodes: []hal.Node{
			{ID: "west", Radios: []hal.Radio{radio}},
			{ID: "gateway", Gateway: true, Radios: []hal.Radio{radio, radio}},
			{ID: "east", Radios: []hal.Radio{radio}},
		},
		Links: []hal.Link{{A: 0, B: 1, LossDB: 90}, {A: 1, B: 2, LossDB: 90}},
	}
	decision, err := backbone.CoCAG().Allocate(context.Background(),
		plugins.Request{Snapshot: snapshot, Params: plugins.Params{"learning": "exhaustive", "count_self": "true"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("utility", decision.Metrics["utility"], "against", decision.Metrics["common_channel_utility"], "on one channel")
	// Output: utility 12 against 6 on one channel
}
