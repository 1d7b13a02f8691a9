package host

import (
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"sync"
	"syscall"
	"time"
)

const (
	memoryInterval = 100 * time.Millisecond
	// outputGrace bounds the wait for pipes that a child of the plugin holds open.
	outputGrace = 250 * time.Millisecond
)

// guardScript cleans up after a host that was killed, which closes its input.
const guardScript = `read -r _; rm -rf -- "$0"; kill -s KILL 0`

// A process is a plugin's process group: the plugin, its children and a guard.
type process struct {
	pid       int
	output    *output
	firstLine chan string
	// gone is closed once the group is dead and its output is logged.
	gone chan struct{}
	exit *os.ProcessState // read only after gone

	mu     sync.Mutex // guards the fields below
	group  int        // 0 once the group is killed, when its id may be reused
	reason error      // why the host killed it; nil if it ended by itself
}

func launch(cmd *exec.Cmd, socketDir string, memoryBytes int64, output *output) (*process, error) {
	p := &process{output: output, firstLine: make(chan string, 1), gone: make(chan struct{})}
	shaken := false
	stdout, stderr := &lineWriter{emit: func(line []byte) {
		if shaken {
			output.line(line)
			return
		}
		shaken = true
		p.firstLine <- string(line)
	}}, &lineWriter{emit: output.line}
	cmd.Stdout, cmd.Stderr, cmd.WaitDelay = stdout, stderr, outputGrace

	started := make(chan error)
	go func() {
		// Linux sends the parent-death signal when the starting thread ends.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		defer close(p.gone)
		withholdCapabilities()
		guard, awaitGuard := startGuard(socketDir)
		defer awaitGuard()
		cmd.SysProcAttr.Setpgid, cmd.SysProcAttr.Pgid = true, guard
		if err := cmd.Start(); err != nil {
			started <- err
			return
		}
		if p.pid, p.group = cmd.Process.Pid, guard; guard == 0 {
			p.group = p.pid
		}
		started <- nil
		_ = cmd.Wait() // ProcessState tells the same
		p.exit = cmd.ProcessState
		p.kill(nil)
		stdout.flush()
		stderr.flush()
		output.finish()
	}()
	if err := <-started; err != nil {
		<-p.gone
		return nil, fmt.Errorf("cannot start it: %w", err)
	}
	go p.watchMemory(memoryBytes)
	return p, nil
}

// startGuard starts the leader of a new process group, and returns its id and
// a function that ends it. On a system with no shell the id is 0, and only the
// parent-death signal protects against orphans.
func startGuard(socketDir string) (int, func()) {
	guard := exec.Command("/bin/sh", "-c", guardScript, socketDir)
	guard.Env, guard.SysProcAttr = []string{"PATH=/bin:/usr/bin"}, &syscall.SysProcAttr{Setpgid: true}
	lifeline, err := guard.StdinPipe()
	if err != nil || guard.Start() != nil {
		return 0, func() {}
	}
	return guard.Process.Pid, func() {
		lifeline.Close()
		_ = guard.Wait() // it always dies of SIGKILL
	}
}

func (p *process) kill(reason error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.group == 0 {
		return
	}
	_ = syscall.Kill(-p.group, syscall.SIGKILL) // fails only if all are dead
	if reason != nil {
		_ = syscall.Kill(p.pid, syscall.SIGKILL) // it may have left the group
	}
	p.group, p.reason = 0, reason
}

func (p *process) alive() bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.group != 0
}

// obituary says why a process that is gone ended.
func (p *process) obituary() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.reason != nil {
		return p.reason
	}
	if words := p.output.lastWords(); words != "" {
		return fmt.Errorf("it ended (%v) after printing: %s", p.exit, words)
	}
	return fmt.Errorf("it ended (%v)", p.exit)
}

func (p *process) watchMemory(limit int64) {
	ticker := time.NewTicker(memoryInterval)
	defer ticker.Stop()
	for {
		select {
		case <-p.gone:
			return
		case <-ticker.C:
			if residentBytes(p.pid) > limit {
				p.kill(fmt.Errorf("it exceeded its memory limit of %d MiB", limit>>20))
			}
		}
	}
}
