// Package builtin lists the mechanisms that ship inside the binaries.
package builtin

import "github.com/meshalloc/meshalloc/plugins"

// All returns every built-in mechanism.
func All() []plugins.Allocator {
	return nil
}
