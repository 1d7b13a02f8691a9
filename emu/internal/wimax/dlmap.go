package wimax

// A Burst is a rectangle of the OFDMA downlink that carries one connection.
type Burst struct {
	CID uint16
	// Profile is the DIUC, which stands for the modulation and coding.
	Profile                 int
	Symbol, Symbols         int
	Subchannel, Subchannels int
}

// A Map is an OFDMA DL-MAP for a frame of 5 ms.
type Map struct {
	Frame, BaseStation int64
	Symbols            int
	Bursts             []Burst
}

const (
	dlMapType       = 2
	durationCode5ms = 4
	// cidSwitch is the extended element after which bursts name their connections.
	cidSwitch = 0xf40
	// mostBursts fit one PDU.
	mostBursts = 256
)

type bitWriter struct {
	bytes []byte
	free  int
}

func (w *bitWriter) write(value int64, width int) {
	for width--; width >= 0; width-- {
		if w.free == 0 {
			w.bytes, w.free = append(w.bytes, 0), 8
		}
		w.free--
		w.bytes[len(w.bytes)-1] |= byte(value>>width&1) << w.free
	}
}

func (m Map) payload() []byte {
	var w bitWriter
	w.write(dlMapType, 8)
	w.write(durationCode5ms, 8)
	w.write(m.Frame, 24)
	w.write(1, 8) // the DCD count: the burst profiles never change
	w.write(m.BaseStation, 48)
	w.write(int64(m.Symbols), 8)
	w.write(cidSwitch, 12)
	for _, b := range m.Bursts[:min(len(m.Bursts), mostBursts)] {
		w.write(int64(b.Profile), 4)
		w.write(1, 8) // connections
		w.write(int64(b.CID), 16)
		w.write(int64(b.Symbol), 8)
		w.write(int64(b.Subchannel), 6)
		w.write(0, 3) // boosting
		w.write(int64(b.Symbols), 7)
		w.write(int64(b.Subchannels), 6)
		w.write(0, 2) // repetition
	}
	return w.bytes
}
