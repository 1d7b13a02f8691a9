//go:build !linux

package live

import (
	"fmt"
	"os"
)

type namespaces struct{ devices map[int]*os.File }

func createNamespaces([]Host) (*namespaces, error) {
	return nil, fmt.Errorf("%w: it needs the network namespaces of Linux", ErrUnavailable)
}

func (*namespaces) Close() error { return nil }
