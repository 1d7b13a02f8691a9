package topology

import (
	"fmt"
	"math"
	"slices"

	"github.com/meshalloc/meshalloc/hal"
)

const (
	metresPerDegree = 111_195
	// strayM from the middle of a community's map, a position is a mistake in
	// somebody's settings, and too far for a flat projection anyway.
	strayM = 200_000
	// farthestM matches what a scenario accepts.
	farthestM = 1e8
)

// project turns degrees into metres east and north of the median node, to 10 cm.
func (s *source) project() error {
	var longitudes, latitudes []float64
	for _, node := range s.Nodes {
		switch at := node.Position; {
		case at == nil:
		case s.geographic && s.format == "CSV" && (math.Abs(at.Y) > 90 || math.Abs(at.X) > 180):
			return fmt.Errorf("node %q is at latitude %v, longitude %v, which is not on Earth; for metres, call the columns x and y", node.ID, at.Y, at.X)
		case max(math.Abs(at.X), math.Abs(at.Y)) > farthestM:
			return fmt.Errorf("node %q has a coordinate beyond the limit of %v", node.ID, farthestM)
		case *at != hal.Position{}:
			longitudes, latitudes = append(longitudes, at.X), append(latitudes, at.Y)
		}
	}
	if !s.geographic {
		return nil
	}
	middle, strays := hal.Position{X: median(longitudes), Y: median(latitudes)}, 0
	for i, node := range s.Nodes {
		if node.Position == nil {
			continue
		}
		east := math.Remainder(node.Position.X-middle.X, 360) * metresPerDegree * math.Cos(middle.Y*math.Pi/180)
		north := (node.Position.Y - middle.Y) * metresPerDegree
		// Adding 0 turns a negative zero into a plain one.
		s.Nodes[i].Position = &hal.Position{X: math.Round(east*10)/10 + 0, Y: math.Round(north*10)/10 + 0}
		if math.Hypot(east, north) > strayM {
			s.Nodes[i].Position = nil
			strays++
		}
	}
	if strays > 0 {
		s.notef("left out %s more than %d km from the others", count(strays, "position"), strayM/1000)
	}
	return nil
}

func median(values []float64) float64 {
	if len(values) == 0 {
		return 0
	}
	slices.Sort(values)
	return values[len(values)/2]
}
