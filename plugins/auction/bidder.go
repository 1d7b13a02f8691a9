package auction

import "math"

// A bidder is a child router. It knows its own rates and what the auctioneer
// tells it, and nothing of its siblings.
type bidder struct {
	*rules
	clients, localRate, relayRate float64
	// fixed is true for one that never moves its bid.
	fixed bool
}

// utility is equation (3).
func (b *bidder) utility(won award) float64 {
	packets := b.localRate * won.local
	return valuation(b.clients, packets) - b.cost*(packets+b.relayRate*won.relay)
}

// update is algorithm 2: a Robbins-Monro step (11) along the slope of equation (10).
func (b *bidder) update(bid, gain float64, told feedback) float64 {
	if b.fixed || told.distance == 0 {
		return bid
	}
	return b.clamp(bid + gain*(b.utility(told.above)-b.utility(told.below))/told.distance)
}

// bestResponse is equation (7), from quotes. The utility is not always concave in
// the bid, so a grid finds the highest peak before a golden-section search climbs it.
func (b *bidder) bestResponse(bid float64, quote func(bid float64) award) float64 {
	const (
		intervals   = 38
		refinements = 22
		// indifference is the relative gain for which a bidder does not move.
		indifference = 1e-10
	)
	if b.fixed {
		return bid
	}
	held := b.utility(quote(bid))
	best, highest := bid, held
	try := func(candidate float64) float64 {
		utility := b.utility(quote(candidate))
		if utility > highest {
			best, highest = candidate, utility
		}
		return utility
	}
	spacing := (b.bidMax - b.bidMin) / intervals
	for i := range intervals + 1 {
		try(b.clamp(b.bidMin + float64(i)*spacing))
	}
	low, high := b.clamp(best-spacing), b.clamp(best+spacing)
	inner := low + (high-low)/math.Phi
	innerUtility := try(inner)
	for range refinements {
		// inner is nearer to high, which may be the smaller end.
		mirror := high + (low-high)/math.Phi
		if utility := try(mirror); utility > innerUtility {
			high, inner, innerUtility = inner, mirror, utility
		} else {
			low, high = high, mirror
		}
	}
	if highest-held <= indifference*math.Abs(held) {
		return bid
	}
	return best
}
