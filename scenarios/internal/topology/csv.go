package topology

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/meshalloc/meshalloc/scenarios/internal/textfile"
)

// mostTitleRows may stand above the header.
const mostTitleRows = 20

// Header spellings, in lower case and without anything but letters. Earlier
// spellings win, so a file with both an id and a name uses the id.
var (
	idHeaders        = []string{"id", "nodeid", "node", "name", "nodename", "hostname", "label", "router", "site"}
	gatewayHeaders   = []string{"gateway", "isgateway", "gw"}
	xHeaders         = []string{"x", "xm", "posx", "xpos", "positionx", "xcoord", "xcoordinate", "easting", "east"}
	yHeaders         = []string{"y", "ym", "posy", "ypos", "positiony", "ycoord", "ycoordinate", "northing", "north"}
	latitudeHeaders  = []string{"latitude", "lat", "latdeg", "latitudedeg", "gpslat", "gpslatitude", "breitengrad", "breite", "latitud"}
	longitudeHeaders = []string{"longitude", "lon", "lng", "long", "londeg", "longitudedeg", "gpslon", "gpslongitude", "längengrad", "länge", "longitud"}
)

// A table is a CSV file read up to its header. Absent columns are -1.
type table struct {
	*csv.Reader
	header            []string
	id, gateway, x, y int
	geographic        bool
}

func readCSV(text string) (*source, error) {
	for _, separator := range ",;\t|" {
		t, err := findHeader(text, separator)
		if err != nil {
			return nil, err
		}
		if t != nil {
			return t.readRows()
		}
	}
	return nil, errors.New("not JSON, and as CSV it has no header with x and y, or with latitude and longitude")
}

func findHeader(text string, separator rune) (*table, error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.Comma, reader.FieldsPerRecord, reader.TrimLeadingSpace = separator, -1, separator != '\t'
	for range mostTitleRows {
		row, err := reader.Read()
		if errors.Is(err, io.EOF) {
			break
		}
		names := make([]string, len(row))
		for i, cell := range row {
			names[i] = strings.Join(strings.FieldsFunc(strings.ToLower(cell), func(r rune) bool { return !unicode.IsLetter(r) }), "")
		}
		t := &table{Reader: reader, header: row, id: column(names, idHeaders), gateway: column(names, gatewayHeaders)}
		t.x, t.y = column(names, longitudeHeaders), column(names, latitudeHeaders)
		if t.geographic = t.x >= 0 && t.y >= 0; !t.geographic {
			t.x, t.y = column(names, xHeaders), column(names, yHeaders)
		}
		if t.x < 0 || t.y < 0 {
			continue
		}
		for _, used := range []int{t.id, t.x, t.y} {
			if used >= 0 && slices.Contains(names[used+1:], names[used]) {
				return nil, t.errorf("the header has the column %q twice", strings.TrimSpace(row[used]))
			}
		}
		return t, nil
	}
	return nil, nil
}

func column(names, spellings []string) int {
	for _, spelling := range spellings {
		if i := slices.Index(names, spelling); i >= 0 {
			return i
		}
	}
	return -1
}

func (t *table) errorf(format string, args ...any) error {
	line, _ := t.FieldPos(0)
	return fmt.Errorf("line %d: %w", line, fmt.Errorf(format, args...))
}

func cell(row []string, column int) string {
	if column < 0 || column >= len(row) {
		return ""
	}
	return strings.TrimSpace(row[column])
}

func (t *table) readRows() (*source, error) {
	s := &source{format: "CSV", geographic: t.geographic}
	for {
		row, err := t.Read()
		switch {
		case errors.Is(err, io.EOF):
			t.noteUnused(s)
			return s, nil
		case err != nil:
			return nil, fmt.Errorf("not valid CSV: %w", err)
		case strings.TrimSpace(strings.Join(row, "")) == "" || slices.Equal(row, t.header):
			continue
		case strings.TrimSpace(strings.Join(row[min(len(row), len(t.header)):], "")) != "":
			return nil, t.errorf("%d values under %d headers; between commas, a decimal comma needs quotes", len(row), len(t.header))
		}
		node, err := t.node(row, len(s.Nodes))
		if err != nil {
			return nil, t.errorf("%w", err)
		}
		s.Nodes = append(s.Nodes, node)
	}
}

// grouped is a number that a spreadsheet with decimal commas writes for 1234.
var grouped = regexp.MustCompile(`^-?[1-9]\d{0,2}\.\d{3}$`)

func (t *table) node(row []string, index int) (Node, error) {
	node := Node{ID: cell(row, t.id), Gateway: isTrue(cell(row, t.gateway))}
	if t.id < 0 {
		node.ID = fmt.Sprintf("n%d", index)
	} else if node.ID == "" {
		return node, errors.New("the id is empty")
	}
	x, y := cell(row, t.x), cell(row, t.y)
	for _, text := range []string{x, y} {
		if t.Comma == ';' && !t.geographic && grouped.MatchString(text) {
			return node, fmt.Errorf("%q is ambiguous between semicolons: write %s or %s", text, strings.Replace(text, ".", "", 1), strings.Replace(text, ".", ",", 1))
		}
	}
	var err error
	// No angle reaches 1,000, so a comma in one is a decimal comma.
	if node.Position, err = readPosition(x, y, t.geographic || t.Comma == ';'); err != nil {
		return node, fmt.Errorf("the position of %q: %w", textfile.Shorten(node.ID), err)
	}
	return node, nil
}

func (t *table) noteUnused(s *source) {
	var unused []string
	for i, name := range t.header {
		if name = strings.TrimSpace(name); name != "" && !slices.Contains([]int{t.id, t.gateway, t.x, t.y}, i) {
			unused = append(unused, strings.ToLower(textfile.Shorten(name)))
		}
	}
	if unused != nil {
		s.notef("left out the columns %s", strings.Join(unused, ", "))
	}
	if t.id < 0 {
		s.notef("assumed the ids n0, n1 and so on, since no column is called id or name")
	}
}
