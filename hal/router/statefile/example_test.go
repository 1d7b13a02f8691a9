package statefile_test

import (
	"fmt"
	"log"
	"os"
	"strings"

	"github.com/meshalloc/meshalloc/hal/router/statefile"
)

func Example() {
	dir, err := os.MkdirTemp("", "state")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	path := dir + "/channels.json"

	var channels []int
	fmt.Println(statefile.Load(path, 1, &channels))
	fmt.Println(statefile.Save(path, 2, []int{1, 6}))
	fmt.Println(statefile.Load(path, 2, &channels))
	_, err = statefile.Load(path, 1, &channels)
	fmt.Println(channels, strings.TrimPrefix(err.Error(), dir))
	// Output:
	// false <nil>
	// <nil>
	// true <nil>
	// [1 6] /channels.json: it has version 2, and this program reads version 1; remove it to start from the network as it is
}
