package nl80211

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"

	"github.com/mdlayher/netlink"
	"github.com/mdlayher/socket"
	route "github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const longestFrame = 65535

// addMonitor makes an interface that the kernel removes with our socket, even after a crash.
func (k *kernel) addMonitor(beside iface, links *route.Handle) (iface, error) {
	name := fmt.Sprintf("mon%d.%d", os.Getpid(), beside.PHY)
	_, err := k.execute(unix.NL80211_CMD_NEW_INTERFACE, 0, beside.Index, func(attributes *netlink.AttributeEncoder) {
		attributes.String(unix.NL80211_ATTR_IFNAME, name)
		attributes.Uint32(unix.NL80211_ATTR_IFTYPE, unix.NL80211_IFTYPE_MONITOR)
		attributes.Flag(unix.NL80211_ATTR_SOCKET_OWNER, true)
	})
	if err != nil {
		return iface{}, fmt.Errorf("adding a monitor: %w", err)
	}
	monitor, err := k.lookUp(name)
	if err != nil {
		return iface{}, err
	}
	return monitor, links.LinkSetUp(&route.Device{LinkAttrs: route.LinkAttrs{Index: monitor.Index}})
}

// openPacketSocket returns a socket that receives nothing until it is bound.
func openPacketSocket() (*socket.Conn, error) {
	conn, err := socket.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0, "packet", nil)
	if errors.Is(err, os.ErrPermission) {
		err = ErrNoPrivilege
	}
	return conn, err
}

func bindTo(conn *socket.Conn, i iface) error {
	everything := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	return conn.Bind(&unix.SockaddrLinklayer{Ifindex: i.Index, Protocol: everything})
}

// A monitorEar adds a monitor for as long as it listens. Its socket is opened
// beforehand, to be in the device's network namespace.
type monitorEar struct {
	kernel *kernel
	links  *route.Handle
	conn   *socket.Conn
	// deaf is why there is no conn.
	deaf error
}

func (e monitorEar) listen(ctx context.Context, beside iface, enough func([]byte) bool) (err error) {
	if e.deaf != nil {
		return e.deaf
	}
	monitor, err := e.kernel.addMonitor(beside, e.links)
	if monitor.Index != 0 {
		defer func() { err = errors.Join(err, e.kernel.set(unix.NL80211_CMD_DEL_INTERFACE, monitor, nil)) }()
	}
	if err == nil {
		err = bindTo(e.conn, monitor)
	}
	if err != nil {
		return err
	}
	buffer := make([]byte, longestFrame)
	for {
		length, from, err := e.conn.Recvfrom(ctx, buffer, 0)
		// The socket still holds the previous monitor's frames, and the news of its end.
		source, _ := from.(*unix.SockaddrLinklayer)
		switch {
		case ctx.Err() != nil || errors.Is(err, context.DeadlineExceeded):
			return nil
		case err != nil && !errors.Is(err, unix.ENETDOWN):
			return err
		case err == nil && source != nil && source.Ifindex == monitor.Index && enough(buffer[:length]):
			return nil
		}
	}
}

func (e monitorEar) Close() error {
	if e.deaf != nil {
		return nil
	}
	return e.conn.Close()
}
