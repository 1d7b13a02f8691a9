package runtime_test

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"go.uber.org/goleak"

	"github.com/meshalloc/meshalloc/emu"
	"github.com/meshalloc/meshalloc/runtime"
	"github.com/meshalloc/meshalloc/scenarios"
)

var freshEvery = flag.Int("fresh-every", 50, "start new processes at every so many of the 1,000 swaps")

// held counts this process's descriptors and children.
func held() string {
	descriptors, _ := os.ReadDir("/proc/self/fd")
	stats, _ := filepath.Glob("/proc/[0-9]*/stat")
	children := 0
	for _, path := range stats {
		stat, _ := os.ReadFile(path)
		if fields := strings.Fields(string(stat[strings.LastIndex(string(stat), ")")+1:])); len(fields) > 1 && fields[1] == fmt.Sprint(os.Getpid()) {
			children++
		}
	}
	return fmt.Sprintf("%d descriptors and %d children", len(descriptors), children)
}

func TestAThousandSwapsUnderTrafficLeakNothing(t *testing.T) {
	defer goleak.VerifyNone(t, goleak.IgnoreCurrent())
	scenario, err := scenarios.Parse("swaps", []byte("{topology: {grid: {rows: 2, columns: 2}}, flows: [{from: gateway, to: all, mbps: 1}]}"), scenarios.Overrides{})
	if err != nil {
		t.Fatal(err)
	}
	emulator, err := emu.New(scenario.Network)
	if err != nil {
		t.Fatal(err)
	}
	pool := newPool(t)
	defer pool.Close()
	loop, err := runtime.NewLoop(t.Context(), runtime.Config{Backend: emulator, Clock: emulator, Pool: pool, Mechanisms: []runtime.Mechanism{use("tune")}})
	if err != nil {
		t.Fatal(err)
	}
	defer loop.Close()
	before := held()
	for swap := range 1000 {
		if swap%*freshEvery == 0 {
			pool.Close() // as meshd does at every swap
		}
		if err := loop.Swap(t.Context(), use([]string{"retune", "tune"}[swap%2], "channel", fmt.Sprint(2+swap%10))); err != nil {
			t.Fatal(err)
		}
		if epoch, err := loop.Step(t.Context()); err != nil || epoch.Outcome != runtime.Applied {
			t.Fatal(epoch.Result, err)
		}
		if err := emulator.Sleep(t.Context(), 15*time.Millisecond); err != nil {
			t.Fatal(err)
		}
	}
	pool.Close()
	// gRPC closes its sockets a moment after it is told to.
	for deadline := time.Now().Add(5 * time.Second); held() != before && time.Now().Before(deadline); {
		time.Sleep(10 * time.Millisecond)
	}
	if after, delivered := held(), emulator.Counters().Flows[0].Delivered; after != before || delivered < 100 {
		t.Errorf("%s became %s, and %d packets arrived", before, after, delivered)
	}
}
