package haltest_test

import (
	"testing"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/hal/haltest"
)

func ExampleRun() {
	// In the tests of a backend that lives in real time:
	_ = func(t *testing.T, backend hal.Backend) {
		defer backend.Close()
		haltest.Run(t, backend, nil)
	}
}
