package yamlfile_test

import (
	"fmt"
	"log"
	"time"

	"github.com/meshalloc/meshalloc/scenarios/yamlfile"
)

func Example() {
	settings := struct {
		Name  string        `yaml:"name,required"`
		Epoch time.Duration `yaml:"epoch" min:"1s"`
	}{Epoch: time.Minute}
	for _, text := range []string{"name: 007", "name: lab\nepock: 5s"} {
		document, err := yamlfile.Parse("lab.yaml", []byte(text))
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(document.Decode(&settings), settings)
	}
	// Output:
	// <nil> {007 1m0s}
	// lab.yaml:2: unknown key "epock" in the file; did you mean "epoch"? (valid: name, epoch) {lab 1m0s}
}
