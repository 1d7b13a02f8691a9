// Package builtin lists the mechanisms that ship inside the binaries.
package builtin

import (
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/backbone"
)

// All returns every built-in mechanism.
func All() []plugins.Allocator {
	return []plugins.Allocator{
		backbone.CoCAG(), backbone.HPOCA(), backbone.IMatrix(), backbone.HMCP(), backbone.CommonChannel(),
	}
}
