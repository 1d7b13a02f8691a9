package plugins

import (
	"context"

	"google.golang.org/grpc"
	protobuf "google.golang.org/protobuf/proto"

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
	decision, err := c.remote.Allocate(ctx, encodeRequest(request), grpc.MaxCallRecvMsgSize(proto.MaxMessageBytes), grpc.ForceCodec(codec{}))
	if err != nil {
		return Decision{}, decodeError(err)
	}
	return decodeDecision(decision), nil
}

// codec is protobuf without gRPC's pool of buffers, which clears a whole
// megabyte for any message above 32 KB.
type codec struct{}

func (codec) Name() string                  { return "proto" }
func (codec) Marshal(v any) ([]byte, error) { return protobuf.Marshal(v.(protobuf.Message)) }

func (codec) Unmarshal(data []byte, v any) error {
	return protobuf.Unmarshal(data, v.(protobuf.Message))
}
