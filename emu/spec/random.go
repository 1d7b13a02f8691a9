package spec

import (
	"hash/fnv"
	"math/rand/v2"
)

// Stream returns the random stream of one consumer. Streams with different
// names or indices are independent, so drawing from one never moves another.
func Stream(seed uint64, consumer string, index int) *rand.Rand {
	name := fnv.New64a()
	_, _ = name.Write([]byte(consumer)) // a hash never fails
	// PCG states that differ in few bits start out alike; one draw mixes them.
	mixer := rand.NewPCG(seed*0x9e3779b97f4a7c15+uint64(index), name.Sum64()+uint64(index)*0xbf58476d1ce4e5b9)
	return rand.New(rand.NewPCG(mixer.Uint64(), mixer.Uint64()))
}
