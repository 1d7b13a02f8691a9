package wimax

import (
	"github.com/meshalloc/meshalloc/emu/internal/event"
	"github.com/meshalloc/meshalloc/emu/internal/traffic"
	"github.com/meshalloc/meshalloc/emu/internal/world"
)

// The values of a fragmentation subheader's control field.
const (
	lastFragment   = 1 << 6
	firstFragment  = 2 << 6
	middleFragment = 3 << 6
)

// A Connection is a queue of packets for one receiver.
type Connection struct {
	traffic.Queue
	CID uint16
	// sent counts the bytes of the first packet that earlier fragments carried.
	sent     int
	sequence byte
}

// A PDU is one transmission: a packet or a fragment of one.
type PDU struct {
	// Bytes is its length on the air.
	Bytes int
	First bool
	// Completes is the packet that ends with this PDU, if one does.
	Completes *traffic.Packet
}

// A MAC turns the packets of a world into PDUs, and holds them while they are on the air.
type MAC struct {
	world       *world.World
	connections int
	scratch     []byte

	flying []flight
	timer  event.Timer
	arrive func(node int, p *traffic.Packet)
}

type flight struct {
	packet *traffic.Packet
	node   int
}

// Client stands for the packet's own client where a node's index is expected.
const Client = -1

// NewMAC returns a MAC that hands each packet that reaches a router to arrive.
func NewMAC(w *world.World, arrive func(node int, p *traffic.Packet)) *MAC {
	m := &MAC{world: w, arrive: arrive}
	m.timer = w.Clock.NewTimer(m.land)
	return m
}

// Connect returns a connection whose identifier is its own, as far as they last.
func (m *MAC) Connect() Connection {
	m.connections++
	return Connection{CID: uint16(firstCID + (m.connections-1)%dataCIDs)}
}

// Enqueue adds a packet to a connection, or drops it if the queue is full.
func (m *MAC) Enqueue(c *Connection, p *traffic.Packet) {
	if c.Admits(p, m.world.Medium.QueuePackets) {
		c.Push(p)
	} else {
		m.world.Ledger.Drop(p, traffic.QueueFull)
	}
}

// Drain moves a connection's packets to a queue. One that was partly sent starts again.
func (c *Connection) Drain(to *traffic.Queue) {
	for c.sent = 0; c.Len() > 0; {
		to.Push(c.Pop())
	}
}

// Transmit sends the connection's next PDU, of at most room bytes. It fails if
// nothing is waiting or nothing fits.
func (m *MAC) Transmit(c *Connection, room int) (PDU, bool) {
	p := c.Front()
	if room = min(room, mostPDUBytes); p == nil || room <= Overhead+subheaderBytes {
		return PDU{}, false
	}
	size := int(p.Bytes) + traffic.HeaderBytes
	if p.Wire != nil {
		size = len(p.Wire)
	}
	from, to, overhead := c.sent, size, Overhead
	if from > 0 || Overhead+size > room {
		overhead += subheaderBytes
		to = min(size, from+room-overhead)
	}
	m.world.Frames++
	m.world.DataFrames++
	if m.world.Capture != nil {
		m.record(c.CID, c.subheader(from == 0, to == size), m.world.Capture.Datagram(p)[from:to])
	}
	pdu := PDU{Bytes: overhead + to - from, First: from == 0}
	if c.sent = to; to == size {
		c.sent, pdu.Completes = 0, c.Pop()
		m.world.Ledger.Depart(p)
	}
	return pdu, true
}

// TransmitPacket sends the whole of the connection's next packet, and returns it.
func (m *MAC) TransmitPacket(c *Connection) *traffic.Packet {
	for {
		if pdu, sent := m.Transmit(c, mostPDUBytes); !sent || pdu.Completes != nil {
			return pdu.Completes
		}
	}
}

func (c *Connection) subheader(first, last bool) []byte {
	control := byte(middleFragment)
	switch {
	case first && last:
		return nil
	case first:
		control = firstFragment
	case last:
		control = lastFragment
	}
	control |= c.sequence % 8 << 3
	c.sequence++
	return []byte{control}
}

// Broadcast sends a DL-MAP, which is built only if it is captured.
func (m *MAC) Broadcast(build func() Map) {
	if m.world.Frames++; m.world.Capture != nil {
		m.record(broadcastCID, nil, build().payload())
	}
}

func (m *MAC) record(cid uint16, subheader, payload []byte) {
	m.scratch = appendPDU(append(m.scratch[:0], recordPrefix...), cid, subheader, payload)
	m.world.Capture.Write(m.world.Clock.Now(), m.scratch)
}

// Carry keeps a packet on the air to a node, or to its Client, until the subframe ends.
func (m *MAC) Carry(p *traffic.Packet, node int) { m.flying = append(m.flying, flight{p, node}) }

// EndSubframe makes what is being carried arrive after the given time.
func (m *MAC) EndSubframe(after event.Time) {
	if len(m.flying) > 0 {
		m.world.Clock.Set(m.timer, m.world.Clock.Now()+after)
	}
}

// Flying counts the packets on the air.
func (m *MAC) Flying() int { return len(m.flying) }

func (m *MAC) land() {
	for _, f := range m.flying {
		if f.node == Client {
			m.world.Ledger.Deliver(f.packet)
		} else {
			m.arrive(f.node, f.packet)
		}
	}
	m.flying = m.flying[:0]
}
