package plugins_test

import (
	"fmt"

	"github.com/meshalloc/meshalloc/plugins"
)

// A whole mechanism is in plugins/scaffold/example; `meshemu plugin new` writes a copy.
func ExampleInfo_Resolve() {
	info := plugins.Info{Name: "mine", Params: []plugins.Param{
		plugins.IntParam("steps", 100, 1, 5000, "moves to try"),
		plugins.ChoiceParam("learning", "the rule", "best", "better"),
	}}
	fmt.Println(info.Resolve(plugins.Params{"steps": "1e3"}))
	fmt.Println(info.Resolve(plugins.Params{"step": "5"}))
	// Output:
	// map[learning:best steps:1000] <nil>
	// map[] mechanism mine: parameter "step": unknown; did you mean "steps"? (valid: steps, learning)
}
