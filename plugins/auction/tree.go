// Package auction shares the downlink slots of an 802.16 tree, after Kong, Xu
// and Kwok, "Downlink Resource Auction in a Tree Topology Structured Wireless
// Mesh Network". Equation numbers are that paper's.
package auction

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/internal/mechanism"
)

// A tree is the routers under a gateway, with the slots given to each.
type tree struct {
	snapshot hal.Snapshot
	routers  []router
	// downwards lists the routers that packets can reach, each after its parent.
	// The first, if there is one, is the gateway.
	downwards []int
}

type router struct {
	*hal.Node
	parent int
	// children leaves out subtrees that are down or have no clients.
	children              []int
	clients, relayClients float64
	// pathRate is the lowest relay rate between the router and the gateway.
	pathRate     float64
	local, relay float64
}

// deliveredRate is the packets that a slot brings all the way to the router's clients.
func (r *router) deliveredRate() float64 { return min(r.LocalRate, r.pathRate) }

func describe(name, summary string, params ...plugins.Param) plugins.Info {
	cost := plugins.FloatParam("cost", 0.01, 0, 1000, "what sending a packet costs, in units of utility")
	return plugins.Info{Name: name, Summary: summary, Decides: []hal.Resource{hal.Slots}, Params: append(params, cost)}
}

func newTree(snapshot hal.Snapshot) (*tree, error) {
	t := &tree{snapshot: snapshot, routers: make([]router, len(snapshot.Nodes))}
	if len(t.routers) == 0 {
		return t, nil
	}
	gateway, err := t.link()
	if err != nil {
		return nil, err
	}
	t.descend(gateway)
	if err := t.findCycle(); err != nil {
		return nil, err
	}
	for _, i := range slices.Backward(t.downwards) {
		r := &t.routers[i]
		r.children = slices.DeleteFunc(r.children, func(child int) bool {
			return r.Down || (!r.Gateway && r.RelayRate == 0) || t.routers[child].clients+t.routers[child].relayClients == 0
		})
		for _, child := range r.children {
			r.relayClients += t.routers[child].clients + t.routers[child].relayClients
		}
		if !r.Gateway && !r.Down && r.LocalRate > 0 {
			r.clients = float64(r.Clients)
		}
	}
	t.descend(gateway)
	return t, nil
}

// link finds each router's parent, and returns the gateway.
func (t *tree) link() (int, error) {
	index, gateway := t.snapshot.Index(), -1
	for i := range t.routers {
		r := &t.routers[i]
		r.Node = &t.snapshot.Nodes[i]
		parent, known := index[r.Parent]
		switch lowest := min(r.LocalRate, r.RelayRate, r.ReportedRate, float64(r.Clients)); {
		case !(lowest >= 0) || math.IsInf(r.LocalRate+r.RelayRate+r.ReportedRate, 0):
			return 0, fmt.Errorf("node %q: rates and clients must be finite and not negative", r.ID)
		case r.Gateway && gateway >= 0:
			return 0, fmt.Errorf("nodes %q and %q are both gateways; a tree has one", t.routers[gateway].ID, r.ID)
		case r.Gateway && r.Parent != "":
			return 0, fmt.Errorf("gateway %q has the parent %q; it must be the root", r.ID, r.Parent)
		case r.Gateway:
			gateway = i
		case r.Parent == "":
			return 0, fmt.Errorf("node %q is an orphan: it has no parent and is not the gateway", r.ID)
		case !known:
			return 0, fmt.Errorf("node %q is an orphan: its parent %q does not exist", r.ID, r.Parent)
		default:
			r.parent = parent
			t.routers[parent].children = append(t.routers[parent].children, i)
		}
	}
	if gateway < 0 {
		return 0, errors.Join(errors.New("the tree has no gateway"), t.findCycle())
	}
	return gateway, nil
}

func (t *tree) descend(gateway int) {
	t.downwards = []int{gateway}
	for next := 0; next < len(t.downwards); next++ {
		r := &t.routers[t.downwards[next]]
		for _, child := range r.children {
			// A gateway with no relay rate is never the bottleneck.
			if t.routers[child].pathRate = min(r.pathRate, r.RelayRate); r.Gateway {
				t.routers[child].pathRate = cmp.Or(r.RelayRate, math.Inf(1))
			}
		}
		t.downwards = append(t.downwards, r.children...)
	}
}

// findCycle names a router on the cycle that any router not yet reached must hang from.
func (t *tree) findCycle() error {
	reached := make([]bool, len(t.routers))
	for _, i := range t.downwards {
		reached[i] = true
	}
	at := slices.Index(reached, false)
	if at < 0 {
		return nil
	}
	for ; !reached[at]; at = t.routers[at].parent {
		reached[at] = true
	}
	return fmt.Errorf("node %q is on a cycle: its parents lead back to it", t.routers[at].ID)
}

// valuation is equations (1) and (2).
func valuation(clients, packets float64) float64 {
	if clients == 0 {
		return 0
	}
	return clients * math.Log1p(packets/clients)
}

// decision reports what the slots yield if every router relays what it should.
func (t *tree) decision(cost float64) plugins.Decision {
	plan := t.snapshot.Plan()
	var throughputs []float64
	var total, utility float64
	for i := range t.routers {
		r := &t.routers[i]
		plan.Nodes[i].LocalSlots, plan.Nodes[i].RelaySlots = r.local, r.relay
		if !r.Gateway && r.Clients > 0 {
			packets := r.local * r.deliveredRate()
			throughputs = append(throughputs, packets)
			total, utility = total+packets, utility+valuation(r.clients, packets)-cost*packets
		}
	}
	return plugins.Decision{Plan: plan, Converged: true, Metrics: map[string]float64{
		"utility": utility, "packets_per_frame": total, "jain": mechanism.Jain(throughputs),
		"packets_per_router": total / float64(max(1, len(throughputs))),
	}}
}
