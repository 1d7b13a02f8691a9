package host_test

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/host"
	"github.com/meshalloc/meshalloc/plugins/plugintest"
)

var builtIn = host.Program{Name: "hostile"}

func asking(act string) plugins.Request {
	return plugins.Request{Snapshot: plugintest.Grid(hal.BackboneRadios, 1, 2), Params: plugins.Params{"act": act}}
}

func start(t testing.TB, program host.Program, limits host.Limits, log *slog.Logger) *host.Plugin {
	t.Helper()
	plugin, err := host.Start(t.Context(), program, limits, log)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(plugin.Close)
	return plugin
}

func script(t *testing.T, body string) host.Program {
	t.Helper()
	dir := t.TempDir()
	path := filepath.Join(dir, "meshalloc-hostile")
	// A fork in between would hold the file open for writing, and so make it busy.
	syscall.ForkLock.Lock()
	defer syscall.ForkLock.Unlock()
	if err := errors.Join(os.Chmod(dir, 0o755), os.WriteFile(path, []byte("#!/bin/sh\n"+body+"\n"), 0o755)); err != nil {
		t.Fatal(err)
	}
	return host.Program{Name: "hostile", Path: path}
}

func wantFailure(t *testing.T, err error, cause string) {
	t.Helper()
	if _, ok := errors.AsType[*host.Error](err); !ok || !strings.HasPrefix(err.Error(), "plugin hostile: ") || !strings.Contains(err.Error(), cause) {
		t.Errorf("got %v, want the plugin's name and %q", err, cause)
	}
}

func TestFailuresAtStart(t *testing.T) {
	for body, cause := range map[string]string{
		"exit 0":                                   "before the handshake it ended (exit status 0)",
		"echo no such library >&2; exit 7":         "(exit status 7) after printing: no such library",
		"echo Hello; " + serveHostile(t):           `printed "Hello" to standard output before the handshake`,
		"echo '1|2|unix|/none|grpc'; sleep 60":     "protocol version 2, and this host speaks version 1",
		"echo '1|1|tcp|127.0.0.1:0|grpc'; sleep 9": "not on a Unix socket",
		"echo '1|1|unix|/none|netrpc'; sleep 60":   "netrpc",
		"sleep 60":                                 "did not start within 1.5s",
		"yes >&2":                                  "did not start within 1.5s",
		`echo "1|1|unix|$PLUGIN_UNIX_SOCKET_DIR/none|grpc"; sleep 60`: "did not start within 1.5s",
	} {
		t.Run(cause, func(t *testing.T) {
			t.Parallel()
			_, err := host.Start(t.Context(), script(t, body), host.Limits{StartTimeout: 1500 * time.Millisecond}, nil)
			wantFailure(t, err, cause)
		})
	}
	_, err := host.Start(t.Context(), host.Program{Name: "hostile", Path: "host_test.go"}, host.Limits{}, nil)
	wantFailure(t, err, "permission denied")
}

func TestFailuresInACall(t *testing.T) {
	for act, cause := range map[string]string{
		"crash": "panic: out of ideas", "exit": "(exit status 3) after printing: giving up", "panic": "panic: a slip", "refuse": "no  [31mway",
		"hang": "no decision within 2s", "freeze": "no decision within 2s",
		"nan": "power is NaN", "nan-metric": `metric "utility" is NaN`, "ghost": `unknown node "ghost"`, "channel": "channel 14 is not allowed",
	} {
		t.Run(act, func(t *testing.T) {
			t.Parallel()
			plugin := start(t, builtIn, host.Limits{Timeout: 2 * time.Second}, nil)
			decision, err := plugin.Allocate(t.Context(), asking(act))
			if wantFailure(t, err, cause); len(decision.Plan.Nodes) != 0 {
				t.Error("a plan came with the error")
			}
			if _, err := plugin.Allocate(t.Context(), asking("")); err != nil {
				t.Errorf("the next call: %v", err)
			}
		})
	}
}

func TestCancelledCallAndClosedPlugin(t *testing.T) {
	plugin := start(t, builtIn, host.Limits{}, nil)
	ctx, cancel := context.WithCancel(t.Context())
	time.AfterFunc(20*time.Millisecond, cancel)
	if _, err := plugin.Allocate(ctx, asking("hang")); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v, want the context's error", err)
	}
	plugin.Close()
	_, err := plugin.Allocate(t.Context(), asking(""))
	wantFailure(t, err, "closed")
}

func TestRestartRefusesAnotherProgram(t *testing.T) {
	plugin := start(t, builtIn, host.Limits{}, nil)
	_, err := plugin.Allocate(t.Context(), asking("exit"))
	wantFailure(t, err, "exit status 3")
	t.Setenv("TEST_VERSION", ".1")
	_, err = plugin.Allocate(t.Context(), asking(""))
	wantFailure(t, err, "description changed")
}

func logOf(t *testing.T, limits host.Limits, act string) string {
	t.Helper()
	var log bytes.Buffer
	plugin := start(t, builtIn, limits, slog.New(slog.NewTextHandler(&log, nil)))
	if _, err := plugin.Allocate(t.Context(), asking(act)); err != nil {
		t.Fatal(err)
	}
	plugin.Close()
	return log.String()
}

func TestOutputReachesTheLogUnderItsName(t *testing.T) {
	t.Setenv("TEST_SECRET", "swordfish")
	log := logOf(t, host.Limits{}, "talk")
	if !strings.Contains(log, `msg="to stdout" plugin=hostile`) || !strings.Contains(log, `msg="to stderr swordfish" plugin=hostile`) {
		t.Errorf("the log is:\n%s", log)
	}
	if log := logOf(t, host.Limits{Strict: true}, "talk"); !strings.Contains(log, `msg="to stderr"`) {
		t.Errorf("a strict host must keep its environment to itself; the log is:\n%s", log)
	}
}

func TestFloodIsCutShort(t *testing.T) {
	log := logOf(t, host.Limits{}, "flood")
	if len(log) > 200<<10 || !strings.Contains(log, `floods its output; dropping lines" plugin=hostile`) {
		t.Errorf("the log has %d bytes and ends: %s", len(log), log[max(0, len(log)-300):])
	}
}

func TestDigestPin(t *testing.T) {
	program := script(t, serveHostile(t))
	text, err := os.ReadFile(program.Path)
	if err != nil {
		t.Fatal(err)
	}
	program.SHA256 = fmt.Sprintf("%X", sha256.Sum256(text))
	plugin := start(t, program, host.Limits{}, nil)
	_, err = plugin.Allocate(t.Context(), asking("exit"))
	wantFailure(t, err, "exit status 3")
	if err := os.WriteFile(program.Path, append(text, '\n'), 0o755); err != nil {
		t.Fatal(err)
	}
	_, err = plugin.Allocate(t.Context(), asking(""))
	wantFailure(t, err, "not the pinned")
}

func TestStrictRefusesWhatOthersCanWrite(t *testing.T) {
	program := script(t, serveHostile(t))
	start(t, program, host.Limits{Strict: true}, nil)
	for _, path := range []string{filepath.Dir(program.Path), program.Path} {
		if err := os.Chmod(path, 0o775); err != nil {
			t.Fatal(err)
		}
		_, err := host.Start(t.Context(), program, host.Limits{Strict: true}, nil)
		wantFailure(t, err, filepath.Base(path)+"; run: chmod go-w")
	}
}

func TestSnapshotBeyondTheDefaultLimitOfGRPC(t *testing.T) {
	request := plugins.Request{Snapshot: crowded(100)}
	decision, err := start(t, builtIn, host.Limits{}, nil).Allocate(t.Context(), request)
	if err != nil || !decision.Plan.Equal(request.Snapshot.Plan()) {
		t.Errorf("got %d nodes back, and %v", len(decision.Plan.Nodes), err)
	}
}

// crowded is a square of two-radio nodes with 40 interferers each: 6 MB at 10,000 nodes.
func crowded(side int) hal.Snapshot {
	s := plugintest.Grid(hal.BackboneRadios, side, side)
	for a := range s.Nodes {
		for b := a + 2; b < min(a+22, len(s.Nodes)); b++ {
			s.Interferers = append(s.Interferers, hal.Link{A: a, B: b, LossDB: 100})
		}
	}
	return s
}

func BenchmarkCall(b *testing.B) {
	for _, side := range []int{10, 100} {
		b.Run(fmt.Sprint(side*side, "-nodes"), func(b *testing.B) {
			plugin, request := start(b, builtIn, host.Limits{}, nil), plugins.Request{Snapshot: crowded(side)}
			var times []time.Duration
			for b.Loop() {
				began := time.Now()
				if _, err := plugin.Allocate(b.Context(), request); err != nil {
					b.Fatal(err)
				}
				times = append(times, time.Since(began))
			}
			slices.Sort(times)
			b.ReportMetric(float64(times[len(times)/2]), "median-ns")
		})
	}
}

func BenchmarkStartAndClose(b *testing.B) {
	for b.Loop() {
		start(b, builtIn, host.Limits{}, nil).Close()
	}
}
