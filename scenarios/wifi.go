package scenarios

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/meshalloc/meshalloc/hal"
)

const (
	defaultPowerDBm = 16
	defaultRadios   = 2
	defaultRetune   = 10 * time.Millisecond
	// Without a list of levels, a radio may turn its power down in a few steps.
	powerStepDB, powerSteps = 3, 5
)

func (b *builder) completeWiFi() error {
	keys, medium := b.file.Medium, &b.Network.Medium
	medium.Standard, medium.RTS, medium.CarrierSense, medium.Overlap = keys.Standard, keys.RTS, valueOr(keys.CarrierSense, true), keys.Overlap
	medium.SensitivityDBm, medium.OffChannelCCADBm = keys.SensitivityDBm, keys.OffChannelCCADBm
	medium.Retune, medium.ExactInterference = keys.Retune, keys.ExactInterference
	if err := b.chooseRate(); err != nil {
		return err
	}
	if len(keys.Channels) == 0 {
		return b.errorf("medium.channels", "the medium needs at least one channel")
	}
	hasCells := false
	for i := range b.nodes {
		if err := b.buildRadios(i); err != nil {
			return err
		}
		node := &b.Network.Nodes[i]
		points := len(node.RadiosOf(hal.RoleAP))
		if node.Clients = valueOr(b.nodes[i].Clients, points); node.Clients > 0 && points == 0 {
			return b.errorf(b.nodePaths[i]+".clients", "node %q has clients, but no radio with role: ap", node.ID)
		}
		if node.Position == nil && b.file.Links == nil && len(b.nodes) > 1 {
			return b.errorf(b.nodePaths[i], "node %q has no position: give it x and y, or list the links", node.ID)
		}
		hasCells = hasCells || node.Clients > 0
	}
	if hasCells && b.file.Flows == nil {
		b.file.Flows = []flowKeys{{To: everyClient}}
	}
	return nil
}

func (b *builder) wifiRate() bitRate {
	if b.file.Medium.Standard == hal.StandardB {
		return valueOr(b.file.Medium.RateMbps, bitRate{mbps: 11})
	}
	return valueOr(b.file.Medium.RateMbps, bitRate{mbps: hal.DefaultMedium().RateMbps})
}

func (b *builder) chooseRate() error {
	standard, rate := b.file.Medium.Standard, b.wifiRate()
	b.Network.Medium.RateMbps = rate.mbps
	var valid []string
	for _, r := range standard.Rates() {
		if rate.auto || r.Mbps == rate.mbps {
			return nil
		}
		valid = append(valid, fmt.Sprint(r.Mbps))
	}
	return b.errorf("medium.rate_mbps", "802.11%s has no rate of %v Mbps (valid: %s, auto)", standard, rate.mbps, strings.Join(valid, ", "))
}

// wifiRangeM is how far the default radio carries the medium's rate.
func (b *builder) wifiRangeM() float64 {
	keys := b.file.Medium
	rates := keys.Standard.Rates()
	rate := rates[max(0, slices.IndexFunc(rates, func(r hal.Rate) bool { return r.Mbps == b.wifiRate().mbps }))]
	powerDBm := b.radio(radioKeys{}).PowerDBm
	if radios := b.file.NodeDefaults.Radios; len(radios) > 0 {
		powerDBm = b.radio(radios[0]).PowerDBm
	}
	return hal.PathLoss(keys.PathLoss).DistanceM(powerDBm - max(keys.SensitivityDBm, keys.NoiseDBm+rate.MinSINRdB))
}

// buildRadios tunes the radios that name no channel: the first backbone radio
// to the lowest channel and the others off, an access point out of their way.
func (b *builder) buildRadios(i int) error {
	written, node := b.nodes[i].Radios, &b.Network.Nodes[i]
	if written == nil {
		written = make(radioList, defaultRadios)
	}
	if len(written) > mostRadios {
		return b.errorf(b.nodePaths[i]+".radios", "node %q has more radios than the limit of %d", node.ID, mostRadios)
	}
	hasBackbone := slices.ContainsFunc(written, func(r radioKeys) bool { return r.Role != hal.RoleAP })
	for r, keys := range written {
		radio, path := b.radio(keys), fmt.Sprintf("%s.radios.%d", b.nodePaths[i], r)
		if _, own := b.document.Lookup(b.nodePaths[i] + ".radios"); !own {
			path = fmt.Sprintf("node_defaults.radios.%d", r)
		}
		switch {
		case keys.Channel != nil:
			radio.Channel = *keys.Channel
		case radio.Role == hal.RoleAP && hasBackbone:
			radio.Channel = radio.Channels[len(radio.Channels)-1]
		case len(node.RadiosOf(radio.Role)) == 0:
			radio.Channel = radio.Channels[0]
		}
		if radio.Channel != 0 && !slices.Contains(radio.Channels, radio.Channel) {
			return b.errorf(path+".channel", "channel %d is not among the radio's channels, %v", radio.Channel, radio.Channels)
		}
		node.Radios = append(node.Radios, radio)
	}
	return nil
}

// radio works out everything about a radio but its channel.
func (b *builder) radio(keys radioKeys) hal.Radio {
	radio := hal.Radio{Name: keys.Name, Role: cmp.Or(keys.Role, hal.RoleBackbone), Channels: keys.Channels, PowersDBm: keys.PowersDBm}
	if len(radio.Channels) == 0 {
		radio.Channels = b.file.Medium.Channels
	}
	if len(radio.PowersDBm) == 0 {
		for _, mw := range b.file.Medium.PowersMW {
			radio.PowersDBm = append(radio.PowersDBm, hal.ToDB(mw))
		}
	}
	if len(radio.PowersDBm) == 0 {
		for step := range powerSteps + 1 {
			radio.PowersDBm = append(radio.PowersDBm, valueOr(keys.PowerDBm, defaultPowerDBm)-float64(step*powerStepDB))
		}
	}
	radio.Channels, radio.PowersDBm = rising(radio.Channels), rising(radio.PowersDBm)
	radio.PowerDBm = valueOr(keys.PowerDBm, slices.Max(radio.PowersDBm))
	return radio
}

func rising[T cmp.Ordered](values []T) []T {
	return slices.Compact(slices.Sorted(slices.Values(values)))
}
