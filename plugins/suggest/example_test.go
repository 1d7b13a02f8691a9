package suggest_test

import (
	"fmt"

	"github.com/meshalloc/meshalloc/plugins/suggest"
)

func ExampleAmong() {
	fmt.Println(suggest.Among("rate", []string{"rts", "rate_mbps"}))
	fmt.Println(suggest.Among("Cocagg", []string{"cocag"}))
	// Output:
	// did you mean "rate_mbps"? (valid: rts, rate_mbps)
	// did you mean "cocag"?
}
