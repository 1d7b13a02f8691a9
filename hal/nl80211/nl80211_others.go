//go:build !linux

package nl80211

import (
	"context"
	"errors"
	"io"

	"github.com/meshalloc/meshalloc/hal/router"
)

var errNotLinux = errors.New("real radios need Linux; `meshd run --emulate SCENARIO` works here")

// Open fails: it needs Linux.
func Open(Config) (router.Device, error) { return nil, errNotLinux }

// Discover fails: it needs Linux.
func Discover() ([]Interface, error) { return nil, errNotLinux }

// CheckPrivileges fails: it needs Linux.
func CheckPrivileges() error { return errNotLinux }

// Capture fails: it needs Linux.
func Capture(context.Context, string, io.Writer) (int, error) { return 0, errNotLinux }
