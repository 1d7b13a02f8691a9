package topology

import (
	"fmt"
	"math"
	"strings"
	"testing"
)

var options = Options{RangeM: 150, MostNodes: 1000}

// outline writes a graph as "a*(0,0) b | a-b", with a star for a gateway.
func outline(g *Graph) string {
	var parts []string
	for _, node := range g.Nodes {
		part := node.ID
		if node.Gateway {
			part += "*"
		}
		if node.Position != nil {
			part += fmt.Sprintf("(%.0f,%.0f)", node.Position.X, node.Position.Y)
		}
		parts = append(parts, part)
	}
	parts = append(parts, "|")
	for _, link := range g.Links {
		parts = append(parts, link.A+"-"+link.B)
	}
	return strings.Join(parts, " ")
}

const twoRoofs = "a*(0,0) b(100,12) |"

var files = []struct {
	name, text, want string
	notes            []string
}{
	{"meshviewer", `{"nodes": [
		{"node_id": "a", "is_gateway": true, "location": {"latitude": 60, "longitude": 10}},
		{"node_id": "b", "is_online": false, "location": {"latitude": 60.001, "longitude": 10.002}},
		{"node_id": "c", "location": {}}, {"node_id": "d", "location": {"latitude": 5, "longitude": 5}},
		{"node_id": "e"}, {"node_id": "f"}, {"node_id": "g"}], "links": [
		{"type": "wifi", "source": "a", "target": "b"}, {"type": "wifi", "source": "b", "target": "a"}, {"type": "wifi", "source": "b", "target": "c"},
		{"type": "wifi", "source": "c", "target": "d"}, {"type": "vpn", "source": "a", "target": "e"}, {"type": "wifi", "source": "e", "target": "f"},
		{"type": "wifi", "source": "a", "target": "gone"}]}`,
		"a*(0,0) b(111,111) c d | a-b b-c c-d",
		[]string{"1 of type vpn, 1 parallel to another, 1 to a node that is not in the file", "2 in 1 other island, 1 with no neighbour", "1 position more than", "1 node as offline", "on 3 links"}},
	{"NetJSON", `{"type": "NetworkGraph", "nodes": [{"id": 1e3}, {"id": "007"}, {"id": "c"}], "links": [{"source": 1e3, "target": "007"}, {"source": "c", "target": "007"}]}`,
		"1e3 007* c | 1e3-007 007-c", []string{`assumed that "007"`, "3 nodes with no position"}},
	{"GeoJSON", `{"type": "FeatureCollection", "features": [
		{"geometry": {"type": "Point", "coordinates": [0.001, 0, 30]}, "properties": {"name": "a", "gateway": true}},
		{"geometry": {"type": "Point", "coordinates": [0.002, 0]}, "id": 2},
		{"geometry": {"type": "LineString", "coordinates": [[0.001, 0, 30], [0.002, 0]]}},
		{"geometry": null, "properties": {"from": 2, "to": 9}}, {"geometry": {"type": "Polygon"}}]}`,
		"a*(-111,0) 2(0,0) | a-2", []string{"1 to a node that is not in the file", "neither points nor lines"}},
	{"CSV", "id,x,y,height\na,0,0,5\nb,100.25,12,\nc,900,0,\n", twoRoofs, []string{"the columns height", "1 with no neighbour"}},
	{"CSV from a spreadsheet", "\ufeffOur roofs;;\r\n;;\r\nNAME;X (m);Y (m)\r\na;0;0\r\n;;\r\n b ;100,250;12\r\n", twoRoofs, nil},
	{"CSV with tabs", "y\tx\tnode\n0\t0\ta\n12\t100.25\tb", twoRoofs, nil},
	{"CSV in degrees", "Lat,Lng\n\"0,001\",0\n0.002,0", "n0*(0,-111) n1(0,0) |", []string{"assumed the ids"}},
}

func TestFormats(t *testing.T) {
	for _, f := range files {
		graph, err := Parse([]byte(f.text), options)
		if err != nil {
			t.Errorf("%s: %v", f.name, err)
			continue
		}
		if got := outline(graph); got != f.want {
			t.Errorf("%s:\n got %s\nwant %s", f.name, got, f.want)
		}
		for _, note := range f.notes {
			if all := strings.Join(graph.Notes, "\n"); !strings.Contains(all, note) {
				t.Errorf("%s: no note says %q:\n%s", f.name, note, all)
			}
		}
	}
}

var refusals = map[string]string{
	" ":                             "empty",
	"{\n\"nodes\": [,]}":            "line 2: not valid JSON",
	`{"nodes": {"a": 1}}`:           "nodes is a JSON object",
	`{"hello": 1}`:                  "none of meshviewer",
	`{"type": "NetworkGraph"}`:      "has no nodes",
	`{"nodes": [{"node_id": "a"}]}`: "neither links nor positions",
	`{"nodes": [{"node_id": "a"}, {"node_id": "b"}], "links": [{"source": "a", "target": "b", "type": "vpn"}]}`: "no radio links, only 1 of type vpn",
	"a,b\n1,2":                              "no header with x and y",
	"id,x,y,x\na,1,2,3":                     `the column "x" twice`,
	"id,x,y\na,0,0\na,1,1":                  `the id "a" belongs to two nodes`,
	"id,x,y\na,0,0\nb,1,5,2":                "line 3: 4 values under 3 headers",
	"id,x,y\na,\"1,500\",0":                 `line 2: the position of "a": "1,500" is ambiguous`,
	"id;x;y\na;1.500;0":                     `line 2: "1.500" is ambiguous`,
	"id,x,y\na,NaN,0":                       "not a number",
	"id,x,y\n,1,0":                          "line 2: the id is empty",
	"id,x,y\na,0,0\nb,900,0":                "no two nodes are within 150 m",
	"id,lat,lon\na,500,0":                   "not on Earth",
	"x,y\n" + strings.Repeat("1,1\n", 1001): "limit of 1000",
	strings.Repeat("[", 20000):              "exceeded max depth",
}

func TestRefusals(t *testing.T) {
	for text, want := range refusals {
		if _, err := Parse([]byte(text), options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q:\n got %v\nwant %s", text, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, file := range files {
		f.Add(file.text, false)
	}
	for text := range refusals {
		f.Add(text, true)
	}
	f.Fuzz(func(t *testing.T, text string, all bool) {
		graph, err := Parse([]byte(text), Options{AllIslands: all, RangeM: 150, MostNodes: 1000})
		if err != nil {
			return
		}
		ids, gateways := map[string]bool{}, 0
		for _, node := range graph.Nodes {
			if at := node.Position; ids[node.ID] || at != nil && !(math.Hypot(at.X, at.Y) < 2*farthestM) {
				t.Errorf("bad node %+v", node)
			}
			if ids[node.ID] = true; node.Gateway {
				gateways++
			}
		}
		for _, link := range graph.Links {
			if !ids[link.A] || !ids[link.B] || link.A == link.B {
				t.Errorf("bad link %+v", link)
			}
		}
		if gateways == 0 {
			t.Error("no gateway")
		}
	})
}
