//go:build slurm

package main

import (
	"crypto/rand"
	"fmt"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"
)

// The daemons bind to the address of the host's name, which must be loopback.
const slurmConfig = `ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={controller}
SlurmdPort={node}
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
SlurmUser={user}
SlurmdUser={user}
AuthType=auth/munge
AuthInfo=socket={dir}/munge.socket
StateSaveLocation={dir}
SlurmdSpoolDir={dir}
SlurmctldPidFile={dir}/slurmctld.pid
SlurmdPidFile={dir}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
JobAcctGatherType=jobacct_gather/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2
PartitionName=test Nodes=ALL Default=YES State=UP
`

func freePort(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}

func startDaemon(t *testing.T, ready func() bool, words ...string) {
	var log strings.Builder
	daemon := exec.Command(words[0], words[1:]...)
	daemon.Stdout, daemon.Stderr, daemon.WaitDelay = &log, &log, time.Second
	if err := daemon.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = daemon.Process.Signal(syscall.SIGTERM)
		defer time.AfterFunc(10*time.Second, func() { _ = daemon.Process.Kill() }).Stop()
		if _ = daemon.Wait(); t.Failed() {
			t.Logf("%s:\n%s", words[0], &log)
		}
	})
	for deadline := time.Now().Add(30 * time.Second); !ready(); time.Sleep(100 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%s is not ready", words[0])
		}
	}
}

// startSlurm starts a cluster of one node that shares nothing with any other.
func startSlurm(t *testing.T) {
	needPrograms(t, "munged", "slurmctld", "slurmd", "sbatch", "sinfo", "ss")
	host, _ := os.Hostname()
	account, err := user.Current()
	if err != nil {
		t.Fatal(err)
	}
	if addresses, _ := net.LookupIP(host); len(addresses) == 0 || !addresses[0].IsLoopback() {
		stop := map[bool]func(string, ...any){true: t.Skipf, false: t.Fatalf}[os.Getenv("CI") == ""]
		stop("Slurm would listen beyond loopback: map the name %s to 127.0.0.1 in /etc/hosts", host)
	}
	dir, err := os.MkdirTemp("", "slurm") // short, for the sockets
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = os.RemoveAll(dir) })
	controller, node := freePort(t), freePort(t)
	config := strings.NewReplacer("{dir}", dir, "{host}", strings.Split(host, ".")[0], "{user}", account.Username, "{controller}", controller, "{node}", node).Replace(slurmConfig)
	for name, text := range map[string]string{"slurm.conf": config, "munge.key": rand.Text() + rand.Text()} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if err := os.Chmod(dir, 0o755); err != nil { // munged insists that all can reach its socket
		t.Fatal(err)
	}
	t.Setenv("SLURM_CONF", dir+"/slurm.conf")
	startDaemon(t, func() bool { _, err := os.Stat(dir + "/munge.socket"); return err == nil },
		"munged", "--foreground", "--socket", dir+"/munge.socket", "--key-file", dir+"/munge.key", "--pid-file", dir+"/munge.pid", "--seed-file", dir+"/munge.seed")
	state := func() string {
		output, _ := exec.Command("sinfo", "--noheader", "--format=%t").Output()
		return strings.TrimSpace(string(output))
	}
	startDaemon(t, func() bool { return state() != "" }, "slurmctld", "-D")
	startDaemon(t, func() bool { return state() == "idle" }, "slurmd", "-D")
	for _, port := range []string{controller, node} {
		if sockets := succeed(t, "ss", "-Hltn", "sport = :"+port); !strings.Contains(sockets, " 127.") {
			t.Fatalf("not bound to loopback: %s", sockets)
		}
	}
}

func TestSlurmJobArrayMergesToTheUnshardedResult(t *testing.T) {
	startSlurm(t)
	reference, folder := t.TempDir(), t.TempDir()
	succeed(t, smallSweep(reference)...)
	succeed(t, "timeout", "180", "sbatch", "--wait", "--array=0-2", "--output", folder+"/task-%a.log", "--wrap", strings.Join(smallSweep(folder), " "))
	for task := range 3 {
		if log, _ := os.ReadFile(fmt.Sprintf("%s/task-%d.log", folder, task)); !strings.Contains(string(log), fmt.Sprintf("shard %d/3 has 20 of 60 runs", task+1)) {
			t.Errorf("task %d says: %s", task, log)
		}
	}
	succeed(t, "meshemu", "merge", folder)
	sameResults(t, folder, reference)
}
