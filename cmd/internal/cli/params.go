package cli

import (
	"fmt"
	"maps"
	"strings"

	"github.com/meshalloc/meshalloc/plugins"
)

// WithParams returns a copy of params with the KEY=VALUE of each --param set.
func WithParams(params plugins.Params, assignments []string) (plugins.Params, error) {
	merged := plugins.Params{}
	maps.Copy(merged, params)
	for _, assignment := range assignments {
		key, value, isPair := strings.Cut(assignment, "=")
		if !isPair || key == "" {
			return nil, BadInput(fmt.Errorf("--param %s: expected KEY=VALUE", assignment))
		}
		merged[key] = value
	}
	return merged, nil
}
