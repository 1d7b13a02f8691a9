package host_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/host"
	"github.com/meshalloc/meshalloc/plugins/proto"
)

func TestMain(m *testing.M) {
	plugins.ServeBuiltin([]plugins.Allocator{hostile{}})
	if path := os.Getenv("TEST_DOOMED_HOST_OF"); path != "" {
		// This process is a host that its test will kill in mid-call.
		os.Unsetenv("TEST_DOOMED_HOST_OF")
		if plugin, err := host.Start(context.Background(), host.Program{Name: "hostile", Path: path}, host.Limits{}, nil); err == nil {
			_, _ = plugin.Allocate(context.Background(), asking("entrench"))
		}
		os.Exit(1)
	}
	os.Exit(m.Run())
}

// hostile does what the parameter "act" says, and with none keeps the plan in force.
type hostile struct{}

func (hostile) Describe(context.Context) (plugins.Info, error) {
	return plugins.Info{Name: "hostile", Version: "1" + os.Getenv("TEST_VERSION"), Decides: []hal.Resource{hal.BackboneRadios}}, nil
}

func (hostile) Allocate(_ context.Context, request plugins.Request) (plugins.Decision, error) {
	decision := plugins.Decision{Plan: request.Snapshot.Plan(), Metrics: map[string]float64{"pid": float64(os.Getpid()), "uid": float64(os.Getuid())}}
	switch request.Params["act"] {
	case "crash":
		go panic("out of ideas")
		select {}
	case "exit":
		fmt.Fprint(os.Stderr, "giving up")
		os.Exit(3)
	case "panic":
		panic("a slip")
	case "refuse":
		return decision, errors.New("no \x1b[31mway")
	case "freeze":
		_ = syscall.Kill(os.Getpid(), syscall.SIGSTOP)
		time.Sleep(time.Hour)
	case "entrench":
		child := exec.Command("sleep", "3600")
		if err := child.Start(); err != nil {
			return decision, err
		}
		if err := os.WriteFile(os.Getenv("TEST_PIDS"), fmt.Appendln(nil, os.Getpid(), child.Process.Pid, os.Getenv("PLUGIN_UNIX_SOCKET_DIR")), 0o600); err != nil {
			return decision, err
		}
		fallthrough
	case "hang":
		time.Sleep(time.Hour)
	case "talk":
		fmt.Println("to stdout")
		fmt.Fprintln(os.Stderr, "to stderr", os.Getenv("TEST_SECRET"))
	case "flood":
		for range 20 {
			os.Stderr.WriteString(strings.Repeat("noise\n", 5000) + strings.Repeat("x", 1<<20))
		}
	case "eat":
		var hoard [][]byte
		for len(hoard) < 100 {
			hoard = append(hoard, bytes.Repeat([]byte{1}, 10<<20))
			time.Sleep(10 * time.Millisecond)
		}
		decision.State = hoard[0][:1]
	case "nan":
		decision.Plan.Nodes[0].Radios[0].PowerDBm = math.NaN()
	case "nan-metric":
		decision.Metrics["utility"] = math.NaN()
	case "ghost":
		decision.Plan.Nodes[0].ID = "ghost"
	case "channel":
		decision.Plan.Nodes[0].Radios[0].Channel = 14
	}
	return decision, nil
}

// serveHostile is a shell command that becomes the hostile mechanism.
func serveHostile(t *testing.T) string {
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("%s=hostile '%s'", proto.BuiltinKey, self)
}
