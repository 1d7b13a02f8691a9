package builtin_test

import (
	"context"
	"fmt"
	"log"

	"github.com/meshalloc/meshalloc/plugins/builtin"
)

func ExampleAll() {
	info, err := builtin.All()[0].Describe(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(info.Name, "decides", info.Decides)
	// Output: cocag decides [backbone-radios]
}
