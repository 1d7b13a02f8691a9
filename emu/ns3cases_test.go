package emu_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"testing"
	"time"

	"github.com/meshalloc/meshalloc/emu"
	"github.com/meshalloc/meshalloc/emu/spec"
	"github.com/meshalloc/meshalloc/hal"
)

// An ns3Case is one entry of testdata/ns3-wifi.json.
type ns3Case struct {
	ID, Group   string
	Input       ns3Input
	Seeds       []uint64
	Runs        []ns3Run
	BianchiMbps float64  `json:"bianchi_mbps"`
	MarginDB    *float64 `json:"threshold_margin_db"`
}

type ns3Input struct {
	Standard hal.Standard  `json:"standard"`
	RateMbps float64       `json:"rate_mbps"`
	RTS      bool          `json:"rts"`
	Arrivals spec.Arrivals `json:"arrivals"`
	WarmupS  float64       `json:"warmup_s"`
	MeasureS float64       `json:"measure_s"`
	Nodes    [][2]float64  `json:"nodes"`
	Radios   [][3]float64  `json:"radios"`
	Flows    [][5]float64  `json:"flows"`
	Routes   [][3]int      `json:"routes"`
}

type ns3Run struct {
	With struct {
		OffChannel  string  `json:"off_channel"`
		PreambleDBm float64 `json:"preamble_min_dbm"`
		ErrorModel  string  `json:"error_model"`
		Phy         string
		MaxLossDB   float64 `json:"max_loss_db"`
	}
	TotalMbps []float64 `json:"total_mbps"`
}

func ns3Cases(t testing.TB) []ns3Case {
	t.Helper()
	data, err := os.ReadFile("testdata/ns3-wifi.json")
	if err != nil {
		t.Fatal(err)
	}
	var file struct{ Cases []ns3Case }
	if err := json.Unmarshal(data, &file); err != nil {
		t.Fatal(err)
	}
	return file.Cases
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// network ignores the case's routes: the emulator has to find them itself.
func (in ns3Input) network(seed uint64) spec.Network {
	n := spec.Network{Seed: seed, Medium: spec.Medium{Medium: hal.DefaultMedium()}}
	n.Medium.Standard, n.Medium.RateMbps, n.Medium.RTS = in.Standard, in.RateMbps, in.RTS
	for i, at := range in.Nodes {
		n.Nodes = append(n.Nodes, spec.Node{Node: hal.Node{ID: fmt.Sprint(i), Position: &hal.Position{X: at[0], Y: at[1]}}})
	}
	for _, r := range in.Radios {
		node := &n.Nodes[int(r[0])]
		node.Radios = append(node.Radios, hal.Radio{Role: hal.RoleBackbone, Channel: int(r[1]), PowerDBm: r[2]})
	}
	for _, f := range in.Flows {
		n.Flows = append(n.Flows, spec.Flow{From: int(f[0]), To: int(f[1]), Bytes: int(f[2]), Mbps: f[3], Start: seconds(f[4]), Arrivals: in.Arrivals})
	}
	return n
}

func start(t testing.TB, network spec.Network) *emu.Emulator {
	t.Helper()
	e, err := emu.New(network)
	if err != nil {
		t.Fatal(err)
	}
	return e
}

func sleep(t testing.TB, e *emu.Emulator, d time.Duration) emu.Counters {
	t.Helper()
	if err := e.Sleep(context.Background(), d); err != nil {
		t.Fatal(err)
	}
	return e.Counters()
}

// flowGoodputs runs an emulator on and returns each flow's Mbps in that time.
func flowGoodputs(t testing.TB, e *emu.Emulator, d time.Duration) []float64 {
	t.Helper()
	before, after := e.Counters(), sleep(t, e, d)
	mbps := make([]float64, len(after.Flows))
	for i := range mbps {
		mbps[i] = float64(8*(after.Flows[i].DeliveredBytes-before.Flows[i].DeliveredBytes)) / float64(d.Microseconds())
	}
	return mbps
}

func goodput(t testing.TB, network spec.Network, warmup, measure time.Duration) float64 {
	t.Helper()
	e := start(t, network)
	sleep(t, e, warmup)
	total := 0.0
	for _, mbps := range flowGoodputs(t, e, measure) {
		total += mbps
	}
	return total
}
