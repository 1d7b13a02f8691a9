package mechanism

import (
	"encoding/json"
	"fmt"
)

const stateVersion = 1

type envelope[Memory any] struct {
	Version int    `json:"version"`
	Memory  Memory `json:"memory"`
}

// Remember turns what a mechanism must remember into a decision's State.
func Remember[Memory any](memory Memory) ([]byte, error) {
	return json.Marshal(envelope[Memory]{stateVersion, memory})
}

// Recall reads a request's State. An empty one gives the zero value.
func Recall[Memory any](state []byte) (Memory, error) {
	var stored envelope[Memory]
	if len(state) == 0 {
		return stored.Memory, nil
	}
	if err := json.Unmarshal(state, &stored); err != nil {
		return stored.Memory, fmt.Errorf("reading the state: %w", err)
	}
	if stored.Version != stateVersion {
		return stored.Memory, fmt.Errorf("the state has version %d, and this mechanism reads version %d", stored.Version, stateVersion)
	}
	return stored.Memory, nil
}
