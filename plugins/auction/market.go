package auction

import "math"

const (
	// settledBid is the move below which a bid counts as standing still.
	settledBid = 1e-6
	// mostSweeps ends best responses that chase each other.
	mostSweeps = 100
)

// A schedule says how bids are updated: first by gradient, then by best response.
type schedule struct {
	gradientRounds int
	bestResponse   bool
	gain, probe    float64
}

// A standing is how far the bidding in a sub-market has come.
type standing struct {
	Bids []float64 `json:"bids"`
	// Gradient and Responses count the rounds of each kind.
	Gradient  int `json:"gradient_rounds"`
	Responses int `json:"response_rounds"`
	// Still counts the latest rounds in a row that moved no bid.
	Still int `json:"still"`
}

// A market carries messages between an auctioneer and its bidders.
type market struct {
	schedule
	standing
	auctioneer *auctioneer
	bidders    []bidder
}

func (m *market) rounds() int { return m.Gradient + m.Responses }

func (m *market) response(turn int) float64 {
	return m.bidders[turn].bestResponse(m.Bids[turn], func(bid float64) award { return m.auctioneer.quote(turn, bid) })
}

// round lets one bidder move. It reports false once the bidding is over.
func (m *market) round() bool {
	n := len(m.bidders)
	switch {
	case m.Responses == 0 && m.Gradient < m.gradientRounds && m.Still < n:
		turn, k := m.Gradient%n, float64(m.Gradient/n+1)
		told := m.auctioneer.probe(turn, m.probe/math.Pow(k, 0.25))
		m.submit(turn, m.bidders[turn].update(m.Bids[turn], m.gain/math.Pow(k, 0.6), told), settledBid)
		m.Gradient++
	case m.bestResponse && (m.Responses == 0 || m.Still < n) && m.Responses < mostSweeps*n:
		if m.Responses == 0 {
			m.Still = 0
		}
		m.submit(m.Responses%n, m.response(m.Responses%n), 0)
		m.Responses++
	default:
		return false
	}
	return true
}

func (m *market) submit(turn int, bid, ignored float64) {
	if m.Still++; math.Abs(bid-m.Bids[turn]) > ignored {
		m.Still = 0
	}
	m.Bids[turn] = bid
}

// isEquilibrium is equation (6).
func (m *market) isEquilibrium() bool {
	if m.Responses > 0 && m.Still >= len(m.bidders) {
		return true
	}
	for turn, bid := range m.Bids {
		if m.response(turn) != bid {
			return false
		}
	}
	return true
}
