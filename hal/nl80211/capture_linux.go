package nl80211

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"os"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"
	"github.com/mdlayher/netlink"
	"github.com/mdlayher/socket"
	"github.com/mdlayher/wifi"
	route "github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"
)

const longestFrame = 65535

// Capture writes what an interface's radio sends and hears to w, as pcapng with
// radiotap headers, until ctx ends. It returns the number of frames. Unless the
// interface is a monitor, one is added beside it for as long as the capture lasts.
func Capture(ctx context.Context, name string, w io.Writer) (int, error) {
	k, err := dialKernel()
	if err != nil {
		return 0, err
	}
	defer k.close()
	i, err := k.lookUp(name)
	if err == nil && i.Type != wifi.InterfaceTypeMonitor {
		i, err = k.addMonitor(i)
	}
	if err != nil {
		return 0, fmt.Errorf("interface %s: %w", name, err)
	}
	conn, err := socket.Socket(unix.AF_PACKET, unix.SOCK_RAW, 0, "packet", nil)
	if errors.Is(err, os.ErrPermission) {
		return 0, ErrNoPrivilege
	} else if err != nil {
		return 0, err
	}
	defer conn.Close()
	everything := binary.NativeEndian.Uint16(binary.BigEndian.AppendUint16(nil, unix.ETH_P_ALL))
	if err := conn.Bind(&unix.SockaddrLinklayer{Ifindex: i.Index, Protocol: everything}); err != nil {
		return 0, err
	}
	writer, err := pcapgo.NewNgWriterInterface(w, pcapgo.NgInterface{Name: name, LinkType: layers.LinkTypeIEEE80211Radio, TimestampResolution: 9}, pcapgo.NgWriterOptions{})
	if err != nil {
		return 0, err
	}
	buffer := make([]byte, longestFrame)
	for frames := 0; ; frames++ {
		length, err := conn.ReadContext(ctx, buffer)
		if ctx.Err() != nil || errors.Is(err, context.DeadlineExceeded) {
			return frames, writer.Flush()
		}
		if err == nil {
			err = writer.WritePacket(gopacket.CaptureInfo{Timestamp: time.Now(), CaptureLength: length, Length: length}, buffer[:length])
		}
		// Flushing each frame lets a reader at the end of a pipe keep up.
		if err := errors.Join(err, writer.Flush()); err != nil {
			return frames, fmt.Errorf("interface %s: %w", name, err)
		}
	}
}

// addMonitor makes an interface that the kernel removes with our socket, even after a crash.
func (k *kernel) addMonitor(beside iface) (iface, error) {
	name := fmt.Sprint("meshd", os.Getpid())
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
	return monitor, route.LinkSetUp(&route.Device{LinkAttrs: route.LinkAttrs{Index: monitor.Index}})
}
