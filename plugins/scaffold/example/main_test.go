package main

import (
	"os"
	"testing"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/host"
	"github.com/meshalloc/meshalloc/plugins/plugintest"
)

// The conformance suite starts this test binary again, as the plugin.
func TestMain(m *testing.M) {
	plugins.ServeBuiltin([]plugins.Allocator{mechanism{}})
	os.Exit(m.Run())
}

func TestConformance(t *testing.T) {
	plugintest.Test(t, host.Program{Name: "example"}, plugintest.Options{})
}

func TestRadiosOfANodeAreSpacedApart(t *testing.T) {
	request := plugins.Request{Snapshot: plugintest.Grid(hal.BackboneRadios, 1, 2), Params: plugins.Params{"spacing": "7"}}
	decision, err := mechanism{}.Allocate(t.Context(), request)
	if err != nil {
		t.Fatal(err)
	}
	if radios := decision.Plan.Nodes[0].Radios; radios[0].Channel != 1 || radios[1].Channel != 8 {
		t.Errorf("got %v, want channels 1 and 8", radios)
	}
}
