package daemon

import (
	"errors"
	"os"

	"github.com/meshalloc/meshalloc/runtime"
)

// A Journal is a file that cannot fill a router's disk: beyond LimitBytes it
// becomes PATH.1, in the place of the one before.
type Journal struct {
	Path       string
	LimitBytes int64
	file       *os.File // nil until opened, and after a failure
}

// Open is optional; it finds a bad path early.
func (j *Journal) Open() (err error) {
	if j.file == nil {
		j.file, err = runtime.OpenJournal(j.Path)
	}
	return err
}

// Write adds one record.
func (j *Journal) Write(record []byte) (int, error) {
	if err := j.Open(); err != nil {
		return 0, err
	}
	n, err := j.file.Write(record)
	if err != nil {
		// Opening it again cuts off what was written of the record.
		return n, errors.Join(err, j.Close())
	}
	if info, err := j.file.Stat(); err == nil && info.Size() > j.LimitBytes {
		return n, errors.Join(j.Close(), os.Rename(j.Path, j.Path+".1"))
	}
	return n, nil
}

// Close closes the file, if it is open.
func (j *Journal) Close() error {
	if j.file == nil {
		return nil
	}
	defer func() { j.file = nil }()
	return j.file.Close()
}
