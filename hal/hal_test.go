package hal_test

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/meshalloc/meshalloc/hal"
)

// chain is gw - a - b, each with a backbone radio and an access point on channel 1.
func chain() hal.Snapshot {
	s := hal.Snapshot{Medium: hal.DefaultMedium(), Links: []hal.Link{{A: 0, B: 1}, {A: 1, B: 2}}}
	s.Medium.Subchannels, s.Medium.Slots = 4, 10
	for _, id := range []string{"gw", "a", "b"} {
		node := hal.Node{ID: id, Gateway: id == "gw"}
		for _, role := range []hal.Role{hal.RoleBackbone, hal.RoleAP} {
			node.Radios = append(node.Radios, hal.Radio{Role: role, Channels: []int{6, 11}, PowersDBm: []float64{10, 20}, Channel: 1, PowerDBm: 16})
		}
		s.Nodes = append(s.Nodes, node)
	}
	return s
}

func TestValidate(t *testing.T) {
	tune := func(channel int, power float64) func(*hal.NodePlan) {
		return func(n *hal.NodePlan) { n.Radios[0] = hal.RadioPlan{Channel: channel, PowerDBm: power} }
	}
	for name, test := range map[string]struct {
		edit func(*hal.NodePlan)
		want string
	}{
		"in force though not offered": {tune(1, 16), ""},
		"offered":                     {tune(11, 20.005), ""},
		"off":                         {tune(0, 0), ""},
		"radios left alone":           {func(n *hal.NodePlan) { n.Radios = nil }, ""},
		"the whole frame":             {func(n *hal.NodePlan) { n.Subchannels, n.LocalSlots, n.RelaySlots = []int{3, 0}, 6.5, 3.5 }, ""},
		"unknown node":                {func(n *hal.NodePlan) { n.ID = "x" }, `unknown node "x"`},
		"node twice":                  {func(n *hal.NodePlan) { n.ID = "gw" }, "appears twice"},
		"too few radios":              {func(n *hal.NodePlan) { n.Radios = n.Radios[:1] }, "the node has 2"},
		"channel":                     {tune(14, 10), `node "a": radio 0: channel 14`},
		"power":                       {tune(6, 30), "power 30 dBm"},
		"NaN power while off":         {tune(0, math.NaN()), "NaN"},
		"subchannel too high":         {func(n *hal.NodePlan) { n.Subchannels = []int{4} }, "does not exist"},
		"subchannel negative":         {func(n *hal.NodePlan) { n.Subchannels = []int{-1} }, "does not exist"},
		"subchannel twice":            {func(n *hal.NodePlan) { n.Subchannels = []int{1, 1} }, "twice"},
		"negative slots":              {func(n *hal.NodePlan) { n.RelaySlots = -1 }, "not a number of slots"},
		"NaN slots":                   {func(n *hal.NodePlan) { n.LocalSlots = math.NaN() }, "not a number of slots"},
		"too many slots":              {func(n *hal.NodePlan) { n.LocalSlots, n.RelaySlots = 6, 5 }, "exceed"},
	} {
		plan := chain().Plan()
		test.edit(&plan.Nodes[1])
		err := chain().Validate(plan)
		if test.want == "" && err != nil || test.want != "" && (!errors.Is(err, hal.ErrInvalidPlan) || !strings.Contains(err.Error(), test.want)) {
			t.Errorf("%s: got %v, want %q", name, err, test.want)
		}
	}
}

func TestWithTakesOnlyTheNamedResources(t *testing.T) {
	plan := hal.Plan{Nodes: []hal.NodePlan{{ID: "a", Radios: []hal.RadioPlan{{Channel: 6, PowerDBm: 10}, {}}, Subchannels: []int{2, 0}, LocalSlots: 3, RelaySlots: 4}}}
	edits := map[hal.Resource]func(*hal.Node){
		hal.BackboneRadios: func(n *hal.Node) { n.Radios[0].Channel, n.Radios[0].PowerDBm = 6, 10 },
		hal.AccessRadios:   func(n *hal.Node) { n.Radios[1].Channel = 0 },
		hal.Subchannels:    func(n *hal.Node) { n.Subchannels = []int{0, 2} },
		hal.Slots:          func(n *hal.Node) { n.LocalSlots, n.RelaySlots = 3, 4 },
	}
	s, all := chain(), chain()
	for resource, edit := range edits {
		want := chain()
		edit(&want.Nodes[1])
		edit(&all.Nodes[1])
		if diff := cmp.Diff(want, s.With(plan, resource)); diff != "" {
			t.Errorf("%s: %s", resource, diff)
		}
	}
	if diff := cmp.Diff(all, s.With(plan)); diff != "" {
		t.Errorf("all resources: %s", diff)
	}
	if diff := cmp.Diff(chain(), s); diff != "" {
		t.Errorf("the original changed: %s", diff)
	}
}

func TestReachable(t *testing.T) {
	for name, test := range map[string]struct {
		edit func(nodes []hal.Node)
		want []bool
	}{
		"whole":                       {func([]hal.Node) {}, []bool{true, true, true}},
		"access points are no bridge": {func(n []hal.Node) { n[1].Radios[0].Channel = 6 }, []bool{true, false, false}},
		"off is no channel":           {func(n []hal.Node) { n[0].Radios[0].Channel, n[1].Radios[0].Channel = 0, 0 }, []bool{true, false, false}},
		"gateway down":                {func(n []hal.Node) { n[0].Down = true }, []bool{false, false, false}},
		"second gateway":              {func(n []hal.Node) { n[1].Radios[0].Channel, n[2].Gateway = 6, true }, []bool{true, false, true}},
	} {
		s := chain()
		if test.edit(s.Nodes); !slices.Equal(s.Reachable(), test.want) {
			t.Errorf("%s: got %v, want %v", name, s.Reachable(), test.want)
		}
	}
}

func TestCouplingFallsWithSeparation(t *testing.T) {
	for _, m := range []hal.Medium{{Standard: hal.StandardG}, {Standard: hal.StandardB}, {Overlap: hal.OverlapTable}} {
		previous := m.Coupling(0, 50)
		if previous != 1 || m.Coupling(1, 50) < 0.5 || m.Coupling(hal.Orthogonal, 1) > 0.002 || m.Coupling(hal.Separation(36, 40), 1) != 0 {
			t.Errorf("%+v: wrong at the ends", m)
		}
		for separation := 1; separation < 14; separation++ {
			coupling := m.Coupling(separation, 50)
			if coupling > previous || coupling < 0 {
				t.Errorf("%+v: %v at separation %d, after %v", m, coupling, separation, previous)
			}
			previous = coupling
		}
	}
	if table := (hal.Medium{Overlap: hal.OverlapTable}); table.Coupling(2, 75.9) != 1 || table.Coupling(2, 76) != 0 {
		t.Error("channels 2 apart must interfere up to 75.9 m and no further")
	}
}

func TestDistanceFallsBackOnPathLoss(t *testing.T) {
	s := chain()
	link := hal.Link{A: 0, B: 1, LossDB: s.Medium.PathLoss.LossDB(70)}
	if got := s.DistanceM(link); math.Abs(got-70) > 1e-9 {
		t.Errorf("from the loss: %v m, want 70", got)
	}
	s.Nodes[0].Position, s.Nodes[1].Position = &hal.Position{}, &hal.Position{X: 3, Y: 4}
	if got := s.DistanceM(link); got != 5 {
		t.Errorf("from positions: %v m, want 5", got)
	}
}
