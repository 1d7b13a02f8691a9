package host_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/meshalloc/meshalloc/plugins/host"
)

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(20 * time.Second); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("still waiting until", what)
		}
	}
}

func TestNothingOutlivesAKilledHost(t *testing.T) {
	const note = `sleep 3600 & echo $$ $! $PLUGIN_UNIX_SOCKET_DIR >"$TEST_PIDS"; `
	for name, body := range map[string]string{
		"in mid-call, behind a wrapper": serveHostile(t) + "; true",
		"before the handshake":          `: >"$PLUGIN_UNIX_SOCKET_DIR/socket"; trap '' TERM HUP; ` + note + "wait",
	} {
		t.Run(name, func(t *testing.T) {
			pids := filepath.Join(t.TempDir(), "pids")
			doomed := exec.CommandContext(t.Context(), os.Args[0])
			doomed.Env = append(os.Environ(), "TEST_DOOMED_HOST_OF="+script(t, body).Path, "TEST_PIDS="+pids)
			if err := doomed.Start(); err != nil {
				t.Fatal(err)
			}
			var plugin, child int
			var socketDir string
			eventually(t, "the plugin runs", func() bool {
				text, _ := os.ReadFile(pids)
				_, err := fmt.Sscan(string(text), &plugin, &child, &socketDir)
				return err == nil
			})
			if !running(plugin) || !running(child) {
				t.Fatal("the plugin ended early")
			}
			if err := doomed.Process.Kill(); err != nil {
				t.Fatal(err)
			}
			_ = doomed.Wait()
			eventually(t, "the plugin, its child and its socket are gone", func() bool {
				_, err := os.Stat(socketDir)
				return !running(plugin) && !running(child) && os.IsNotExist(err)
			})
		})
	}
}

func running(pid int) bool {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	return err == nil && !strings.Contains(string(stat), ") Z ")
}

func TestMemoryLimit(t *testing.T) {
	for _, program := range []host.Program{builtIn, script(t, serveHostile(t)+"; true")} {
		_, err := start(t, program, host.Limits{MemoryBytes: 200 << 20}, nil).Allocate(t.Context(), asking("eat"))
		wantFailure(t, err, "memory limit of 200 MiB")
	}
}

func TestRunsAsAnotherUser(t *testing.T) {
	want := os.Geteuid()
	if want == 0 {
		want = 65534
	}
	decision, err := start(t, builtIn, host.Limits{User: "65534", Strict: true}, nil).Allocate(t.Context(), asking(""))
	if err != nil || decision.Metrics["uid"] != float64(want) {
		t.Errorf("got %v, %v; want user %d", decision.Metrics, err, want)
	}
}
