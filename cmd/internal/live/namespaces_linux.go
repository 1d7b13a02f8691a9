package live

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"syscall"

	"github.com/vishvananda/netlink"
	"github.com/vishvananda/netns"
)

const (
	// namesFolder is where ip netns looks.
	namesFolder = "/run/netns"
	deviceName  = "mesh0"
)

// namespaces are kept alive by this process's descriptors alone, and named by
// symbolic links to those. So however the process ends, the kernel frees them,
// and only the links are left for the janitor.
type namespaces struct {
	devices map[int]*os.File
	handles []netns.NsHandle
	janitor *exec.Cmd
	// leash tells the janitor each link, and by closing, to remove them.
	leash io.WriteCloser
}

func createNamespaces(hosts []Host) (*namespaces, error) {
	n := &namespaces{devices: map[int]*os.File{}}
	err := n.startJanitor()
	for i := 0; i < len(hosts) && err == nil; i++ {
		err = n.add(hosts[i])
	}
	if errors.Is(err, fs.ErrPermission) {
		err = fmt.Errorf("%w: making network namespaces takes root; run it with sudo (%w)", ErrUnavailable, err)
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

func (n *namespaces) startJanitor() (err error) {
	janitor := exec.Command("/bin/sh", "-c", `trap '' INT TERM HUP; while read -r link; do set -- "$@" "$link"; done; rm -f -- "$@"`)
	// A group of its own spares it the signals that end ours.
	janitor.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if n.leash, err = janitor.StdinPipe(); err == nil {
		err = janitor.Start()
	}
	if err != nil {
		return fmt.Errorf("starting the process that cleans up: %w", err)
	}
	n.janitor = janitor
	return nil
}

func (n *namespaces) add(host Host) error {
	failed := make(chan error)
	go func() { failed <- n.enterAndBuild(host) }()
	if err := <-failed; err != nil {
		return fmt.Errorf("namespace %s: %w", host.Namespace, err)
	}
	if err := os.MkdirAll(namesFolder, 0o755); err != nil {
		return err
	}
	link := filepath.Join(namesFolder, host.Namespace)
	if isStale(link) {
		_ = os.Remove(link) // if it stays, Symlink says so
	}
	err := os.Symlink(fmt.Sprintf("/proc/%d/fd/%d", os.Getpid(), n.handles[len(n.handles)-1]), link)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%w: the namespace %s exists already; choose another --live-prefix", ErrUnavailable, host.Namespace)
	} else if err == nil {
		_, err = fmt.Fprintln(n.leash, link)
	}
	return err
}

// isStale reports whether a link is one of ours whose process died with its janitor.
func isStale(link string) bool {
	target, err := os.Readlink(link)
	if ours, _ := filepath.Match("/proc/*/fd/*", target); err != nil || !ours {
		return false
	}
	held, _ := os.Readlink(target)
	return !strings.HasPrefix(held, "net:")
}

// enterAndBuild needs a goroutine of its own: if its thread cannot return to
// the first namespace, it stays locked, and so ends with the goroutine.
func (n *namespaces) enterAndBuild(host Host) error {
	runtime.LockOSThread()
	home, err := netns.Get()
	if err != nil {
		return err
	}
	defer home.Close()
	defer func() {
		if netns.Set(home) == nil {
			runtime.UnlockOSThread()
		}
	}()
	handle, err := netns.New()
	if err != nil {
		return err
	}
	n.handles = append(n.handles, handle)
	tun := &netlink.Tuntap{
		LinkAttrs: netlink.LinkAttrs{Name: deviceName}, Mode: netlink.TUNTAP_MODE_TUN, Flags: netlink.TUNTAP_NO_PI, NonPersist: true, Queues: 1,
	}
	if err := netlink.LinkAdd(tun); err != nil {
		return fmt.Errorf("%w: making a TUN device: %w", ErrUnavailable, err)
	}
	n.devices[host.Node] = tun.Fds[0]
	loopback, err := netlink.LinkByName("lo")
	if err != nil {
		return err
	}
	address := &netlink.Addr{IPNet: &net.IPNet{IP: host.Address(), Mask: net.CIDRMask(16, 32)}}
	return errors.Join(netlink.LinkSetUp(loopback), netlink.LinkSetMTU(tun, mtu), netlink.AddrAdd(tun, address), netlink.LinkSetUp(tun))
}

func (n *namespaces) Close() error {
	var errs []error
	if n.janitor != nil {
		errs = append(errs, n.leash.Close(), n.janitor.Wait())
	}
	for _, device := range n.devices {
		errs = append(errs, device.Close())
	}
	for _, handle := range n.handles {
		errs = append(errs, handle.Close())
	}
	return errors.Join(errs...)
}
