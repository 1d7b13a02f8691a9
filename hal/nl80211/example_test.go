package nl80211_test

import (
	"context"
	"log"
	"net/netip"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/hal/nl80211"
	"github.com/meshalloc/meshalloc/hal/router"
)

// One host as a hal.Backend.
func ExampleOpen() {
	device, err := nl80211.Open(nl80211.Config{
		Node: hal.Node{ID: "roof"}, Gateway: netip.MustParseAddr("10.0.0.1"), StateDir: "/var/lib/meshd",
		Radios: []nl80211.RadioConfig{{Interface: "mesh0", MeshID: "lab"}},
	})
	if err != nil {
		log.Fatal(err)
	}
	agent, err := router.NewAgent(context.Background(), device, "/var/lib/meshd/agent.json", nil)
	if err != nil {
		log.Fatal(err)
	}
	backend := router.NewNetwork(router.Config{Medium: hal.DefaultMedium(), Routers: []router.Router{{ID: "roof", Member: agent}}})
	defer backend.Close()
}
