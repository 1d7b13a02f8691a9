package twin_test

import (
	"context"
	"fmt"
	"log"

	"github.com/meshalloc/meshalloc/plugins/twin"
)

func ExampleNew() {
	info, err := twin.New().Describe(context.Background())
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(info.Name, info.Decides)
	// Output: twin [backbone-radios]
}
