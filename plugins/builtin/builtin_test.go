package builtin_test

import (
	"errors"
	"os"
	"testing"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/builtin"
	"github.com/meshalloc/meshalloc/plugins/host"
	"github.com/meshalloc/meshalloc/plugins/plugintest"
)

func TestMain(m *testing.M) {
	plugins.ServeBuiltin(builtin.All())
	os.Exit(m.Run())
}

func TestEveryMechanismOfThePapersConforms(t *testing.T) {
	for _, allocator := range builtin.All() {
		info, err := allocator.Describe(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		if info.Name == "twin" { // it emulates, and so is slow
			continue
		}
		t.Run(info.Name, func(t *testing.T) {
			t.Parallel()
			var options plugintest.Options
			if info.Name == "cocag" {
				options.Params = plugins.Params{"steps": "2000"}
			}
			plugintest.Test(t, host.Program{Name: info.Name}, options)
		})
	}
}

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
