//go:build !linux

package host

import (
	"os"
	"syscall"
)

func processAttributes() *syscall.SysProcAttr { return new(syscall.SysProcAttr) }

func ownExecutable() (string, error) { return os.Executable() }

// residentBytes is not measured here, so the memory limit does not apply.
func residentBytes(int) int64 { return 0 }

func withholdCapabilities() {}
