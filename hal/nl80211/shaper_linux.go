package nl80211

import (
	"errors"
	"fmt"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/meshalloc/meshalloc/hal"
)

// Our qdisc is known by its handle, 6d61: ("ma").
var (
	ourQdisc = netlink.MakeHandle(0x6d61, 0)
	ourClass = netlink.MakeHandle(0x6d61, 1)
	ourLeaf  = netlink.MakeHandle(0x6d62, 0)
)

const (
	frameBytes = 1514
	// burstTime is how late a busy router may be and still catch up. With the
	// default, one frame, every late timer costs part of the share.
	burstTime = 100 * time.Millisecond
)

// A shaper enforces a share as the rate of one HTB class.
type shaper struct {
	Shaping
	links *netlink.Handle
	// used keeps a process that only looked from removing another's qdisc.
	used      bool
	countedAt time.Time
	sentBytes uint64
}

func (s *shaper) blame(err error) error {
	if errors.Is(err, unix.EPERM) {
		err = ErrNoPrivilege
	} else if errors.Is(err, unix.ENOENT) {
		err = fmt.Errorf("%w; the kernel needs the module sch_htb", err)
	}
	if err != nil {
		return fmt.Errorf("shaping %s: %w", s.Interface, err)
	}
	return nil
}

// root returns the link and its root qdisc; nil stands for the kernel's default.
func (s *shaper) root() (netlink.Link, netlink.Qdisc, error) {
	link, err := s.links.LinkByName(s.Interface)
	if err != nil {
		return nil, nil, err
	}
	qdiscs, err := s.links.QdiscList(link)
	for _, qdisc := range qdiscs {
		if qdisc.Attrs().Parent == netlink.HANDLE_ROOT && qdisc.Attrs().Handle != 0 {
			return link, qdisc, err
		}
	}
	return link, nil, err
}

func isOurs(qdisc netlink.Qdisc) bool {
	return qdisc != nil && qdisc.Type() == "htb" && qdisc.Attrs().Handle == ourQdisc
}

func (s *shaper) check(share float64) error {
	switch {
	case share == 0:
		return nil
	case !(share > 0 && share <= 1):
		return fmt.Errorf("%v is not a share", share)
	case s.Interface == "":
		return errors.New("a plan of subchannels or slots needs shaping in this router's configuration")
	}
	_, root, err := s.root()
	if err == nil && root != nil && !isOurs(root) {
		err = fmt.Errorf("it has a %s qdisc that is not ours, which meshd never replaces; `tc qdisc del dev %s root` removes it", root.Type(), s.Interface)
	}
	return s.blame(err)
}

// share reads back what is in force. An interface that has gone limits nothing.
func (s *shaper) share() (float64, error) {
	if s.Interface == "" {
		return 0, nil
	}
	link, root, err := s.root()
	if link == nil || err == nil && !isOurs(root) {
		return 0, nil
	}
	classes, err := s.links.ClassList(link, ourQdisc)
	for _, class := range classes {
		if htb, ok := class.(*netlink.HtbClass); ok && htb.Handle == ourClass {
			return min(1, 8*float64(htb.Rate)/(s.CapacityMbps*1e6)), nil // set in bits, read in bytes
		}
	}
	return 0, s.blame(err)
}

func (s *shaper) set(share float64) error {
	if err := s.check(share); err != nil || s.Interface == "" {
		return err
	}
	s.used = true
	link, root, err := s.root()
	if share == 0 && isOurs(root) {
		return s.blame(s.links.QdiscDel(root))
	} else if share == 0 {
		return nil
	} else if err != nil {
		return s.blame(err)
	}
	index := link.Attrs().Index
	if root == nil {
		htb := netlink.NewHtb(netlink.QdiscAttrs{LinkIndex: index, Handle: ourQdisc, Parent: netlink.HANDLE_ROOT})
		htb.Defcls = 1
		if err := s.links.QdiscAdd(htb); err != nil {
			return s.blame(err)
		}
	}
	rate := uint64(share * s.CapacityMbps * 1e6)
	burst := frameBytes + uint32(float64(rate)/8*burstTime.Seconds())
	class := netlink.NewHtbClass(netlink.ClassAttrs{LinkIndex: index, Handle: ourClass, Parent: ourQdisc},
		netlink.HtbClassAttrs{Rate: rate, Ceil: rate, Buffer: burst, Cbuffer: burst, Quantum: frameBytes})
	if err := s.links.ClassReplace(class); err != nil {
		return s.blame(err)
	}
	if root == nil {
		// Fair queueing keeps control messages from waiting behind bulk traffic. Without the module, a FIFO serves.
		_ = s.links.QdiscAdd(netlink.NewFqCodel(netlink.QdiscAttrs{LinkIndex: index, Handle: ourLeaf, Parent: ourClass}))
	}
	return nil
}

// measure returns what the interface sent since the previous call, and how much of the share that was.
func (s *shaper) measure(share float64) (measured hal.Measurement) {
	link, err := s.links.LinkByName(s.Interface)
	if err != nil || link.Attrs().Statistics == nil {
		return measured
	}
	now, sent := time.Now(), link.Attrs().Statistics.TxBytes
	if !s.countedAt.IsZero() && sent >= s.sentBytes {
		measured.Over = now.Sub(s.countedAt)
		if measured.ThroughputMbps = megabitsASecond(float64(sent-s.sentBytes), measured.Over); share > 0 {
			measured.Use = min(1, measured.ThroughputMbps/(share*s.CapacityMbps))
		}
	}
	s.countedAt, s.sentBytes = now, sent
	return measured
}
