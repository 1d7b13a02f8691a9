// Package builtin lists the mechanisms that ship inside the binaries.
package builtin

import (
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/access"
	"github.com/meshalloc/meshalloc/plugins/auction"
	"github.com/meshalloc/meshalloc/plugins/backbone"
	"github.com/meshalloc/meshalloc/plugins/bankruptcy"
	"github.com/meshalloc/meshalloc/plugins/twin"
)

// All returns every built-in mechanism.
func All() []plugins.Allocator {
	return []plugins.Allocator{
		backbone.CoCAG(), backbone.HPOCA(), backbone.IMatrix(), backbone.HMCP(), backbone.CommonChannel(), twin.New(),
		access.NETMA(), access.NTMG(), access.NTMGP(),
		bankruptcy.Nucleolus(), bankruptcy.Shapley(), bankruptcy.CDFP(), bankruptcy.FALOHA(),
		auction.RelayAuction(), auction.PF(), auction.GLB(),
	}
}
