package sweep

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/experiment"
)

// logName is the file from which the others are made.
const logName = "results.jsonl"

var resultName = regexp.MustCompile(`^(?:shard-\d+-of-(\d+)\.)?(results\.jsonl|results\.csv|metrics\.csv|nodes\.csv)$`)

// A format is one of a sweep's files.
type format struct {
	name   string
	header []byte
	encode func(experiment.Record) ([]byte, error)
}

// formats returns the files in the order of writing, the log first.
func (m Manifest) formats() []format {
	summary, node := experiment.SummaryMetrics(), experiment.NodeMetrics()
	formats := []format{
		{name: logName, encode: func(r experiment.Record) ([]byte, error) {
			var line bytes.Buffer
			encoder := json.NewEncoder(&line)
			encoder.SetEscapeHTML(false)
			err := encoder.Encode(r)
			return line.Bytes(), err
		}},
		m.table("results.csv", slices.Concat([]string{"status"}, summary, []string{"error"}), func(r experiment.Record) [][]string {
			return [][]string{slices.Concat([]string{r.Status}, cells(r.Summary, summary...), []string{strings.Join(strings.Fields(r.Error), " ")})}
		}),
		m.table("metrics.csv", []string{"of", "metric", "value"}, func(r experiment.Record) (rows [][]string) {
			for _, mechanism := range r.Mechanisms {
				for _, name := range slices.Sorted(maps.Keys(mechanism.Metrics)) {
					rows = append(rows, append([]string{mechanism.Name, name}, cells(mechanism.Metrics, name)...))
				}
			}
			return rows
		}),
	}
	if !m.PerNode {
		return formats
	}
	return append(formats, m.table("nodes.csv", append([]string{"node"}, node...), func(r experiment.Record) (rows [][]string) {
		for _, n := range r.Nodes {
			rows = append(rows, append([]string{n.ID}, cells(n.Figures, node...)...))
		}
		return rows
	}))
}

// table is a CSV file whose rows start with what sets their run apart.
func (m Manifest) table(name string, columns []string, rows func(experiment.Record) [][]string) format {
	header := []string{"run"}
	for _, axis := range m.Axes {
		header = append(header, axis.Key)
	}
	return format{name, encodeCSV(append(header, "seed"), [][]string{columns}), func(r experiment.Record) ([]byte, error) {
		start := slices.Concat([]string{strconv.Itoa(r.Run)}, m.Point(r.Run/len(m.Seeds)), []string{strconv.FormatUint(r.Seed, 10)})
		return encodeCSV(start, rows(r)), nil
	}}
}

func cells(figures experiment.Figures, names ...string) []string {
	texts := make([]string, len(names))
	for i, name := range names {
		if value, defined := figures[name]; defined {
			texts[i] = strconv.FormatFloat(value, 'f', -1, 64)
		}
	}
	return texts
}

func encodeCSV(start []string, rows [][]string) []byte {
	var text bytes.Buffer
	w := csv.NewWriter(&text)
	for _, row := range rows {
		row = slices.Concat(start, row)
		for i, cell := range row {
			row[i] = inert(cell)
		}
		_ = w.Write(row) // a buffer does not fail
	}
	w.Flush()
	return text.Bytes()
}

var (
	formula = regexp.MustCompile(`^(\s*[-=+@]|[\t\r])`)
	number  = regexp.MustCompile(`^-\d+(\.\d+)?([eE][-+]?\d+)?$`)
)

// inert puts an apostrophe before what a spreadsheet would run as a formula.
func inert(cell string) string {
	if formula.MatchString(cell) && !number.MatchString(cell) {
		return "'" + cell
	}
	return cell
}
