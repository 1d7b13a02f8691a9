package wifi

import (
	"encoding/binary"
	"hash/crc32"
	"math"

	"github.com/google/gopacket"
	"github.com/google/gopacket/layers"

	"github.com/meshalloc/meshalloc/hal"
)

// LinkType is that of this medium's captures.
const LinkType = layers.LinkTypeIEEE80211Radio

var (
	frameTypes = [...]layers.Dot11Type{
		dataFrame: layers.Dot11TypeData, ackFrame: layers.Dot11TypeCtrlAck,
		rtsFrame: layers.Dot11TypeCtrlRTS, ctsFrame: layers.Dot11TypeCtrlCTS,
	}
	bssid       = []byte{0x02, 0xff, 0, 0, 0, 1}
	llcSnapIPv4 = []byte{0xaa, 0xaa, 0x03, 0, 0, 0, 0x08, 0x00}
)

// record captures r.tx as its addressee would see it.
func (m *Medium) record(r *radio) {
	w := m.world.Capture
	m.scratch = m.appendFrame(m.scratch[:0], r)
	w.Write(r.tx.start, w.Serialize(m.radiotap(r), gopacket.Payload(m.scratch)))
}

// appendFrame builds the MAC frame by hand, because gopacket pads control frames
// to 24 bytes and writes no FCS.
func (m *Medium) appendFrame(b []byte, r *radio) []byte {
	const longestDuration, sequenceShift = 1<<15 - 1, 4
	tx := &r.tx
	var flags layers.Dot11Flags
	if tx.kind == dataFrame && r.attempts > 1 {
		flags = layers.Dot11FlagsRetry
	}
	b = append(b, byte(frameTypes[tx.kind])<<2, byte(flags))
	b = binary.LittleEndian.AppendUint16(b, uint16(min(tx.reserves, longestDuration)))
	b = appendAddress(b, tx.to)
	if tx.kind == dataFrame || tx.kind == rtsFrame {
		b = appendAddress(b, r)
	}
	if tx.kind == dataFrame {
		b = binary.LittleEndian.AppendUint16(append(b, bssid...), r.sequence<<sequenceShift)
		b = append(append(b, llcSnapIPv4...), m.world.Capture.Datagram(&r.sent)...)
	}
	return binary.LittleEndian.AppendUint32(b, crc32.ChecksumIEEE(b))
}

// appendAddress writes 02:c:0:n:n:r, where c is 1 for clients, n the node's
// index plus one, and r the radio's index.
func appendAddress(b []byte, r *radio) []byte {
	var client byte
	if r.station == clients {
		client = 1
	}
	node := r.site + 1
	return append(b, 0x02, client, byte(node>>16), byte(node>>8), byte(node), byte(r.slot))
}

func (m *Medium) radiotap(r *radio) *layers.RadioTap {
	tap := &layers.RadioTap{
		Present: layers.RadioTapPresentFlags | layers.RadioTapPresentRate | layers.RadioTapPresentChannel,
		Flags:   layers.RadioTapFlagsFCS,
		Rate:    layers.RadioTapRate(r.tx.rate.halfBitsPerUS),
	}
	tap.ChannelFrequency, tap.ChannelFlags = frequency(r.channel)
	if r.tx.rate.ofdm {
		tap.ChannelFlags |= layers.RadioTapChannelFlagsOFDM
	} else {
		tap.ChannelFlags |= layers.RadioTapChannelFlagsCCK
	}
	for _, l := range r.audience.loud {
		if l.radio == r.tx.to && l.decodes {
			dbm := m.world.Medium.NoiseDBm + hal.ToDB(float64(l.signal)/float64(noise))
			tap.Present |= layers.RadioTapPresentDBMAntennaSignal
			tap.DBMAntennaSignal = int8(max(math.MinInt8, min(math.MaxInt8, math.Round(dbm))))
		}
	}
	return tap
}

func frequency(channel int) (layers.RadioTapChannelFrequency, layers.RadioTapChannelFlags) {
	switch {
	case channel < 14:
		return layers.RadioTapChannelFrequency(2407 + 5*channel), layers.RadioTapChannelFlagsGhz2
	case channel == 14:
		return 2484, layers.RadioTapChannelFlagsGhz2
	}
	return layers.RadioTapChannelFrequency(5000 + 5*channel), layers.RadioTapChannelFlagsGhz5
}
