package scaffold_test

import (
	"fmt"
	"log"
	"os"

	"github.com/meshalloc/meshalloc/plugins/scaffold"
)

func ExampleWrite() {
	dir, err := os.MkdirTemp("", "mechanism")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	fmt.Println(scaffold.Write(dir, "mine", "go"))
	entries, _ := os.ReadDir(dir)
	for _, entry := range entries {
		fmt.Println(entry.Name())
	}
	_, err = scaffold.Write(dir, "mine", "python")
	fmt.Println("written over:", err == nil)
	// Output:
	// [go test go build] <nil>
	// go.mod
	// go.sum
	// main.go
	// main_test.go
	// meshalloc
	// scenario.yaml
	// written over: false
}
