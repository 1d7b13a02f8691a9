package host_test

import (
	"context"
	"fmt"
	"log"

	"github.com/meshalloc/meshalloc/plugins/host"
)

func ExampleStart() {
	ctx := context.Background()
	plugin, err := host.Start(ctx, host.Program{Name: "hostile"}, host.Limits{}, nil)
	if err != nil {
		log.Fatal(err)
	}
	defer plugin.Close()

	_, err = plugin.Allocate(ctx, asking("exit"))
	fmt.Println(err)
	decision, err := plugin.Allocate(ctx, asking("")) // in a new process
	fmt.Println(len(decision.Plan.Nodes), err)
	// Output:
	// plugin hostile: it ended (exit status 3) after printing: giving up
	// 2 <nil>
}
