package spec_test

import (
	"fmt"

	"github.com/meshalloc/meshalloc/emu/spec"
	"github.com/meshalloc/meshalloc/hal"
)

func ExampleNetwork_Check() {
	network := spec.Network{
		Medium: spec.Medium{Medium: hal.DefaultMedium()},
		Nodes:  []spec.Node{{Node: hal.Node{ID: "a"}}, {Node: hal.Node{ID: "b"}}},
		Flows:  []spec.Flow{{From: 0, To: 1, Arrivals: spec.Constant, Mbps: 1}},
	}
	fmt.Println(network.Check())
	network.Flows[0].Bytes = 1472
	fmt.Println(network.Check())
	// Output:
	// flow 0: a packet's payload must be 1 to 2268 bytes
	// <nil>
}
