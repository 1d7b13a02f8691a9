package nl80211

import (
	"cmp"
	"math"
	"time"

	"github.com/mdlayher/wifi"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/hal/router"
)

const (
	// A peer beacons at least once a second, but stays listed long after it has gone.
	longestSilence = 5 * time.Second
	// A client's power is unknown; this is usual.
	assumedClientDBm = 15
	// assumedClientLossDB stands in while an access point has no client.
	assumedClientLossDB = 70
)

// A meter holds a radio's counters as they were at the previous observation.
type meter struct {
	at        time.Time
	sentBytes map[string]int
	survey    wifi.SurveyInfo
}

// measure adds what the radio heard and did, and returns its clients.
func (r *radio) measure(i iface, described *hal.Radio, report *router.RadioReport) (clients int, err error) {
	stations, err := r.kernel.StationInfo(&i.Interface)
	if err != nil {
		return 0, err
	}
	previous := r.meter
	r.meter = meter{at: time.Now(), sentBytes: map[string]int{}}
	sent, signals := 0.0, 0.0
	for _, station := range stations {
		address, signal := station.HardwareAddr.String(), float64(cmp.Or(station.SignalAverage, station.Signal))
		r.meter.sentBytes[address] = station.TransmittedBytes
		// A counter that has fallen belongs to a new association, or has wrapped.
		sent += float64(max(0, station.TransmittedBytes-previous.sentBytes[address]))
		if r.kind == wifi.InterfaceTypeAP {
			clients, signals = clients+1, signals+signal
		} else if station.Inactive < longestSilence && signal != 0 {
			report.Peers = append(report.Peers, router.Peer{Address: address, SignalDBm: signal})
		}
	}
	if clients > 0 {
		described.ClientLossDB = math.Round(assumedClientDBm - signals/float64(clients))
	} else if r.kind == wifi.InterfaceTypeAP {
		described.ClientLossDB = assumedClientLossDB
	}
	surveys, _ := r.kernel.SurveyInfo(&i.Interface) // not every driver surveys
	for _, survey := range surveys {
		if survey.Frequency == i.Frequency {
			r.meter.survey = *survey
		}
	}
	if previous.at.IsZero() {
		return clients, nil
	}
	over := r.meter.at.Sub(previous.at)
	described.Measured = hal.Measurement{ThroughputMbps: megabitsASecond(sent, over), Over: over}
	if now, before := r.meter.survey, previous.survey; now.Frequency == before.Frequency && now.ChannelTime > before.ChannelTime {
		described.Measured.Use = min(1, max(0, float64(now.ChannelTimeTx-before.ChannelTimeTx)/float64(now.ChannelTime-before.ChannelTime)))
	}
	return clients, nil
}

func megabitsASecond(bytes float64, over time.Duration) float64 {
	return 8 * bytes / float64(max(1, over.Microseconds()))
}
