package main

import (
	"fmt"
	"os"
	"runtime"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"
)

// A jobsFlag says how many runs may go on at once.
type jobsFlag uint8

func (f *jobsFlag) register(command *cobra.Command) {
	command.Flags().Uint8VarP((*uint8)(f), "jobs", "j", 0, "do `N` runs at once (default: one for each core)")
}

func (f jobsFlag) count() int {
	if f > 0 {
		return int(f)
	}
	// Not every Slurm confines a task to the cores that it was given.
	if given, err := strconv.Atoi(os.Getenv("SLURM_CPUS_PER_TASK")); err == nil && given > 0 {
		return given
	}
	return runtime.GOMAXPROCS(0)
}

// A progress bar shows on stderr, if that is a terminal.
type progress struct {
	total, done, failed int
	// earlier runs are done already, and say nothing about the pace.
	earlier        int
	started, drawn time.Time
	visible        bool
}

func startProgress(earlier, total int) *progress {
	p := &progress{total: total, done: earlier, earlier: earlier, started: time.Now(), visible: term.IsTerminal(int(os.Stderr.Fd()))}
	p.draw()
	return p
}

func (p *progress) advance(failed bool) {
	if p.done++; failed {
		p.failed++
	}
	if time.Since(p.drawn) > 100*time.Millisecond {
		p.draw()
	}
}

func (p *progress) draw() {
	if !p.visible {
		return
	}
	const width = 24
	filled := width * p.done / max(p.total, 1)
	line := fmt.Sprintf("[%s%s] %d/%d runs", strings.Repeat("#", filled), strings.Repeat("-", width-filled), p.done, p.total)
	if p.failed > 0 {
		line += fmt.Sprintf(", %d failed", p.failed)
	}
	if fresh := p.done - p.earlier; fresh > 0 {
		line += fmt.Sprintf(", %v left", (time.Since(p.started) / time.Duration(fresh) * time.Duration(p.total-p.done)).Round(time.Second))
	}
	fmt.Fprint(os.Stderr, "\r", line, "\x1b[K")
	p.drawn = time.Now()
}

func (p *progress) clear() {
	if p.visible {
		fmt.Fprint(os.Stderr, "\r\x1b[K")
	}
}
