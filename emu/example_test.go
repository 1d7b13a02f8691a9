package emu_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"github.com/meshalloc/meshalloc/emu"
	"github.com/meshalloc/meshalloc/emu/spec"
	"github.com/meshalloc/meshalloc/hal"
)

func Example() {
	radios := []hal.Radio{{Role: hal.RoleBackbone, Channel: 1, PowerDBm: 16}}
	emulator, err := emu.New(spec.Network{
		Medium: spec.Medium{Medium: hal.DefaultMedium()},
		Nodes: []spec.Node{
			{Node: hal.Node{ID: "a", Position: &hal.Position{}, Radios: radios}},
			{Node: hal.Node{ID: "b", Position: &hal.Position{X: 30}, Radios: radios}},
		},
		Flows: []spec.Flow{{From: 0, To: 1, Arrivals: spec.Saturated, Bytes: 1472}},
	})
	if err != nil {
		log.Fatal(err)
	}
	if err := emulator.Sleep(context.Background(), 10*time.Second); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.1f Mbps\n", float64(8*emulator.Counters().Flows[0].DeliveredBytes)/10e6)
	// Output: 5.0 Mbps
}
