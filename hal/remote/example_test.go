package remote_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	"github.com/meshalloc/meshalloc/hal/remote"
)

func ExampleIssue() {
	dir, err := os.MkdirTemp("", "certs")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	for _, routers := range [][]string{{"gw"}, {"gw", "roof"}, {"../x"}} {
		made, err := remote.Issue(dir, routers)
		for _, path := range made {
			fmt.Print(filepath.Base(path), " ")
		}
		fmt.Println(err == nil)
	}
	// Output:
	// authority.pem controller.pem gw.pem true
	// roof.pem true
	// false
}
