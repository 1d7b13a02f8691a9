// Package topology reads the network maps that communities publish, and says
// what it kept, assumed and left out.
package topology

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/scenarios/internal/textfile"
)

const mostMB = 64

// Options choose what to take from a file.
type Options struct {
	// AllIslands keeps more than the largest connected part.
	AllIslands bool
	// AllLinks takes cables and tunnels for radio links; ByGeometry ignores every link.
	AllLinks, ByGeometry bool
	// RangeM joins the nodes of a file that has no links.
	RangeM    float64
	MostNodes int
}

// A Graph is an imported network.
type Graph struct {
	Nodes []Node
	// Links is nil if neighbours follow from positions.
	Links []Link
	Notes []string
}

// A Node is a router. Until a graph is finished, a geographic Position holds
// degrees of longitude in X and of latitude in Y.
type Node struct {
	ID       string
	Position *hal.Position
	Gateway  bool
}

// A Link joins two ids.
type Link struct {
	A, B string
	// notRadio is the link's type, if that is a cable, a tunnel or a mere plan.
	notRadio string
}

// A source is a file as its format's reader found it.
type source struct {
	Graph
	format     string
	geographic bool
}

func (g *Graph) notef(format string, args ...any) {
	g.Notes = append(g.Notes, fmt.Sprintf(format, args...))
}

// Read imports a file, whose format it tells from the content.
func Read(path string, options Options) (*Graph, error) {
	data, err := textfile.Read(path, mostMB)
	if err != nil {
		return nil, err
	}
	graph, err := Parse(data, options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	graph.Notes[0] = filepath.Base(path) + ": " + graph.Notes[0]
	return graph, nil
}

// Parse is Read for a file in memory.
func Parse(data []byte, options Options) (*Graph, error) {
	text, guessed, err := textfile.Decode(data)
	if err != nil {
		return nil, err
	}
	var s *source
	switch start := strings.TrimSpace(text); {
	case start == "":
		return nil, errors.New("the file is empty")
	case start[0] == '{' || start[0] == '[':
		s, err = readJSON(text)
	default:
		s, err = readCSV(text)
	}
	switch {
	case err != nil:
		return nil, err
	case len(s.Nodes) == 0:
		return nil, fmt.Errorf("this %s file has no nodes", s.format)
	case len(s.Nodes) > options.MostNodes:
		return nil, fmt.Errorf("%d nodes are more than the limit of %d", len(s.Nodes), options.MostNodes)
	}
	s.Notes = append([]string{fmt.Sprintf("%s with %s and %s", s.format, count(len(s.Nodes), "node"), count(len(s.Links), "link"))}, s.Notes...)
	if guessed {
		s.notef("the file %s", textfile.GuessNote)
	}
	return &s.Graph, s.finish(options)
}

func count(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
