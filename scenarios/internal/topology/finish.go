package topology

import (
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// finish reduces what a file holds to a network that can be emulated.
func (s *source) finish(options Options) error {
	index := make(map[string]int, len(s.Nodes))
	for i, node := range s.Nodes {
		if _, taken := index[node.ID]; taken {
			return fmt.Errorf("the id %q belongs to two nodes", node.ID)
		}
		index[node.ID] = i
	}
	if options.ByGeometry && len(s.Links) > 0 {
		s.notef("left out every link, as asked")
		s.Links = nil
	}
	var pairs [][2]int
	if len(s.Links) > 0 {
		var err error
		if pairs, err = s.sortOutLinks(index, options.AllLinks); err != nil {
			return err
		}
	}
	if err := s.project(); err != nil {
		return err
	}
	var parts *islands
	if pairs == nil {
		if !slices.ContainsFunc(s.Nodes, func(n Node) bool { return n.Position != nil }) {
			return errors.New("the nodes have neither links nor positions, so nothing says who hears whom")
		}
		parts = s.joinWithin(options.RangeM)
		s.notef("assumed that nodes within %.0f m, the medium's range, are neighbours", options.RangeM)
	} else {
		parts = newIslands(len(s.Nodes))
		for _, pair := range pairs {
			parts.join(pair[0], pair[1])
		}
	}
	if err := s.keep(parts, pairs, options); err != nil {
		return err
	}
	s.noteGaps(options.RangeM)
	return nil
}

// sortOutLinks returns the pairs of nodes that a radio link joins, each once.
func (s *source) sortOutLinks(index map[string]int, allLinks bool) ([][2]int, error) {
	var pairs [][2]int
	seen, left := map[[2]int]bool{}, map[string]int{}
	for _, link := range s.Links {
		a, knownA := index[link.A]
		b, knownB := index[link.B]
		pair := [2]int{min(a, b), max(a, b)}
		switch {
		case !knownA || !knownB:
			left["to a node that is not in the file"]++
		case link.notRadio != "" && !allLinks:
			left["of type "+link.notRadio]++
		case a == b:
			left["from a node to itself"]++
		case seen[pair]:
			left["parallel to another"]++
		default:
			seen[pair], pairs = true, append(pairs, pair)
		}
	}
	var reasons []string
	for _, reason := range slices.Sorted(maps.Keys(left)) {
		reasons = append(reasons, fmt.Sprintf("%d %s", left[reason], reason))
	}
	if pairs == nil {
		return nil, fmt.Errorf("it has no radio links, only %s; --set topology.links=geometry takes neighbours from positions, and topology.links=all takes every link",
			strings.Join(reasons, ", "))
	}
	if reasons != nil {
		s.notef("left out %s: %s", count(len(s.Links)-len(pairs), "link"), strings.Join(reasons, ", "))
	}
	return pairs, nil
}

// keep drops the islands that are not wanted, and makes sure of a gateway.
func (s *source) keep(parts *islands, pairs [][2]int, options Options) error {
	largest, islandCount, alone := parts.census()
	if parts.size[largest] < 2 {
		return fmt.Errorf("no two nodes are within %.0f m, the medium's range; lower medium.path_loss.exponent, or raise the power", options.RangeM)
	}
	kept := func(i int) bool {
		if options.AllIslands {
			return pairs != nil || s.Nodes[i].Position != nil
		}
		return parts.root(i) == largest
	}
	s.Links = nil
	for _, pair := range pairs {
		if kept(pair[0]) {
			s.Links = append(s.Links, Link{A: s.Nodes[pair[0]].ID, B: s.Nodes[pair[1]].ID})
		}
	}
	var nodes []Node
	best, bestDegree, gateways := 0, -1, 0
	for i, node := range s.Nodes {
		if !kept(i) {
			continue
		}
		if parts.root(i) == largest && parts.degree[i] > bestDegree {
			best, bestDegree = len(nodes), parts.degree[i]
		}
		if nodes = append(nodes, node); node.Gateway {
			gateways++
		}
	}
	what := count(len(nodes), "node")
	if pairs != nil {
		what += ", " + count(len(s.Links), "radio link")
	}
	what += ", " + count(gateways, "gateway")
	switch left := len(s.Nodes) - len(nodes); {
	case left == 0:
		s.notef("kept all: %s, in %s", what, count(islandCount+alone, "island"))
	case options.AllIslands:
		s.notef("kept %s; left out %s with no position", what, count(left, "node"))
	default:
		s.notef("kept the largest island: %s", what)
		s.notef("left out %s: %d in %s, %d with no neighbour (--set topology.island=all keeps them)",
			count(left, "node"), left-alone, count(islandCount-1, "other island"), alone)
	}
	if gateways == 0 {
		nodes[best].Gateway = true
		s.notef("assumed that %q, which has the most neighbours, is the gateway", nodes[best].ID)
	}
	s.Nodes = nodes
	return nil
}

// noteGaps says where the emulator has to assume a loss.
func (s *source) noteGaps(rangeM float64) {
	if s.Links == nil {
		return
	}
	at, unplaced := map[string]Node{}, 0
	for _, node := range s.Nodes {
		if at[node.ID] = node; node.Position == nil {
			unplaced++
		}
	}
	assumed, longestM := 0, 0.0
	for _, link := range s.Links {
		a, b := at[link.A].Position, at[link.B].Position
		if a == nil || b == nil || a.DistanceM(*b) > rangeM {
			assumed++
		}
		if a != nil && b != nil {
			longestM = max(longestM, a.DistanceM(*b))
		}
	}
	if unplaced > 0 {
		s.notef("assumed that the %s with no position interfere only along their links", count(unplaced, "node"))
	}
	if assumed > 0 && longestM > rangeM {
		s.notef("assumed a good signal on %s with an end unplaced or beyond the range of %.0f m (the longest is %.0f m)", count(assumed, "link"), rangeM, longestM)
	} else if assumed > 0 {
		s.notef("assumed a good signal on %s with an end unplaced", count(assumed, "link"))
	}
}
