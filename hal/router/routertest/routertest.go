// Package routertest has routers with no hardware, for tests and benchmarks.
package routertest

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/hal/router"
)

// A Mesh is the air between fake routers. It is safe for concurrent use.
type Mesh struct {
	mu         sync.Mutex // guards everything below, and the devices
	network    hal.Snapshot
	neighbours [][]int
	reachable  []bool // nil when out of date
	devices    []*Device
}

// NewMesh returns a grid of routers n0, n1 and so on. Each has two backbone
// radios, on channels 1 and 6, and wants 20 subchannels. n0 is the gateway.
func NewMesh(rows, columns int) *Mesh {
	m := new(Mesh)
	for i := range rows * columns {
		node := hal.Node{ID: fmt.Sprint("n", i), Gateway: i == 0, DemandSubchannels: 20}
		for r, channel := range []int{1, 6} {
			node.Radios = append(node.Radios, hal.Radio{
				Name: fmt.Sprint("mesh", r), Role: hal.RoleBackbone, Channel: channel, PowerDBm: 20,
				Channels: []int{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}, PowersDBm: []float64{10, 20},
			})
		}
		if i >= columns {
			m.network.Links = append(m.network.Links, hal.Link{A: i - columns, B: i})
		}
		if i%columns > 0 {
			m.network.Links = append(m.network.Links, hal.Link{A: i - 1, B: i})
		}
		m.network.Nodes, m.devices = append(m.network.Nodes, node), append(m.devices, &Device{mesh: m, index: i})
	}
	m.neighbours = m.network.Neighbours()
	return m
}

// Devices returns the routers' devices, in order.
func (m *Mesh) Devices() []*Device { return m.devices }

// A Device is a router.Device in a Mesh.
type Device struct {
	mesh    *Mesh
	index   int
	share   float64
	refuses int
	jammed  int
	moves   []router.Move
}

func (d *Device) lock() (*hal.Node, func()) {
	d.mesh.mu.Lock()
	return &d.mesh.network.Nodes[d.index], d.mesh.mu.Unlock
}

// Refuse makes the radios fail to tune to a channel, which Check does not foresee.
func (d *Device) Refuse(channel int) {
	_, unlock := d.lock()
	defer unlock()
	d.refuses = channel
}

// Jam makes a channel useless to the router, which its reports do not foresee.
func (d *Device) Jam(channel int) {
	_, unlock := d.lock()
	defer unlock()
	d.jammed, d.mesh.reachable = channel, nil
}

// Moves returns those of the latest change.
func (d *Device) Moves() []router.Move {
	_, unlock := d.lock()
	defer unlock()
	return d.moves
}

func address(node, radio int) string { return fmt.Sprintf("n%d/%d", node, radio) }

// Observe implements router.Device. Every link loses 70 dB.
func (d *Device) Observe(context.Context) (router.Report, error) {
	node, unlock := d.lock()
	defer unlock()
	report := router.Report{Node: *node, Share: d.share, Shapes: true}
	report.Node.Radios = slices.Clone(node.Radios)
	for r, radio := range node.Radios {
		heard := router.RadioReport{Address: address(d.index, r)}
		for _, other := range d.mesh.neighbours[d.index] {
			for o, peer := range d.mesh.network.Nodes[other].Radios {
				if radio.Channel != 0 && peer.Channel == radio.Channel && d.jammed != radio.Channel && d.mesh.devices[other].jammed != radio.Channel {
					heard.Peers = append(heard.Peers, router.Peer{Address: address(other, o), SignalDBm: peer.PowerDBm - 70})
				}
			}
		}
		report.Radios = append(report.Radios, heard)
	}
	return report, nil
}

// Tuning implements router.Device.
func (d *Device) Tuning(context.Context) (router.Tuning, error) {
	node, unlock := d.lock()
	defer unlock()
	return router.Tuning{Radios: hal.Snapshot{Nodes: []hal.Node{*node}}.Plan().Nodes[0].Radios, Share: d.share}, nil
}

// Check implements router.Device.
func (d *Device) Check(_ context.Context, tuning router.Tuning) error {
	node, unlock := d.lock()
	defer unlock()
	return hal.Snapshot{Nodes: []hal.Node{*node}}.Validate(hal.Plan{Nodes: []hal.NodePlan{{ID: node.ID, Radios: tuning.Radios}}})
}

// Set implements router.Device.
func (d *Device) Set(_ context.Context, change router.Change) (err error) {
	node, unlock := d.lock()
	defer unlock()
	d.share, d.moves, d.mesh.reachable = change.Share, change.Moves, nil
	for r, setting := range change.Radios {
		if setting.Channel != 0 && setting.Channel == d.refuses {
			err = fmt.Errorf("%s refuses channel %d", node.Radios[r].Name, setting.Channel)
			continue
		}
		node.Radios[r].Channel, node.Radios[r].PowerDBm = setting.Channel, setting.PowerDBm
	}
	return err
}

// Probe implements router.Device.
func (d *Device) Probe(context.Context) error {
	_, unlock := d.lock()
	defer unlock()
	if m := d.mesh; m.reachable == nil {
		usable := m.network.With(m.network.Plan())
		for i, node := range usable.Nodes {
			usable.Nodes[i].Radios = slices.DeleteFunc(node.Radios, func(r hal.Radio) bool { return r.Channel == m.devices[i].jammed })
		}
		m.reachable = usable.Reachable()
	}
	if !d.mesh.reachable[d.index] {
		return errors.New("no way leads there")
	}
	return nil
}

// Close implements router.Device.
func (d *Device) Close() error {
	_, unlock := d.lock()
	defer unlock()
	d.share = 0
	return nil
}
