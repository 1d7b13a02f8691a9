package plugins

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"

	"github.com/meshalloc/meshalloc/hal"
)

var validName = regexp.MustCompile(`^[a-z][a-z0-9_-]{0,63}$`)

// CheckName says whether a mechanism may have this name.
func CheckName(name string) error {
	if !validName.MatchString(name) {
		return fmt.Errorf("the name %q must be a lower-case letter and up to 63 more letters, digits, '-' or '_'", name)
	}
	return nil
}

// Check says what keeps a host from using a mechanism so described.
func (info Info) Check() error {
	if err := CheckName(info.Name); err != nil {
		return err
	}
	if len(info.Decides) == 0 {
		return errors.New("it decides nothing")
	}
	resources := []hal.Resource{hal.BackboneRadios, hal.AccessRadios, hal.Subchannels, hal.Slots}
	for _, resource := range info.Decides {
		if !slices.Contains(resources, resource) {
			return fmt.Errorf("it decides %q, which is none of %v", resource, resources)
		}
	}
	needs := []Need{NeedGateway, NeedPositions, NeedDemands}
	for _, need := range info.Needs {
		if !slices.Contains(needs, need) {
			return fmt.Errorf("it needs %q, which is none of %v", need, needs)
		}
	}
	for i, param := range info.Params {
		if param.Name == "" || slices.ContainsFunc(info.Params[:i], func(p Param) bool { return p.Name == param.Name }) {
			return fmt.Errorf("parameter %d needs a name of its own, not %q", i+1, param.Name)
		}
		if _, err := param.canonical(param.Default); err != nil {
			return fmt.Errorf("the default of parameter %q: %w", param.Name, err)
		}
	}
	return nil
}

// CheckNeeds says which of the mechanism's needs a network does not meet.
func (info Info) CheckNeeds(s hal.Snapshot) error {
	if slices.Contains(info.Needs, NeedGateway) && !slices.ContainsFunc(s.Nodes, func(n hal.Node) bool { return n.Gateway }) {
		return errors.New("it needs a gateway, and no node is one")
	}
	if i := slices.IndexFunc(s.Nodes, func(n hal.Node) bool { return n.Position == nil && !n.Down }); i >= 0 && slices.Contains(info.Needs, NeedPositions) {
		return fmt.Errorf("it needs positions, and node %q has none", s.Nodes[i].ID)
	}
	if slices.Contains(info.Needs, NeedDemands) && len(s.Demands) == 0 {
		return errors.New("it needs demands, and the network has none")
	}
	return nil
}

// Check says why a host would refuse the decision as an answer about a network.
func (d Decision) Check(s hal.Snapshot) error {
	if err := s.Validate(d.Plan); err != nil {
		return err
	}
	if name, found := firstNotFinite(d.Metrics); found {
		return fmt.Errorf("metric %q is %v", name, d.Metrics[name])
	}
	for _, step := range d.Trace {
		if name, found := firstNotFinite(step.Values); found {
			return fmt.Errorf("trace step %d: value %q is %v", step.Step, name, step.Values[name])
		}
		for name, series := range step.Series {
			if len(series) != len(step.Nodes) || slices.ContainsFunc(series, notFinite) {
				return fmt.Errorf("trace step %d: series %q must have one finite value for each of %d nodes", step.Step, name, len(step.Nodes))
			}
		}
	}
	return nil
}

func notFinite(value float64) bool { return math.IsNaN(value) || math.IsInf(value, 0) }

func firstNotFinite(values map[string]float64) (string, bool) {
	for _, name := range slices.Sorted(maps.Keys(values)) {
		if notFinite(values[name]) {
			return name, true
		}
	}
	return "", false
}
