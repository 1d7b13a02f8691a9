package scenariotest_test

import (
	"testing"

	"github.com/meshalloc/meshalloc/scenarios"
	"github.com/meshalloc/meshalloc/scenarios/scenariotest"
)

var t *testing.T // that of your test function

func ExampleTest() {
	scenariotest.Test(t, "testdata/lab.yaml", scenariotest.Options{})
}

func ExampleRun() {
	result := scenariotest.Run(t, "cocag-grid", scenariotest.Options{Overrides: scenarios.Overrides{Mechanisms: []string{"hmcp"}}})
	if result.Summary.Drops["no_route"] > 0 {
		t.Error("a router is cut off")
	}
}
