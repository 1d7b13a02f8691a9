package emu

import (
	"fmt"
	"net"

	"github.com/meshalloc/meshalloc/emu/internal/capture"
	"github.com/meshalloc/meshalloc/emu/internal/traffic"
	"github.com/meshalloc/meshalloc/emu/spec"
)

// Address returns the IPv4 address that a node has in captures: 10.0.0.1 for
// the first, and so on.
func Address(node int) net.IP { return capture.Address(node, 0) }

// Inject sends an IPv4 packet from one node to another, now. The emulator keeps
// the slice until the packet arrives or is lost.
func (e *Emulator) Inject(from, to int, packet []byte) error {
	if nodes := len(e.world.Nodes); from < 0 || from >= nodes || to < 0 || to >= nodes || from == to {
		return fmt.Errorf("cannot send from node %d to node %d", from, to)
	}
	if len(packet) == 0 || len(packet) > spec.MaxBytes+traffic.HeaderBytes {
		return fmt.Errorf("a packet of %d bytes does not fit a frame", len(packet))
	}
	e.prepare()
	flow := e.external[[2]int{from, to}]
	if flow == nil {
		if e.external == nil {
			e.external = map[[2]int]*traffic.Flow{}
		}
		flow = e.world.Ledger.Add(spec.Flow{From: from, To: to, Arrivals: spec.External})
		e.external[[2]int{from, to}] = flow
	}
	e.world.Ledger.Inject(flow, packet)
	return nil
}

// OnArrival sets the function that Sleep calls with each injected packet that
// reaches its node. It must not call the emulator.
func (e *Emulator) OnArrival(receive func(node int, packet []byte)) {
	e.world.Ledger.OnExternal = receive
}
