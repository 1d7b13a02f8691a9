package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"
)

// needPrograms skips a test that lacks a program, except in CI.
func needPrograms(t testing.TB, programs ...string) {
	t.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil && os.Getenv("CI") != "" {
			t.Fatal(err)
		} else if err != nil {
			t.Skip(err)
		}
	}
}

func succeed(t testing.TB, words ...string) string {
	t.Helper()
	command := exec.Command(words[0], words[1:]...)
	command.Env = append(os.Environ(), "GORACE=atexit_sleep_ms=0")
	output, err := command.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", words, err, output)
	}
	return string(output)
}

func smallSweep(folder string) []string {
	return []string{"meshemu", "sweep", "cocag-grid", "-m", "hmcp", "--set", "duration=100ms", "--set", "warmup=0s", "--vary", "flows.0.total_mbps=1..6", "--seeds", "10", "--out", folder}
}

func sameResults(t *testing.T, folder, reference string) {
	t.Helper()
	for _, name := range []string{"manifest.json", "results.jsonl", "results.csv", "metrics.csv"} {
		got, err := os.ReadFile(filepath.Join(folder, name))
		if want, _ := os.ReadFile(filepath.Join(reference, name)); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%s differs from that of an undisturbed sweep (%v)", name, err)
		}
	}
}

func TestASweepThatIsCutShortLosesAndRepeatsNoRow(t *testing.T) {
	reference := t.TempDir()
	succeed(t, smallSweep(reference)...)
	rows := func(folder string) int {
		text, _ := os.ReadFile(filepath.Join(folder, "results.jsonl"))
		return bytes.Count(text, []byte("\n"))
	}
	resume := func(t *testing.T, folder string) {
		kept := rows(folder)
		if output := succeed(t, smallSweep(folder)...); kept == 0 || !strings.Contains(output, fmt.Sprintf("resuming: %d of 60", kept)) {
			t.Errorf("%d rows were kept, but:\n%s", kept, output)
		}
		sameResults(t, folder, reference)
	}
	t.Run("killed", func(t *testing.T) {
		folder := t.TempDir()
		process := exec.Command("meshemu", append(smallSweep(folder)[1:], "-j", "1")...)
		if err := process.Start(); err != nil {
			t.Fatal(err)
		}
		for deadline := time.Now().Add(time.Minute); rows(folder) < 3 && time.Now().Before(deadline); {
			time.Sleep(time.Millisecond)
		}
		_ = process.Process.Kill()
		_ = process.Wait()
		// A kill seldom comes in the middle of a row, so tear them here.
		for _, name := range []string{"results.jsonl", "results.csv"} {
			text, _ := os.ReadFile(filepath.Join(folder, name))
			if err := os.WriteFile(filepath.Join(folder, name), append(text, `{"version":1,"ru`...), 0o666); err != nil {
				t.Fatal(err)
			}
		}
		resume(t, folder)
	})
	t.Run("out of space", func(t *testing.T) {
		folder, kept := t.TempDir(), 0
		for _, blocks := range []string{"16", "2"} { // in an append, then in the rewrite on resuming
			words := append([]string{"-c", `ulimit -f "$0" && exec "$@"`, blocks}, smallSweep(folder)...)
			output, err := exec.Command("sh", words...).CombinedOutput()
			text, _ := os.ReadFile(filepath.Join(folder, "results.jsonl"))
			if err == nil || !bytes.Contains(output, []byte("too large")) || !bytes.HasSuffix(text, []byte("}\n")) || rows(folder) < kept {
				t.Fatalf("%v: %s\n%s", err, output, text)
			}
			kept = rows(folder)
		}
		resume(t, folder)
	})
}

// BenchmarkSweepOnTwoCores confines whole sweeps, plugins included, to one core and to two.
func BenchmarkSweepOnTwoCores(b *testing.B) {
	if needPrograms(b, "taskset"); runtime.NumCPU() < 2 {
		b.Skip("there is one core")
	}
	const runs = 200
	var seconds [2]float64
	for b.Loop() {
		for i, cores := range []string{"0", "0,1"} {
			start := time.Now()
			succeed(b, append(strings.Fields("taskset -c "+cores+" meshemu sweep cocag-grid --vary flows.0.total_mbps=1..10 --seeds 20 --out"), b.TempDir())...)
			seconds[i] += time.Since(start).Seconds()
		}
	}
	b.ReportMetric(float64(runs*b.N)/seconds[0], "runs/s-on-1")
	b.ReportMetric(float64(runs*b.N)/seconds[1], "runs/s-on-2")
	b.ReportMetric(seconds[0]/seconds[1], "speed-up")
}
