package auction

// rules are the terms of the auction, which everybody knows.
type rules struct {
	// paymentParameter is A.
	paymentParameter float64
	bidMin, bidMax   float64
	cost             float64
	// subtreePayment is our addition, from 0 (the paper) to 1.
	subtreePayment float64
}

func (r *rules) clamp(bid float64) float64 { return max(r.bidMin, min(r.bidMax, bid)) }

// A profile is what a parent knows of a child. The child's local rate is not in it.
type profile struct{ localClients, relayClients, relayRate float64 }

// An award is a bidder's slots: those it keeps, and those it pays by relaying.
type award struct{ local, relay float64 }

// An auctioneer is the parent of a sub-market. It sees bids, and no valuations.
type auctioneer struct {
	*rules
	budget   float64
	profiles []profile
	bids     []float64

	takers []taker
	slots  []float64
}

func newAuctioneer(terms *rules, budget float64, profiles []profile, bids []float64) *auctioneer {
	return &auctioneer{
		rules: terms, budget: budget, profiles: profiles, bids: bids,
		takers: make([]taker, len(bids)), slots: make([]float64, len(bids)),
	}
}

// payment is f(b), the part of its slots that a bidder must relay.
func (a *auctioneer) payment(bidder int, bid float64) float64 {
	p := &a.profiles[bidder]
	if p.localClients == 0 {
		return 1
	}
	owed := a.subtreePayment * p.relayClients / (p.relayClients + p.localClients)
	return owed + (1-owed)*bid/a.paymentParameter
}

// quote solves equation (5) as if one bidder had made the given bid, and returns its award.
func (a *auctioneer) quote(bidder int, bid float64) award {
	for i, p := range a.profiles {
		reported := a.bids[i]
		if i == bidder {
			reported = bid
		}
		paid := a.payment(i, reported)
		local, relay := reported*(1-paid), p.relayRate*paid
		a.takers[i] = taker{[2]float64{p.localClients, p.relayClients}, [2]float64{local, relay}, a.cost * (local + relay)}
	}
	waterFill(a.takers, a.budget, a.slots)
	return a.split(bidder, bid)
}

func (a *auctioneer) split(bidder int, bid float64) award {
	relay := a.slots[bidder] * a.payment(bidder, bid)
	return award{a.slots[bidder] - relay, relay}
}

// awards returns what every bidder gets for the bids that stand.
func (a *auctioneer) awards() []award {
	a.quote(0, a.bids[0])
	awards := make([]award, len(a.bids))
	for i, bid := range a.bids {
		awards[i] = a.split(i, bid)
	}
	return awards
}

// feedback is what algorithm 1 sends to the bidder whose turn it is.
type feedback struct {
	below, above award
	// distance lies between the two probes.
	distance float64
}

func (a *auctioneer) probe(bidder int, interval float64) feedback {
	low, high := a.clamp(a.bids[bidder]-interval), a.clamp(a.bids[bidder]+interval)
	return feedback{a.quote(bidder, low), a.quote(bidder, high), high - low}
}
