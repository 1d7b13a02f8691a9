package ofdma

import (
	"github.com/meshalloc/meshalloc/emu/internal/traffic"
	"github.com/meshalloc/meshalloc/emu/internal/wimax"
)

// baseStationPrefix makes a base station's identifier a locally administered address.
const baseStationPrefix = 0x02 << 40

// A threat is a neighbour's subchannel that shares subcarriers with one of ours.
// On those the neighbour counts as being as strong as the wanted signal.
type threat struct {
	from *router
	// firstSlot is where the subchannel starts among the neighbour's slots.
	firstSlot int
	share     float64
}

// A sentPDU lies on its router's slots from first to last.
type sentPDU struct {
	wimax.PDU
	to          *receiver
	first, last int
}

func sinr(snr, hitShare float64) float64 { return 1 / (1/snr + hitShare) }

// adapt lists the threats to a router's subchannels and picks each receiver's
// scheme. A scheme allows for interference that is spread over subchannels, but
// none survives a neighbour on the very same subcarriers.
func (m *Medium) adapt(index int) {
	r, base := &m.routers[index], m.world.Nodes[index].PermutationBase
	r.threats, r.threatened = make([][]threat, len(r.grant)), false
	var worst float64
	for place, ours := range r.grant {
		var spread float64
		for _, neighbour := range r.neighbours() {
			other, shared := &m.routers[neighbour.node], &overlaps()[base][m.world.Nodes[neighbour.node].PermutationBase][ours]
			for theirPlace, theirs := range other.grant {
				if count := shared[theirs]; count > 0 {
					share := float64(count) / dataSubcarriers
					r.threats[place], r.threatened = append(r.threats[place], threat{other, theirPlace * dataColumns, share}), true
					if count < dataSubcarriers {
						spread += share
					}
				}
			}
		}
		worst = max(worst, spread)
	}
	for i := range r.receivers {
		r.receivers[i].scheme = max(0, wimax.Fastest(schemes, sinr(r.receivers[i].snr, worst*(1+1e-9))))
	}
}

// frame lets every router fill its slots, and then sees which PDUs survive.
func (m *Medium) frame() {
	now := m.world.Clock.Now()
	for i := range m.routers {
		r := &m.routers[i]
		if m.fill(r); len(r.grant) > 0 {
			m.mac.Broadcast(func() wimax.Map {
				return wimax.Map{Frame: int64(now / frameTime), BaseStation: baseStationPrefix + int64(i) + 1, Symbols: downSymbols, Bursts: r.bursts()}
			})
		}
	}
	for i := range m.routers {
		if m.judge(&m.routers[i]); (now+frameTime)%wimax.Stretch == 0 {
			m.routers[i].tally.EndStretch()
		}
	}
	m.mac.EndSubframe(downlinkTime)
	m.world.Clock.Set(m.timer, now+frameTime)
}

// fill serves the receivers in turn, each until its queue or the frame runs out.
func (m *Medium) fill(r *router) {
	slots := len(r.grant) * dataColumns
	r.used, r.sent = 0, r.sent[:0]
	for asked := 0; asked < len(r.receivers) && r.used < slots; asked++ {
		to := &r.receivers[r.turn]
		if r.turn++; r.turn == len(r.receivers) {
			r.turn = 0
		}
		slotBytes, filled := schemes[to.scheme].Bytes, 0
		for to.Len() > 0 {
			pdu, fits := m.mac.Transmit(&to.Connection, (slots-r.used)*slotBytes-filled)
			if !fits {
				break
			}
			r.sent = append(r.sent, sentPDU{pdu, to, r.used + filled/slotBytes, r.used + (filled+pdu.Bytes-1)/slotBytes})
			filled += pdu.Bytes
		}
		if filled > 0 {
			r.used = r.sent[len(r.sent)-1].last + 1
		}
	}
	r.tally.Granted += int64(slots)
	r.tally.Used += int64(r.used)
}

func (m *Medium) judge(r *router) {
	for i := range r.sent {
		pdu := &r.sent[i]
		to, needed := pdu.to, schemes[pdu.to.scheme].MinSINR
		switch {
		case to.snr < needed:
			to.damaged, to.cause = true, traffic.Corrupted
		case r.threatened && sinr(to.snr, r.worstHit(pdu.first, pdu.last)) < needed:
			to.damaged, to.cause = true, traffic.Collision
		case pdu.First:
			to.damaged = false
		}
		switch p := pdu.Completes; {
		case p == nil:
		case to.damaged:
			m.world.Ledger.Drop(p, to.cause)
		default:
			r.tally.Bytes += int64(p.Bytes)
			m.mac.Carry(p, to.node)
		}
	}
}

// worstHit returns the largest share of a slot's subcarriers that neighbours send
// on, among the given slots. They fill a subchannel from its first column, so
// the earliest slot on each subchannel fares worst.
func (r *router) worstHit(first, last int) (worst float64) {
	for slot := first; slot <= last; slot += dataColumns - slot%dataColumns {
		var hit float64
		for _, t := range r.threats[slot/dataColumns] {
			if t.firstSlot+slot%dataColumns < t.from.used {
				hit += t.share
			}
		}
		worst = max(worst, hit)
	}
	return worst
}

// bursts cuts the slots of this frame into the rectangles of its map.
func (r *router) bursts() (bursts []wimax.Burst) {
	for i := 0; i < len(r.sent); {
		to, slot := r.sent[i].to, r.sent[i].first
		for i < len(r.sent) && r.sent[i].to == to {
			i++
		}
		for end := r.sent[i-1].last + 1; slot < end; {
			column := slot % dataColumns
			columns := min(dataColumns-column, end-slot)
			burst := wimax.Burst{
				CID: to.CID, Profile: to.scheme, Symbol: firstSymbol + column*slotSymbols, Symbols: columns * slotSymbols,
				Subchannel: r.grant[slot/dataColumns], Subchannels: 1,
			}
			slot += columns
			if n := len(bursts); n > 0 {
				above := &bursts[n-1]
				if above.CID == burst.CID && above.Symbol == burst.Symbol && above.Symbols == burst.Symbols && above.Subchannel+above.Subchannels == burst.Subchannel {
					above.Subchannels++
					continue
				}
			}
			bursts = append(bursts, burst)
		}
	}
	return bursts
}
