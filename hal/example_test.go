package hal_test

import "fmt"

func ExampleSnapshot_With() {
	network := chain() // gw - a - b, all on channel 1
	plan := network.Plan()
	plan.Nodes[2].Radios[0].Channel = 6
	fmt.Println(network.Validate(plan), network.With(plan).Reachable())

	plan.Nodes[2].Radios[0].Channel = 14
	fmt.Println(network.Validate(plan))
	// Output:
	// <nil> [true true false]
	// invalid plan: node "b": radio 0: channel 14 is not allowed; it may use [6 11]
}
