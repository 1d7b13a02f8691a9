package plugins

import (
	"context"
	"fmt"
	"os"
	"runtime/debug"
	"sync"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/meshalloc/meshalloc/plugins/proto"
)

// windowBytes lets a large snapshot through without waiting for flow control.
const windowBytes = 16 << 20

// Serve answers the host that started this program, and exits when the host
// lets go of it. Call it from main, before anything prints to standard output.
// What the mechanism prints afterwards appears in the host's log.
func Serve(mechanism Allocator) {
	if os.Getenv(proto.CookieKey) != proto.CookieValue {
		fmt.Fprintf(os.Stderr, "This is a Meshalloc mechanism, which meshemu or meshd starts. Try: meshemu plugin check %s\n", os.Args[0])
		os.Exit(2)
	}
	stdout, stderr := os.Stdout, os.Stderr
	plugin.Serve(&plugin.ServeConfig{
		HandshakeConfig: plugin.HandshakeConfig{ProtocolVersion: proto.Version, MagicCookieKey: proto.CookieKey, MagicCookieValue: proto.CookieValue},
		Plugins: plugin.PluginSet{"allocator": &service{
			mechanism: mechanism,
			// go-plugin diverts both into a gRPC stream, which loses the last words before a crash.
			reclaimOutput: sync.OnceFunc(func() { os.Stdout, os.Stderr = stdout, stderr }),
		}},
		Logger: hclog.New(&hclog.LoggerOptions{Level: hclog.Error, Output: stderr, DisableTime: true}),
		GRPCServer: func(options []grpc.ServerOption) *grpc.Server {
			return grpc.NewServer(append(options, grpc.MaxRecvMsgSize(proto.MaxMessageBytes), grpc.NumStreamWorkers(4), grpc.ForceServerCodec(codec{}),
				grpc.StaticStreamWindowSize(windowBytes), grpc.StaticConnWindowSize(windowBytes))...)
		},
	})
	os.Exit(0)
}

// ServeBuiltin serves one of the mechanisms and exits, if a host started this
// process for that. Otherwise it returns. A program with built-in mechanisms
// calls it first in main, and a test binary first in TestMain.
func ServeBuiltin(mechanisms []Allocator) {
	name := os.Getenv(proto.BuiltinKey)
	if name == "" {
		return
	}
	for _, mechanism := range mechanisms {
		if info, err := mechanism.Describe(context.Background()); err == nil && info.Name == name {
			Serve(mechanism)
		}
	}
	fmt.Fprintf(os.Stderr, "no built-in mechanism is named %q\n", name)
	os.Exit(2)
}

type service struct {
	plugin.NetRPCUnsupportedPlugin
	proto.UnimplementedAllocatorServer
	mechanism     Allocator
	reclaimOutput func()
}

func (s *service) GRPCServer(_ *plugin.GRPCBroker, server *grpc.Server) error {
	proto.RegisterAllocatorServer(server, s)
	return nil
}

func (*service) GRPCClient(_ context.Context, _ *plugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return NewClient(conn), nil
}

func (s *service) Describe(ctx context.Context, _ *proto.DescribeRequest) (_ *proto.Info, err error) {
	defer recoverInto(&err)
	s.reclaimOutput()
	info, err := s.mechanism.Describe(ctx)
	return encodeInfo(info), err
}

func (s *service) Allocate(ctx context.Context, encoded *proto.Request) (_ *proto.Decision, err error) {
	defer recoverInto(&err)
	request, err := decodeRequest(encoded)
	if err != nil {
		return nil, err
	}
	decision, err := s.mechanism.Allocate(ctx, request)
	return encodeDecision(decision), encodeError(err)
}

// recoverInto turns a panic into an error, and leaves the stack in the host's log.
func recoverInto(err *error) {
	if cause := recover(); cause != nil {
		os.Stderr.Write(debug.Stack())
		*err = fmt.Errorf("panic: %v", cause)
	}
}
