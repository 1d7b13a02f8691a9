package scenarios

import (
	"embed"
	"fmt"
	"strings"

	"github.com/meshalloc/meshalloc/plugins/suggest"
	"github.com/meshalloc/meshalloc/scenarios/yamlfile"
)

//go:embed shipped/*.yaml
var shipped embed.FS

// Shipped returns the names of the scenarios that are built in, in order.
func Shipped() []string {
	entries, _ := shipped.ReadDir("shipped") // embedded, so it exists
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = strings.TrimSuffix(entry.Name(), ".yaml")
	}
	return names
}

// ShippedText returns the file of a shipped scenario.
func ShippedText(name string) (text []byte, exists bool) {
	text, err := shipped.ReadFile("shipped/" + name + ".yaml")
	if err != nil {
		return nil, false
	}
	return text, true
}

// LoadShipped loads a shipped scenario, even if a file has the same name.
func LoadShipped(name string) (*Scenario, error) {
	text, exists := ShippedText(name)
	if !exists {
		return nil, inputError{fmt.Errorf("no shipped scenario is called %q; %s", name, suggest.Among(name, Shipped()))}
	}
	return Parse(name, text, Overrides{})
}

// Schema returns the JSON Schema of scenario files.
func Schema() ([]byte, error) { return yamlfile.Schema("Meshalloc scenario, version 1", file{}) }
