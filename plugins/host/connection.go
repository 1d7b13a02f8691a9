package host

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/proto"
)

const (
	// exitGrace is how long a process whose connection broke gets to show why.
	exitGrace   = 2 * time.Second
	windowBytes = 16 << 20
	// roomyTempDir is the longest folder that leaves room for a socket's path.
	roomyTempDir = 60
)

// A connection is one life of a plugin. It is also go-plugin's runner.Runner,
// so that the process and its output stay under our control.
type connection struct {
	client    *plugin.Client
	mechanism plugins.Allocator
	process   *process
	socketDir string
	handshake string
}

func connect(ctx context.Context, program Program, limits Limits, log *slog.Logger) (*connection, plugins.Info, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, limits.StartTimeout, fmt.Errorf("it did not start within %v", limits.StartTimeout))
	defer cancel()
	c := new(connection)
	info, err := c.open(ctx, program, limits, log)
	if err != nil {
		c.close()
		return nil, info, err
	}
	return c, info, nil
}

func (c *connection) open(ctx context.Context, program Program, limits Limits, log *slog.Logger) (info plugins.Info, err error) {
	output := newOutput(log)
	tempDir := os.TempDir()
	if len(tempDir) > roomyTempDir || limits.User != "" {
		tempDir = "/tmp"
	}
	c.client = plugin.NewClient(&plugin.ClientConfig{
		HandshakeConfig:  plugin.HandshakeConfig{ProtocolVersion: proto.Version, MagicCookieKey: proto.CookieKey, MagicCookieValue: proto.CookieValue},
		Plugins:          plugin.PluginSet{},
		AllowedProtocols: []plugin.Protocol{plugin.ProtocolGRPC},
		Logger:           hclog.NewNullLogger(),
		SkipHostEnv:      true,
		SyncStdout:       &lineWriter{emit: output.line},
		SyncStderr:       &lineWriter{emit: output.line},
		UnixSocketConfig: &plugin.UnixSocketConfig{TempDir: tempDir},
		// The socket is unlinked once it is connected, so the connection must never idle out.
		GRPCDialOptions: []grpc.DialOption{grpc.WithIdleTimeout(0), grpc.WithStaticStreamWindowSize(windowBytes), grpc.WithStaticConnWindowSize(windowBytes)},
		RunnerFunc: func(_ hclog.Logger, spec *exec.Cmd, socketDir string) (runner.Runner, error) {
			c.socketDir = socketDir
			cmd, err := command(program, limits, spec.Env, socketDir)
			if err != nil {
				return nil, err
			}
			if c.process, err = launch(cmd, socketDir, limits.MemoryBytes, output); err != nil {
				return nil, err
			}
			return c, c.awaitHandshake(ctx)
		},
	})
	if _, err := c.client.Start(); err != nil {
		return info, err
	}
	// go-plugin dials with no deadline of ours; a dead process ends the wait.
	stop := context.AfterFunc(ctx, func() { c.process.kill(context.Cause(ctx)) })
	defer stop()
	client, err := c.client.Client()
	if err != nil {
		return info, c.explain(ctx, err)
	}
	c.mechanism = plugins.NewClient(client.(*plugin.GRPCClient).Conn)
	if info, err = c.mechanism.Describe(ctx); err != nil {
		return info, c.explain(ctx, err)
	}
	if err := info.Check(); err != nil {
		return info, fmt.Errorf("bad description: %w", err)
	}
	return info, os.RemoveAll(c.socketDir)
}

func (c *connection) awaitHandshake(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return context.Cause(ctx)
	case c.handshake = <-c.process.firstLine:
	case <-c.process.gone:
		select {
		case c.handshake = <-c.process.firstLine:
		default:
			return fmt.Errorf("before the handshake %w", c.process.obituary())
		}
	}
	fields := strings.Split(c.handshake, "|")
	switch {
	case len(fields) < 5 || fields[0] != strconv.Itoa(plugin.CoreProtocolVersion):
		return fmt.Errorf("it printed %.200q to standard output before the handshake; print to standard error instead", c.handshake)
	case fields[1] != strconv.Itoa(proto.Version):
		return fmt.Errorf("it speaks protocol version %.20s, and this host speaks version %d", fields[1], proto.Version)
	case fields[2] != "unix":
		return fmt.Errorf("it listens on %.20q, not on a Unix socket", fields[2])
	}
	return nil
}

// explain finds the cause of a failed call. Unless the mechanism itself
// answered with the error, the process is ended: it may be stuck.
func (c *connection) explain(ctx context.Context, err error) error {
	// The plugin's copy of the deadline can fire a moment before ours.
	if deadline, has := ctx.Deadline(); has && time.Until(deadline) < 10*time.Millisecond {
		<-ctx.Done()
	}
	if ctx.Err() != nil {
		c.process.kill(context.Cause(ctx))
		<-c.process.gone
		return context.Cause(ctx)
	}
	if refused, ok := errors.AsType[*plugins.ParamError](err); ok {
		return &plugins.ParamError{Mechanism: printable(refused.Mechanism), Param: refused.Param, Cause: errors.New(printable(refused.Cause.Error()))}
	}
	answer := status.Convert(err)
	if answer.Code() != codes.Unavailable && answer.Code() != codes.Canceled && c.process.alive() {
		return errors.New(printable(answer.Message()))
	}
	select {
	case <-c.process.gone:
	case <-time.After(exitGrace):
		c.process.kill(fmt.Errorf("the connection broke: %s", printable(answer.Message())))
		<-c.process.gone
	}
	return c.process.obituary()
}

// close does not ask first: a mechanism holds nothing worth saving.
func (c *connection) close() {
	if c.process != nil {
		c.process.kill(errors.New("it was closed"))
		<-c.process.gone
	}
	c.client.Kill()
	os.RemoveAll(c.socketDir)
}

func (c *connection) Start(context.Context) error     { return nil }
func (c *connection) Diagnose(context.Context) string { return "" }
func (c *connection) Name() string                    { return "mechanism" }
func (c *connection) ID() string                      { return strconv.Itoa(c.process.pid) }
func (c *connection) Stderr() io.ReadCloser           { return io.NopCloser(strings.NewReader("")) }
func (c *connection) Stdout() io.ReadCloser {
	return io.NopCloser(strings.NewReader(c.handshake + "\n"))
}

func (c *connection) Wait(context.Context) error {
	<-c.process.gone
	return nil
}

func (c *connection) Kill(context.Context) error {
	c.process.kill(errors.New("the handshake failed"))
	return nil
}

func (*connection) PluginToHost(network, address string) (string, string, error) {
	return network, address, nil
}

func (*connection) HostToPlugin(network, address string) (string, string, error) {
	return network, address, nil
}
