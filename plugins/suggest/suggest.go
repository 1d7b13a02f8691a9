// Package suggest words the hint that follows a misspelt name.
package suggest

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

const (
	mostListed  = 30
	longestName = 100
)

// Among names the valid name nearest to a wrong one and lists the others,
// unless they are too many to read.
func Among(wrong string, valid []string) string {
	if len(valid) == 0 {
		return "there are none to choose from"
	}
	wrong = strings.ToLower(wrong[:min(len(wrong), longestName)])
	nearest, least := "", 0
	for i, name := range valid {
		lower := strings.ToLower(name)
		distance := 2 * levenshtein.ComputeDistance(wrong, lower)
		// A forgotten unit ("rate" for "rate_mbps") is nearer than its length says.
		if len(wrong) > 2 && strings.HasPrefix(lower, wrong) {
			distance = min(distance, 3)
		}
		if i == 0 || distance < least {
			nearest, least = name, distance
		}
	}
	if len(valid) == 1 || len(valid) > mostListed {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return fmt.Sprintf("did you mean %q? (valid: %s)", nearest, strings.Join(valid, ", "))
}
