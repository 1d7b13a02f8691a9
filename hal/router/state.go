package router

import (
	"fmt"

	"github.com/meshalloc/meshalloc/hal/router/statefile"
)

const stateVersion = 1

// state is what an agent keeps on disk, to recover from a crash or a reboot.
type state struct {
	// Radios names the radios that the tunings are for.
	Radios []string `json:"radios"`
	// Good and Grant are the last good plan.
	Good  Tuning `json:"good"`
	Grant Grant  `json:"grant"`
	// Trial is the change that may be in force in its place.
	Trial *Proposal `json:"trial,omitempty"`
	// Verified says that the gateway was reached under Trial.
	Verified bool `json:"verified,omitempty"`
}

func (s state) save(path string) error {
	if err := statefile.Save(path, stateVersion, s); err != nil {
		return fmt.Errorf("cannot save the last good plan: %w", err)
	}
	return nil
}
