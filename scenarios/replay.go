package scenarios

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"time"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"
	"github.com/google/gopacket/pcapgo"

	"github.com/meshalloc/meshalloc/emu/spec"
)

const (
	mostReplayed = 5_000_000
	// ipUDPBytes is what the emulator adds to a payload, so it is taken off here.
	ipUDPBytes = 28
	ipv6Bytes  = 40
)

// readReplay gives a flow the sizes and times of the IP packets in a capture.
func (b *builder) readReplay(path, name string, flow *spec.Flow) error {
	file, err := os.Open(b.beside(name))
	if err != nil {
		return b.errorf(path, "%w", err)
	}
	defer file.Close()
	var r recording
	if err := r.read(bufio.NewReader(file)); err != nil {
		return b.errorf(path, "%s: %w", name, err)
	}
	flow.Recorded = r.packets
	note := fmt.Sprintf("%s: replaying %d packets over %v", name, len(r.packets), r.packets[len(r.packets)-1].After)
	if r.skipped > 0 {
		note += fmt.Sprintf("; left out %d frames that are not IP", r.skipped)
	}
	if r.split > 0 {
		note += fmt.Sprintf("; split %d packets that exceed a frame", r.split)
	}
	if r.torn {
		note += "; the last record is cut short and was left out"
	}
	b.Notes = append(b.Notes, note)
	return nil
}

type recording struct {
	packets        []spec.Packet
	skipped, split int
	torn           bool
}

type captureReader interface {
	gopacket.PacketDataSource
	LinkType() layers.LinkType
}

func openCapture(input *bufio.Reader) (captureReader, error) {
	if magic, _ := input.Peek(4); bytes.Equal(magic, []byte("\n\r\r\n")) {
		return pcapgo.NewNgReader(input, pcapgo.NgReaderOptions{ErrorOnMismatchingLinkType: true})
	}
	reader, err := pcapgo.NewReader(input)
	if err == nil {
		const longestFrame = 1 << 20 // so that a damaged length allocates little
		reader.SetSnaplen(longestFrame)
	}
	return reader, err
}

func (r *recording) read(input *bufio.Reader) (err error) {
	defer func() {
		// gopacket's readers trust the lengths in a file.
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the capture is damaged: %v", cause)
		}
	}()
	source, err := openCapture(input)
	if err != nil {
		return fmt.Errorf("not a pcap or pcapng file: %w", err)
	}
	var origin time.Time
	for len(r.packets) <= mostReplayed {
		data, info, err := source.ReadPacketData()
		if r.torn = errors.Is(err, io.ErrUnexpectedEOF); r.torn || errors.Is(err, io.EOF) {
			return r.finish()
		} else if err != nil {
			return fmt.Errorf("the capture is damaged: %w", err)
		}
		if len(r.packets) == 0 {
			origin = info.Timestamp
		}
		r.add(info.Timestamp.Sub(origin), ipLength(data, source.LinkType()))
	}
	return fmt.Errorf("more packets than the limit of %d", mostReplayed)
}

// ipLength is the length that the IP header states, or 0 if there is none.
func ipLength(frame []byte, linkType layers.LinkType) int {
	switch ip := gopacket.NewPacket(frame, linkType, gopacket.DecodeOptions{Lazy: true, NoCopy: true}).NetworkLayer().(type) {
	case *layers.IPv4:
		return int(ip.Length)
	case *layers.IPv6:
		return ipv6Bytes + int(ip.Length)
	}
	return 0
}

// add splits what a network card would have split: captures taken on a host
// hold segments of up to 64 kB.
func (r *recording) add(after time.Duration, ipBytes int) {
	if ipBytes == 0 {
		r.skipped++
		return
	}
	payload := max(ipBytes-ipUDPBytes, 0)
	if payload > spec.MaxBytes {
		for r.split++; payload > defaultBytes; payload -= defaultBytes {
			r.packets = append(r.packets, spec.Packet{After: after, Bytes: defaultBytes})
		}
	}
	r.packets = append(r.packets, spec.Packet{After: after, Bytes: payload})
}

func (r *recording) finish() error {
	if len(r.packets) == 0 {
		return fmt.Errorf("it holds no IP packet that can be read, among %d frames", r.skipped)
	}
	slices.SortStableFunc(r.packets, func(a, b spec.Packet) int { return cmp.Compare(a.After, b.After) })
	earliest := r.packets[0].After
	for i := range r.packets {
		r.packets[i].After -= earliest
	}
	return nil
}
