package python_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/host"
	"github.com/meshalloc/meshalloc/plugins/plugintest"
)

func TestKitCarriesEveryKindOfValue(t *testing.T) {
	if exec.Command("/usr/bin/python3", "-c", "import grpc, google.protobuf").Run() != nil && os.Getenv("CI") == "" {
		t.Skip("needs python3-grpcio and python3-protobuf")
	}
	t.Setenv("PYTHONPATH", ".")
	t.Setenv("PYTHONDONTWRITEBYTECODE", "1")
	plugin, err := host.Start(t.Context(), host.Program{Name: "echo", Path: "testdata/echo.py"}, host.Limits{}, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer plugin.Close()
	params, err := plugin.Info().Resolve(plugins.Params{"count": "1e3"})
	if err != nil {
		t.Fatal(err)
	}
	network := plugintest.Grid(hal.BackboneRadios, 1, 2)
	network.Medium.Subchannels, network.Medium.Slots = 4, 10
	network.Nodes[1].Subchannels, network.Nodes[1].RelaySlots, network.Nodes[1].Position = []int{0, 3}, 2.5, nil
	network.Nodes[1].Radios[1].Measured.Use = 0.25
	request := plugins.Request{Snapshot: network, Params: params, Seed: 1<<64 - 1, State: []byte{0, 255}}
	got, err := plugin.Allocate(t.Context(), request)
	want := plugins.Decision{
		Plan: network.Plan(), State: []byte{0, 255, '!'}, Converged: true,
		Metrics: map[string]float64{"loss": network.Links[0].LossDB, "use": 0.25, "bytes": 1472, "at_1m": 40.046},
		Trace: []plugins.Step{{
			Step: 1, Label: "{'count': 1000, 'gain': 0.5, 'fail': False, 'rule': 'a'} 18446744073709551615 None",
			Nodes: []string{"n0"}, Series: map[string][]float64{"bid": {1.5}},
		}},
	}
	if diff := cmp.Diff(want, got); err != nil || diff != "" {
		t.Error(err, diff)
	}
	params["fail"] = "true"
	if _, err := plugin.Allocate(t.Context(), request); err == nil || !strings.Contains(err.Error(), "plugin echo: ValueError: as asked") {
		t.Errorf("an exception gave %v", err)
	}
}
