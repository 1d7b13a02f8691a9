// Package haltest is the suite that every hal.Backend passes.
package haltest

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/meshalloc/meshalloc/hal"
)

// Run drives a backend through its contract, and leaves it on the plan that it
// found. sleep lets the backend's time pass; nil means real time.
//
// The network must reach its gateway. Its backbone radios must all be able to
// take one channel that is not in use.
func Run(t *testing.T, backend hal.Backend, sleep func(context.Context, time.Duration) error) {
	t.Helper()
	if sleep == nil {
		sleep = func(_ context.Context, d time.Duration) error { time.Sleep(d); return nil }
	}
	capabilities, err := backend.Capabilities(t.Context())
	if err != nil || capabilities.Name == "" || len(capabilities.Enforces) == 0 || capabilities.Settle < 0 {
		t.Fatalf("capabilities: %+v, %v", capabilities, err)
	}
	for _, check := range []struct {
		name string
		run  func(subject)
	}{
		{"snapshot", subject.snapshotIsWellFormed},
		{"invalid plans change nothing", subject.invalidPlans},
		{"rollback restores", subject.rollbackRestores},
		{"confirm keeps", subject.confirmKeeps},
		{"a partition is caught", subject.partition},
	} {
		if !t.Run(check.name, func(t *testing.T) { check.run(subject{t, backend, capabilities, sleep}) }) {
			return
		}
	}
}

type subject struct {
	*testing.T
	backend      hal.Backend
	capabilities hal.Capabilities
	sleep        func(context.Context, time.Duration) error
}

func (s subject) must(what string, err error) {
	s.Helper()
	if err != nil {
		s.Fatalf("%s: %v", what, err)
	}
}

func (s subject) snapshot() hal.Snapshot {
	s.Helper()
	snapshot, err := s.backend.Snapshot(s.Context())
	s.must("Snapshot", err)
	return snapshot
}

func (s subject) wantInForce(when string, want hal.Plan) {
	s.Helper()
	if got := s.snapshot().Plan(); !got.Equal(want) {
		s.Fatalf("%s, in force is\n%v, want\n%v", when, got, want)
	}
}

// try applies a plan, lets it settle and verifies it.
func (s subject) try(plan hal.Plan) error {
	if err := s.backend.Apply(s.Context(), plan); err != nil {
		return err
	}
	s.must("sleep", s.sleep(s.Context(), s.capabilities.Settle))
	return s.backend.Verify(s.Context())
}

func (s subject) snapshotIsWellFormed() {
	first := s.snapshot()
	if len(first.Nodes) == 0 || len(first.Index()) != len(first.Nodes) {
		s.Fatalf("there must be nodes, with ids of their own: %+v", first.Nodes)
	}
	s.must("the plan in force", first.Validate(first.Plan()))
	seen := map[[2]int]bool{}
	for _, link := range slices.Concat(first.Links, first.Interferers) {
		if link.A < 0 || link.A >= link.B || link.B >= len(first.Nodes) || seen[[2]int{link.A, link.B}] || math.IsNaN(link.LossDB) {
			s.Errorf("bad or repeated link %+v", link)
		}
		seen[[2]int{link.A, link.B}] = true
	}
	inForce := first.Plan()
	for _, node := range first.Nodes {
		for r, radio := range node.Radios {
			if !slices.IsSorted(radio.Channels) || !slices.IsSorted(radio.PowersDBm) || len(radio.Channels) == 0 || len(radio.PowersDBm) == 0 {
				s.Errorf("node %s: a radio's choices must rise and not be empty: %+v", node.ID, radio)
			}
			node.Radios[r].Channel++
		}
	}
	s.wantInForce("after the caller wrote on its snapshot", inForce)
	s.must("sleep", s.sleep(s.Context(), 10*time.Millisecond))
	if second := s.snapshot(); second.Time <= first.Time {
		s.Errorf("time went from %v to %v", first.Time, second.Time)
	}
}

func (s subject) invalidPlans() {
	before := s.snapshot()
	spoilers := map[string]func(*hal.NodePlan){
		"an unknown node":      func(n *hal.NodePlan) { n.ID = "no such node" },
		"a radio too many":     func(n *hal.NodePlan) { n.Radios = append(n.Radios, hal.RadioPlan{}) },
		"a missing subchannel": func(n *hal.NodePlan) { n.Subchannels = []int{before.Medium.Subchannels} },
		"NaN slots":            func(n *hal.NodePlan) { n.LocalSlots = math.NaN() },
	}
	last := len(before.Nodes) - 1
	if len(before.Nodes[last].Radios) > 0 {
		spoilers["an illegal channel"] = func(n *hal.NodePlan) { n.Radios[0].Channel = 15 }
		spoilers["an illegal power"] = func(n *hal.NodePlan) { n.Radios[0].PowerDBm = 99 }
	}
	for name, spoil := range spoilers {
		plan := s.another(before)
		spoil(&plan.Nodes[last])
		if err := s.backend.Apply(s.Context(), plan); !errors.Is(err, hal.ErrInvalidPlan) {
			s.Errorf("%s: got %v, want ErrInvalidPlan", name, err)
		}
		s.wantInForce("after "+name, before.Plan())
	}
}

func (s subject) rollbackRestores() {
	before := s.snapshot()
	s.must("Rollback with nothing on trial", s.backend.Rollback(s.Context()))
	plan := s.another(before)
	s.must("the trial", s.try(plan))
	s.wantInForce("on trial", plan)
	s.must("Rollback", s.backend.Rollback(s.Context()))
	s.wantInForce("after Rollback", before.Plan())
}

func (s subject) confirmKeeps() {
	before := s.snapshot()
	for _, plan := range []hal.Plan{s.another(before), {}, before.Plan()} {
		want := s.snapshot().With(plan).Plan()
		s.must("the trial", s.try(plan))
		s.must("Confirm", s.backend.Confirm(s.Context()))
		s.must("Rollback after Confirm", s.backend.Rollback(s.Context()))
		s.wantInForce("after Confirm", want)
	}
}

func (s subject) partition() {
	before := s.snapshot()
	reached := before.Reachable()
	victim := len(reached) - 1
	if !reached[victim] || before.Nodes[victim].Gateway {
		s.Skip("the last node does not depend on backbone radios")
	}
	part := before.Plan().Nodes[victim]
	for _, r := range before.Nodes[victim].RadiosOf(hal.RoleBackbone) {
		part.Radios[r].Channel = s.freeChannel(before, before.Nodes[victim].Radios[r])
	}
	if err := s.try(hal.Plan{Nodes: []hal.NodePlan{part}}); !errors.Is(err, hal.ErrUnreachable) {
		s.Errorf("got %v, want ErrUnreachable", err)
	}
	s.must("Rollback", s.backend.Rollback(s.Context()))
	s.wantInForce("after Rollback", before.Plan())
}

// another returns a plan that changes every resource that is enforced, and keeps every link.
func (s subject) another(before hal.Snapshot) hal.Plan {
	plan := before.Plan()
	enforces := func(resource hal.Resource) bool { return slices.Contains(s.capabilities.Enforces, resource) }
	moved := 0
	for i, node := range before.Nodes {
		part := &plan.Nodes[i]
		for r, radio := range node.Radios {
			if moved == 0 {
				moved = radio.Channel
			}
			if radio.Channel == moved && enforces(radio.Role.Resource()) {
				part.Radios[r] = hal.RadioPlan{Channel: s.freeChannel(before, radio), PowerDBm: radio.PowersDBm[len(radio.PowersDBm)-1]}
			}
		}
		if total := before.Medium.Subchannels; enforces(hal.Subchannels) {
			part.Subchannels = nil
			for subchannel := range (total + 1) / 2 {
				part.Subchannels = append(part.Subchannels, subchannel)
			}
		}
		if enforces(hal.Slots) {
			part.LocalSlots, part.RelaySlots = float64(before.Medium.Slots)/2, float64(before.Medium.Slots)/4
		}
	}
	if plan.Equal(before.Plan()) {
		s.Fatal("the network leaves nothing to change")
	}
	return plan
}

func (s subject) freeChannel(network hal.Snapshot, radio hal.Radio) int {
	for _, channel := range slices.Backward(radio.Channels) {
		inUse := slices.ContainsFunc(network.Nodes, func(node hal.Node) bool {
			return slices.ContainsFunc(node.Radios, func(other hal.Radio) bool { return other.Channel == channel })
		})
		if !inUse {
			return channel
		}
	}
	s.Fatalf("every channel of %v is in use", radio.Channels)
	return 0
}
