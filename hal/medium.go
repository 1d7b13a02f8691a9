package hal

import "math"

// A Kind is a family of media.
type Kind string

// The kinds of medium.
const (
	WiFi  Kind = "wifi"
	OFDMA Kind = "ofdma"
	TDD   Kind = "tdd"
)

// A Standard is an 802.11 physical layer.
type Standard string

// The 802.11 physical layers.
const (
	StandardB Standard = "b"
	StandardG Standard = "g"
)

// An Overlap is a model of partially overlapped channels.
type Overlap string

// The models of overlap: spectral leakage, or Duarte et al.'s ranges.
const (
	OverlapMask  Overlap = "mask"
	OverlapTable Overlap = "table"
)

// A Medium describes the air that the nodes share.
type Medium struct {
	Kind     Kind     `json:"kind"`
	Standard Standard `json:"standard,omitempty"`
	// RateMbps is the fixed 802.11 bit rate; 0 means that it follows the SINR.
	RateMbps float64 `json:"rate_mbps,omitempty"`
	RTS      bool    `json:"rts,omitempty"`
	// CarrierSense is false where radios transmit whatever they hear.
	CarrierSense bool    `json:"carrier_sense,omitempty"`
	Overlap      Overlap `json:"overlap,omitempty"`
	// SensitivityDBm is the weakest frame that a radio locks on to or defers to.
	SensitivityDBm float64 `json:"sensitivity_dbm,omitempty"`
	// OffChannelCCADBm is the energy from which a radio defers to anything else.
	OffChannelCCADBm float64  `json:"off_channel_cca_dbm,omitempty"`
	NoiseDBm         float64  `json:"noise_dbm"`
	PathLoss         PathLoss `json:"path_loss"`
	QueuePackets     int      `json:"queue_packets,omitempty"`
	// Subchannels and Slots are what one frame offers; 0 where there are none.
	Subchannels int `json:"subchannels,omitempty"`
	Slots       int `json:"slots,omitempty"`
}

// DefaultMedium returns the 802.11g medium that applies where nothing else is known.
func DefaultMedium() Medium {
	return Medium{
		Kind: WiFi, Standard: StandardG, RateMbps: 6, CarrierSense: true, Overlap: OverlapMask,
		SensitivityDBm: -82, OffChannelCCADBm: -62, NoiseDBm: -93.97,
		PathLoss: PathLoss{Exponent: 3, At1mDB: 40.046}, QueuePackets: 100,
	}
}

// PathLoss is the log-distance model, flat below one metre.
type PathLoss struct {
	Exponent float64 `json:"exponent"`
	At1mDB   float64 `json:"at_1m_db"`
}

// LossDB returns the loss over a distance.
func (p PathLoss) LossDB(distanceM float64) float64 {
	return p.At1mDB + 10*p.Exponent*math.Log10(max(distanceM, 1))
}

// DistanceM returns the distance over which the loss occurs.
func (p PathLoss) DistanceM(lossDB float64) float64 {
	return math.Pow(10, (lossDB-p.At1mDB)/(10*p.Exponent))
}

// FromDB turns decibels into a ratio, or dBm into milliwatts.
func FromDB(db float64) float64 { return math.Pow(10, db/10) }

// ToDB turns a ratio into decibels, or milliwatts into dBm.
func ToDB(ratio float64) float64 { return 10 * math.Log10(ratio) }

// A Rate is an 802.11 bit rate with the lowest SINR at which it is chosen.
type Rate struct {
	Mbps      float64
	MinSINRdB float64
}

// Rates returns the standard's bit rates, slowest first. The thresholds of
// 802.11b are table I of Song et al.; those of 802.11g are where the NIST error
// model delivers 99% of 1,536-byte frames.
func (s Standard) Rates() []Rate {
	if s == StandardB {
		return []Rate{{1, -2.92}, {2, 1.59}, {5.5, 5.98}, {11, 6.99}}
	}
	return []Rate{{6, 4.6}, {9, 7.6}, {12, 7.7}, {18, 10.6}, {24, 14.2}, {36, 17.4}, {48, 22.1}, {54, 23.4}}
}
