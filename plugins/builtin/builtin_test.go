package builtin_test

import (
	"errors"
	"testing"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/host"
	"github.com/meshalloc/meshalloc/plugins/plugintest"
)

func TestARefusedParameterKeepsItsNameAcrossTheWire(t *testing.T) {
	plugin, err := host.Start(t.Context(), host.Program{Name: "cocag"}, host.Limits{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer plugin.Close()
	_, err = plugin.Allocate(t.Context(), plugins.Request{Snapshot: plugintest.Grid(hal.BackboneRadios, 4, 4), Params: plugins.Params{"learning": "exhaustive"}})
	if refused, ok := errors.AsType[*plugins.ParamError](err); !ok || refused.Mechanism != "cocag" || refused.Param != "learning" {
		t.Errorf("got %v", err)
	}
}
