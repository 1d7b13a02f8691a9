package plugins

import (
	"errors"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"
)

// encodeError lets a *ParamError cross the wire as one, since the user can mend it.
func encodeError(err error) error {
	refused, ok := errors.AsType[*ParamError](err)
	if !ok || refused.Cause == nil {
		return err
	}
	answer, failure := status.New(codes.InvalidArgument, err.Error()).WithDetails(&errdetails.ErrorInfo{
		Domain: refused.Mechanism, Metadata: map[string]string{"param": refused.Param, "cause": refused.Cause.Error()},
	})
	if failure != nil {
		return err
	}
	return answer.Err()
}

func decodeError(err error) error {
	for _, detail := range status.Convert(err).Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok && info.GetMetadata()["param"] != "" {
			return &ParamError{info.GetDomain(), info.GetMetadata()["param"], errors.New(info.GetMetadata()["cause"])}
		}
	}
	return err
}
