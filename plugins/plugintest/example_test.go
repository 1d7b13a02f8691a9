package plugintest_test

import (
	"context"
	"fmt"

	"github.com/meshalloc/meshalloc/plugins/host"
	"github.com/meshalloc/meshalloc/plugins/plugintest"
)

// TestMain has handed the mechanism named "sound" to plugins.ServeBuiltin. In
// a test, plugintest.Test does all of this.
func ExampleRun() {
	results, err := plugintest.Run(context.Background(), host.Program{Name: "sound"}, plugintest.Options{})
	for _, result := range results {
		if result.Err != nil {
			fmt.Println(result.Check, result.Err)
		}
	}
	fmt.Println(results[2].Check, err)
	// Output: valid plans for backbone-radios: six nodes <nil>
}
