package wifi

import (
	"math"

	"github.com/meshalloc/meshalloc/emu/internal/event"
	"github.com/meshalloc/meshalloc/emu/internal/traffic"
	"github.com/meshalloc/meshalloc/hal"
)

// The DCF's constants under their names in IEEE 802.11. An ad hoc 802.11g
// network uses the long slot too.
const (
	slotTime event.Time = 20
	sifs     event.Time = 10
	difs                = sifs + 2*slotTime
	eifs     event.Time = 364
	// ccaTime passes before a radio notices that a frame has begun.
	ccaTime event.Time = 4

	cwMax           = 1023
	shortRetryLimit = 7
	longRetryLimit  = 4
	// ns-3 never gives up on an RTS. This limit only ends the wait for a peer that has gone.
	rtsRetryLimit = 50

	ackBytes = 14
	ctsBytes = 14
	rtsBytes = 20
	// dataOverheadBytes are LLC/SNAP, the MAC header and the FCS, on top of IP and UDP.
	dataOverheadBytes = traffic.HeaderBytes + 8 + 24 + 4
)

const (
	// preambleSINRdB is what a receiver needs to lock on to a frame.
	preambleSINRdB = 4
	// faintestDB, against the noise, is the weakest frame that a receiver
	// recognises as 802.11: -101 dBm at the default noise.
	faintestDB = -7.03
)

// A power is a received power in fixed point, so that adding and removing
// signals leaves no rounding error behind.
type power = int64

const (
	noise power = 1 << 16
	// loudest keeps any sum within range. It is 102 dB above the noise.
	loudest power = 1 << 50
	never   power = math.MaxInt64
	always  power = math.MinInt64
)

// A rate is one modulation and coding.
type rate struct {
	mbps    float64
	minSINR float64 // to be chosen
	errors  *errorCurve
	// harmless is the most noise and interference, over the signal, that costs no frame.
	harmless float64
	// response is the rate of the ACK to a frame at this rate.
	response *rate
	ackTime  event.Time
	// halfBitsPerUS keeps 5.5 Mbps whole.
	halfBitsPerUS uint32
	ofdm          bool
}

// airtime returns the length of a frame, preamble included.
func (r *rate) airtime(bytes int32) event.Time {
	if r.ofdm {
		perSymbol := 2 * r.halfBitsPerUS
		return event.Time(20 + 4*((22+8*uint32(bytes)+perSymbol-1)/perSymbol) + 6)
	}
	return event.Time(192 + (16*uint32(bytes)+r.halfBitsPerUS-1)/r.halfBitsPerUS)
}

// A phy holds what follows from the medium's settings.
type phy struct {
	rates []rate
	// fixed is the index of the data rate, or -1 if it follows the SINR.
	fixed      int
	headerTime event.Time
	cwMin      int32

	// perMW turns milliwatts at the antenna into a power.
	perMW float64
	// lockLevel is the weakest frame that is received or deferred to, and
	// energyLevel the weakest energy of any other kind that is deferred to.
	lockLevel, energyLevel, faintest power
	preambleSINR                     float64
}

func newPhy(medium hal.Medium) phy {
	p := phy{fixed: -1, headerTime: 20, cwMin: 15, preambleSINR: hal.FromDB(preambleSINRdB)}
	inBandDB := -0.03 // what the 20 MHz receive filter passes of a frame on its channel
	if medium.Standard == hal.StandardB {
		p.headerTime, p.cwMin, inBandDB = 192, 31, -0.39
	}
	if !medium.CarrierSense {
		inBandDB = 0
	}
	p.perMW = float64(noise) * hal.FromDB(inBandDB-medium.NoiseDBm)
	level := func(aboveNoiseDB float64) power { return toPower(float64(noise) * hal.FromDB(aboveNoiseDB)) }
	p.faintest = level(faintestDB)
	p.lockLevel = level(max(medium.SensitivityDBm-medium.NoiseDBm, preambleSINRdB))
	p.energyLevel = level(max(medium.OffChannelCCADBm-medium.NoiseDBm, preambleSINRdB))

	for i, r := range medium.Standard.Rates() {
		p.rates = append(p.rates, rate{
			mbps: r.Mbps, minSINR: hal.FromDB(r.MinSINRdB), errors: errorCurves[r.Mbps](),
			halfBitsPerUS: uint32(2 * r.Mbps), ofdm: medium.Standard != hal.StandardB,
		})
		if r.Mbps == medium.RateMbps {
			p.fixed = i
		}
	}
	var mandatory *rate
	for i := range p.rates {
		r := &p.rates[i]
		if !r.ofdm || r.mbps == 6 || r.mbps == 12 || r.mbps == 24 {
			mandatory = r
		}
		r.harmless = 1 / max(r.errors.safeSINR, p.preambleSINR)
		r.response, r.ackTime = mandatory, mandatory.airtime(ackBytes)
	}
	return p
}

func toPower(level float64) power { return power(min(level+0.5, float64(loudest))) }

// basic is the rate of headers, RTS and CTS.
func (p *phy) basic() *rate { return &p.rates[0] }

// rateFor returns the index of the data rate to use at a SINR.
func (p *phy) rateFor(sinr float64) int {
	if p.fixed >= 0 {
		return p.fixed
	}
	i := len(p.rates) - 1
	for i > 0 && sinr < p.rates[i].minSINR {
		i--
	}
	return i
}

// goodLevel is the weakest signal that carries the data rate with hardly a loss.
func (p *phy) goodLevel() power {
	return toPower(float64(noise) * p.rates[max(p.fixed, 0)].minSINR)
}
