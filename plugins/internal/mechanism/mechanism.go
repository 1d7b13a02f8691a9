// Package mechanism holds what every built-in mechanism does in the same way.
package mechanism

import (
	"context"
	"errors"
	"hash/fnv"
	"math/rand/v2"

	"github.com/meshalloc/meshalloc/plugins"
)

const version = "1.0.0"

// A Func makes one decision. The request's parameters are resolved, and a
// *plugins.ParamError need not name the mechanism.
type Func func(context.Context, plugins.Request) (plugins.Decision, error)

// New joins a description and a function into an Allocator. It resolves the
// parameters itself, so a caller in the same process may leave them out.
func New(info plugins.Info, allocate Func) plugins.Allocator {
	info.Version = version
	return allocator{info, allocate}
}

type allocator struct {
	info     plugins.Info
	allocate Func
}

func (a allocator) Describe(context.Context) (plugins.Info, error) { return a.info, nil }

func (a allocator) Allocate(ctx context.Context, request plugins.Request) (plugins.Decision, error) {
	err := ctx.Err()
	if err != nil {
		return plugins.Decision{}, err
	}
	if request.Params, err = a.info.Resolve(request.Params); err != nil {
		return plugins.Decision{}, err
	}
	decision, err := a.allocate(ctx, request)
	if refused, ok := errors.AsType[*plugins.ParamError](err); ok {
		refused.Mechanism = a.info.Name
	}
	return decision, err
}

// Random returns the stream that a seed gives to one purpose.
func Random(seed uint64, purpose string) *rand.Rand {
	hash := fnv.New64a()
	hash.Write([]byte(purpose))
	// PCG's first draws from neighbouring seeds are alike, so the seed is mixed first.
	mixer := rand.NewPCG(seed*0x9e3779b97f4a7c15, hash.Sum64())
	return rand.New(rand.NewPCG(mixer.Uint64(), mixer.Uint64()))
}

// Jain returns Jain's fairness index, and 1 where nobody has anything.
func Jain(shares []float64) float64 {
	var sum, squares float64
	for _, share := range shares {
		sum += share
		squares += share * share
	}
	if squares == 0 {
		return 1
	}
	return sum * sum / (float64(len(shares)) * squares)
}
