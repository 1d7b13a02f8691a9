package plugins

import (
	"context"

	"google.golang.org/grpc"

	"github.com/meshalloc/meshalloc/plugins/proto"
)

// NewClient returns the mechanism at the other end of a connection. Package
// host starts and supervises the process as well.
func NewClient(conn grpc.ClientConnInterface) Allocator {
	return client{proto.NewAllocatorClient(conn)}
}

type client struct{ remote proto.AllocatorClient }

func (c client) Describe(ctx context.Context) (Info, error) {
	info, err := c.remote.Describe(ctx, &proto.DescribeRequest{})
	if err != nil {
		return Info{}, err
	}
	return decodeInfo(info), nil
}

func (c client) Allocate(ctx context.Context, request Request) (Decision, error) {
	decision, err := c.remote.Allocate(ctx, encodeRequest(request), grpc.MaxCallRecvMsgSize(proto.MaxMessageBytes))
	if err != nil {
		return Decision{}, decodeError(err)
	}
	return decodeDecision(decision), nil
}
