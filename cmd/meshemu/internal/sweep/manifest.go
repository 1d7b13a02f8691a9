package sweep

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"syscall"

	"github.com/meshalloc/meshalloc/cmd/internal/cli"
	"github.com/meshalloc/meshalloc/cmd/meshemu/internal/experiment"
)

const (
	manifestName    = "manifest.json"
	manifestVersion = 1
)

// A Manifest says which sweep a folder holds.
type Manifest struct {
	Version int `json:"version"`
	experiment.Design
	PerNode bool `json:"per_node"`
}

// NewManifest describes a sweep.
func NewManifest(design experiment.Design, perNode bool) Manifest {
	return Manifest{manifestVersion, design, perNode}
}

// ReadManifest returns that of a folder.
func ReadManifest(folder string) (m Manifest, err error) {
	path := filepath.Join(folder, manifestName)
	text, err := os.ReadFile(path)
	if err != nil {
		return m, cli.BadInput(fmt.Errorf("%s holds no sweep: %w", folder, err))
	}
	err = json.Unmarshal(text, &m)
	switch {
	case m.Version > manifestVersion:
		err = fmt.Errorf("it has version %d, and this program reads version %d", m.Version, manifestVersion)
	case err == nil && (m.Version < 1 || m.Runs() < 1 || m.Runs() > experiment.MostRuns):
		err = errors.New("it is not the manifest of a sweep")
	}
	if err != nil {
		return m, cli.BadInput(fmt.Errorf("%s: %w", path, err))
	}
	return m, nil
}

// match refuses a folder that holds another sweep.
func (m Manifest) match(folder string) error {
	found, err := ReadManifest(folder)
	var difference string
	switch {
	case err != nil:
		return err
	case !reflect.DeepEqual(found.Axes, m.Axes):
		difference = "it varies other keys or values"
	case !slices.Equal(found.Seeds, m.Seeds):
		difference = "it has other seeds"
	case found.PerNode != m.PerNode:
		difference = "it differs in --per-node"
	case found.Digest != m.Digest:
		difference = "its scenario, topology or flags were not the same"
	default:
		return nil
	}
	return cli.BadInput(fmt.Errorf("%s holds a different sweep: %s; use another folder", folder, difference))
}

// claim makes a folder this sweep's, unless it is another's.
func (m Manifest) claim(folder string) error {
	if err := os.MkdirAll(folder, 0o777); err != nil {
		return cli.BadInput(err)
	}
	guard, err := lock(filepath.Join(folder, ".manifest.lock"), 0) // shards start together
	if err != nil {
		return err
	}
	defer guard.Close()
	path := filepath.Join(folder, manifestName)
	if _, err := os.Lstat(path); !errors.Is(err, fs.ErrNotExist) {
		return m.match(folder)
	}
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	for _, entry := range entries {
		if resultName.MatchString(entry.Name()) {
			return cli.BadInput(fmt.Errorf("%s holds %s but no %s, so it is not this sweep's; use another folder", folder, entry.Name(), manifestName))
		}
	}
	return cli.WriteOutput(path, func(w io.Writer) error { return cli.PrintJSON(w, m) })
}

// lock holds until the file is closed or the process ends, however it does. On a
// file system without locks it does nothing.
func lock(path string, flags int) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o666)
	if err != nil {
		return nil, cli.BadInput(err)
	}
	if err := syscall.Flock(int(file.Fd()), syscall.LOCK_EX|flags); errors.Is(err, syscall.EWOULDBLOCK) {
		file.Close()
		return nil, cli.BadInput(fmt.Errorf("another meshemu is writing the same results in %s", filepath.Dir(path)))
	}
	return file, nil
}
