package topology

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/scenarios/internal/textfile"
)

// A loose value is text, a number or a truth value, kept as written. Maps differ
// in which they use for ids, flags and coordinates.
type loose string

func (l *loose) UnmarshalJSON(data []byte) error {
	switch data[0] {
	case '"':
		return json.Unmarshal(data, (*string)(l))
	case '{', '[', 'n':
	default:
		*l = loose(data)
	}
	return nil
}

func (l loose) lower() string { return strings.ToLower(strings.TrimSpace(string(l))) }

func isTrue(text string) bool {
	return slices.Contains([]string{"true", "yes", "y", "1", "x", "gateway"}, strings.ToLower(strings.TrimSpace(text)))
}

// jsonFile has the keys of meshviewer, NetJSON and GeoJSON at once.
type jsonFile struct {
	Type     loose
	Nodes    []jsonNode
	Links    []jsonLink
	Features []feature
}

type jsonNode struct {
	NodeID     loose `json:"node_id"`
	ID         loose
	IsGateway  loose `json:"is_gateway"`
	IsOnline   loose `json:"is_online"`
	Location   location
	Properties properties
}

type jsonLink struct {
	Source, Target, Type loose
	Properties           properties
}

type properties struct {
	ID, Name, Type, Status   loose
	From, To, Source, Target loose
	Gateway                  loose
	IsGateway                loose `json:"is_gateway"`
	Location                 location
}

type location struct{ Latitude, Lat, Longitude, Lon, Lng loose }

// UnmarshalJSON takes anything but an object for no location: a street address, say.
func (l *location) UnmarshalJSON(data []byte) error {
	type plain location
	if data[0] != '{' {
		return nil
	}
	return json.Unmarshal(data, (*plain)(l))
}

func (l location) position() (*hal.Position, error) {
	latitude, longitude := cmp.Or(l.Latitude, l.Lat), cmp.Or(l.Longitude, l.Lon, l.Lng)
	return readPosition(string(longitude), string(latitude), true)
}

// readPosition returns nil where both coordinates are blank.
func readPosition(x, y string, commaIsDecimal bool) (*hal.Position, error) {
	if strings.TrimSpace(x+y) == "" {
		return nil, nil
	}
	east, errX := textfile.Number(x, commaIsDecimal)
	north, errY := textfile.Number(y, commaIsDecimal)
	return &hal.Position{X: east, Y: north}, cmp.Or(errX, errY)
}

func (p properties) gateway() bool { return isTrue(string(cmp.Or(p.Gateway, p.IsGateway))) }

// notRadio returns the first of the words that rules a radio link out.
func notRadio(words ...loose) string {
	others := []string{"vpn", "tunnel", "other", "fiber", "fibre", "ethernet", "cable", "wired", "planned", "dead", "down"}
	for _, word := range words {
		if slices.Contains(others, word.lower()) {
			return word.lower()
		}
	}
	return ""
}

func readJSON(text string) (*source, error) {
	var file jsonFile
	if err := json.Unmarshal([]byte(text), &file); err != nil {
		return nil, describeJSONError(text, err)
	}
	switch {
	case file.Type.lower() == "featurecollection":
		return readGeoJSON(file.Features)
	case file.Type.lower() == "networkgraph":
		return readNodesAndLinks("NetJSON", file)
	case file.Type == "" && slices.ContainsFunc(file.Nodes, func(n jsonNode) bool { return n.NodeID != "" }):
		return readNodesAndLinks("meshviewer", file)
	}
	return nil, errors.New("this JSON is none of meshviewer (nodes with node_id), NetJSON (type NetworkGraph) and GeoJSON (type FeatureCollection)")
}

func describeJSONError(text string, err error) error {
	line := func(offset int64) int { return 1 + strings.Count(text[:min(int(offset), len(text))], "\n") }
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		return fmt.Errorf("line %d: not valid JSON: %w", line(syntax.Offset), err)
	}
	if mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return fmt.Errorf("line %d: %s is a JSON %s, which it is not in meshviewer, NetJSON or GeoJSON",
			line(mismatch.Offset), cmp.Or(strings.ToLower(mismatch.Field), "the file"), mismatch.Value)
	}
	return err
}

func readNodesAndLinks(format string, file jsonFile) (*source, error) {
	s := &source{format: format, geographic: true}
	offline := 0
	for i, n := range file.Nodes {
		id := string(cmp.Or(n.NodeID, n.ID))
		if id == "" {
			return nil, fmt.Errorf("node %d has no id", i+1)
		}
		position, err := cmp.Or(n.Location, n.Properties.Location).position()
		if err != nil {
			return nil, fmt.Errorf("the location of node %q: %w", id, err)
		}
		if n.IsOnline.lower() == "false" {
			offline++
		}
		s.Nodes = append(s.Nodes, Node{id, position, isTrue(string(n.IsGateway)) || n.Properties.gateway()})
	}
	if offline > 0 {
		s.notef("the file marks %s as offline; they count like the others", count(offline, "node"))
	}
	for _, l := range file.Links {
		link := Link{string(l.Source), string(l.Target), notRadio(l.Type, l.Properties.Type, l.Properties.Status)}
		// Meshviewer names its radio links, so all others are something else.
		if kind := l.Type.lower(); format == "meshviewer" && kind != "wifi" && kind != "wireless" {
			link.notRadio = cmp.Or(textfile.Shorten(kind), "untyped")
		}
		s.Links = append(s.Links, link)
	}
	return s, nil
}

type feature struct {
	ID       loose
	Geometry struct {
		Type        loose
		Coordinates json.RawMessage
	}
	Properties properties
}

func readGeoJSON(features []feature) (*source, error) {
	s := &source{format: "GeoJSON", geographic: true}
	at, others := map[hal.Position]string{}, 0
	var lines []feature
	for i, f := range features {
		p := f.Properties
		switch kind := f.Geometry.Type.lower(); {
		case kind == "point":
			var point [2]loose
			_ = json.Unmarshal(f.Geometry.Coordinates, &point) // what it leaves blank is refused next
			position, err := readPosition(string(point[0]), string(point[1]), true)
			if err != nil || position == nil {
				return nil, fmt.Errorf("feature %d: a Point needs a longitude and a latitude", i+1)
			}
			node := Node{string(cmp.Or(p.ID, f.ID, p.Name, loose("n"+strconv.Itoa(len(s.Nodes))))), position, p.gateway()}
			s.Nodes, at[*node.Position] = append(s.Nodes, node), node.ID
		case kind == "linestring" || kind == "" && cmp.Or(p.From, p.Source) != "":
			lines = append(lines, f)
		default:
			others++
		}
	}
	for _, f := range lines {
		p := f.Properties
		link := Link{string(cmp.Or(p.From, p.Source)), string(cmp.Or(p.To, p.Target)), notRadio(p.Type, p.Status)}
		var points [][2]float64
		if link.A == "" && link.B == "" && json.Unmarshal(f.Geometry.Coordinates, &points) == nil && len(points) > 1 {
			first, last := points[0], points[len(points)-1]
			link.A, link.B = at[hal.Position{X: first[0], Y: first[1]}], at[hal.Position{X: last[0], Y: last[1]}]
		}
		s.Links = append(s.Links, link)
	}
	if others > 0 {
		s.notef("left out %s that are neither points nor lines", count(others, "feature"))
	}
	return s, nil
}
