package sweep

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"

	"github.com/meshalloc/meshalloc/cmd/internal/cli"
	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/experiment"
)

// An index finds the records of a shard in the logs, so that none stays in memory.
// The logs stay open, and so stay readable once they are replaced.
type index struct {
	Manifest
	shard Shard
	lines []line // by run
	logs  []*os.File
}

// A line is where a record is; log is nil if there is none.
type line struct {
	log    *os.File
	offset int64
	length int32
	failed bool
}

// scanFolder reads every log that may hold runs of the shard.
func (x *index) scanFolder(folder string) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		parts := resultName.FindStringSubmatch(entry.Name())
		if parts == nil || parts[2] != logName {
			continue
		}
		if sibling := parts[1] == strconv.Itoa(x.shard.N) && entry.Name() != x.shard.prefix()+logName; !sibling {
			if err := x.scan(filepath.Join(folder, entry.Name())); err != nil {
				return err
			}
		}
	}
	return nil
}

// scan ignores a last line without an end, which is what a kill leaves.
func (x *index) scan(path string) error {
	log, err := os.Open(path)
	if err != nil {
		return cli.BadInput(err)
	}
	x.logs = append(x.logs, log)
	reader, offset := bufio.NewReader(log), int64(0)
	for number := 1; ; number++ {
		text, err := reader.ReadBytes('\n')
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		var r experiment.Record
		if err := json.Unmarshal(text, &r); err != nil || !x.owns(r) {
			return cli.BadInput(fmt.Errorf("%s:%d: this is not a result of the sweep; delete the line to have its run done again", path, number))
		}
		if known := x.lines[r.Run]; x.shard.has(r.Run) && (known.log == nil || known.failed) {
			x.lines[r.Run] = line{log, offset, int32(len(text)), r.Status != experiment.OK}
		}
		offset += int64(len(text))
	}
}

func (x *index) owns(r experiment.Record) bool {
	if r.Version != experiment.RecordVersion || r.Run < 0 || r.Run >= len(x.lines) || r.Seed != x.Seeds[r.Run%len(x.Seeds)] {
		return false
	}
	for i, value := range x.Point(r.Run / len(x.Seeds)) {
		if r.Vary[x.Axes[i].Key] != value {
			return false
		}
	}
	return true
}

// Each visits the records in the order of their runs.
func (x *index) Each(visit func(experiment.Record) error) error {
	for _, l := range x.lines {
		if l.log == nil {
			continue
		}
		var r experiment.Record
		if err := json.NewDecoder(io.NewSectionReader(l.log, l.offset, int64(l.length))).Decode(&r); err != nil {
			return fmt.Errorf("%s changed while it was in use: %w", l.log.Name(), err)
		}
		if err := visit(r); err != nil {
			return err
		}
	}
	return nil
}

// Missing returns the shard's runs that have no record, and counts those that have.
func (x *index) Missing() (runs []int, done int) {
	for run := x.shard.K - 1; run < len(x.lines); run += x.shard.N {
		if x.lines[run].log == nil {
			runs = append(runs, run)
		} else {
			done++
		}
	}
	return runs, done
}

// ForgetFailures makes the runs that failed missing again.
func (x *index) ForgetFailures() {
	for run, l := range x.lines {
		if l.failed {
			x.lines[run] = line{}
		}
	}
}
