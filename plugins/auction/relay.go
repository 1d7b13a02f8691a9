package auction

import (
	"context"
	"fmt"
	"slices"

	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/internal/mechanism"
	"github.com/meshalloc/meshalloc/plugins/internal/trace"
)

// RelayAuction returns the auction in which routers bid for their parent's slots
// and pay by relaying (section III).
func RelayAuction() plugins.Allocator {
	return mechanism.New(describe("relay-auction", "time slots by auction, paid for by relaying (Kong et al.)",
		plugins.FloatParam("payment_parameter", 90, 1e-3, 1e6, "A: a bid b pays b/A of its slots; must exceed bid_max"),
		plugins.FloatParam("bid_min", 1, 1e-3, 1e6, "lowest bid"),
		plugins.FloatParam("bid_max", 20, 1e-3, 1e6, "highest bid"),
		plugins.ChoiceParam("learning", "how bids move: the paper's algorithms 1 and 2, or round-robin best response", "stochastic", "best"),
		plugins.ChoiceParam("pace", "reach equilibrium within one decision, or update one bid of each sub-market an epoch", "decision", "epoch"),
		plugins.IntParam("rounds", 1000, 1, 1e7, "most stochastic updates in a sub-market"),
		plugins.BoolParam("polish", true, "finish stochastic updates with best responses, which leave local optima (not in the paper)"),
		plugins.FloatParam("start_bid", 0, 0, 1e6, "everybody's first bid; 0 is a random one, or the true rate under learning: best"),
		plugins.FloatParam("gain", 100, 0, 1e6, "the k-th update has the gain gain/k^0.6"),
		plugins.FloatParam("probe", 0.1, 1e-6, 1e6, "the k-th update probes probe/k^0.25 to either side"),
		plugins.FloatParam("subtree_payment", 0, 0, 1, "how much of its descendants' share of clients a bidder pays before its bid counts (not in the paper)"),
		plugins.BoolParam("overbid", false, "routers with a false reported rate bid it, whatever that costs them"),
	), holdAuctions)
}

// A sale is the auctions of one decision.
type sale struct {
	*tree
	rules
	request plugins.Request
	// before and after are the sub-markets by auctioneer, under pace: epoch.
	before, after map[string]pausedMarket

	steps                       []plugins.Step
	markets, unsettled, longest int
	bids                        []float64
}

type pausedMarket struct {
	standing
	// Bidders and Terms tell whether the sub-market is still the same.
	Bidders []string `json:"bidders"`
	Terms   string   `json:"terms"`
}

func readRules(params plugins.Params) (rules, error) {
	r := rules{
		paymentParameter: params.Float("payment_parameter"), bidMin: params.Float("bid_min"), bidMax: params.Float("bid_max"),
		cost: params.Float("cost"), subtreePayment: params.Float("subtree_payment"),
	}
	if r.paymentParameter <= r.bidMax {
		return r, &plugins.ParamError{Param: "payment_parameter",
			Cause: fmt.Errorf("the paper's A is %v, but must be above the highest bid, bid_max = %v", r.paymentParameter, r.bidMax)}
	}
	if r.bidMin > r.bidMax {
		return r, &plugins.ParamError{Param: "bid_min", Cause: fmt.Errorf("%v is above bid_max, %v", r.bidMin, r.bidMax)}
	}
	return r, nil
}

func holdAuctions(ctx context.Context, request plugins.Request) (decision plugins.Decision, err error) {
	s := &sale{request: request, after: map[string]pausedMarket{}}
	if s.rules, err = readRules(request.Params); err != nil {
		return decision, err
	}
	if s.tree, err = newTree(request.Snapshot); err != nil {
		return decision, err
	}
	if s.before, err = mechanism.Recall[map[string]pausedMarket](request.State); err != nil {
		return decision, err
	}
	for _, i := range s.downwards {
		seller := &s.routers[i]
		if seller.Gateway && len(seller.children) > 0 {
			seller.relay = float64(request.Snapshot.Medium.Slots)
		}
		if s.sell(ctx, seller); ctx.Err() != nil {
			return decision, ctx.Err()
		}
	}
	decision = s.decision(s.cost)
	decision.Trace, decision.Converged = s.steps, s.unsettled == 0
	decision.Metrics["markets"], decision.Metrics["unsettled_markets"] = float64(s.markets), float64(s.unsettled)
	decision.Metrics["rounds"] = float64(s.longest)
	if len(s.bids) > 0 {
		decision.Metrics["lowest_bid"], decision.Metrics["highest_bid"] = slices.Min(s.bids), slices.Max(s.bids)
	}
	if len(s.after) > 0 {
		decision.State, err = mechanism.Remember(s.after)
	}
	return decision, err
}

// sell divides a router's relay slots among its children. Leaves have nothing to
// pay with, so they take an equal share, and the others bid for the rest.
func (s *sale) sell(ctx context.Context, seller *router) {
	var buyers []*router
	var names []string
	share := seller.relay / float64(len(seller.children))
	for _, i := range seller.children {
		if child := &s.routers[i]; len(child.children) == 0 {
			child.local = share
		} else {
			buyers, names = append(buyers, child), append(names, child.ID)
		}
	}
	if len(buyers) == 0 || share == 0 {
		return
	}
	m := s.open(seller, buyers, share*float64(len(buyers)))
	// The first sub-market is traced round by round, and the next ones by their result.
	var recorder trace.Recorder
	if s.request.Params["pace"] == "epoch" {
		s.resume(m, seller.ID, names)
	} else {
		for more := true; more && ctx.Err() == nil; more = m.round() {
			if s.markets == 0 && recorder.Wants(m.rounds()) {
				recorder.Add(m.describe(seller.ID, names))
			}
		}
	}
	if s.markets++; s.markets <= trace.MostSteps {
		s.steps = append(s.steps, recorder.Finish(m.describe(seller.ID, names))...)
	}
	if !m.isEquilibrium() {
		s.unsettled++
	}
	s.longest, s.bids = max(s.longest, m.rounds()), append(s.bids, m.Bids...)
	for i, won := range m.auctioneer.awards() {
		buyers[i].local, buyers[i].relay = won.local, won.relay
	}
}

func (s *sale) open(seller *router, buyers []*router, budget float64) *market {
	params := s.request.Params
	m := &market{schedule: schedule{bestResponse: true, gain: params.Float("gain"), probe: params.Float("probe")}}
	if params["learning"] == "stochastic" {
		m.gradientRounds, m.bestResponse = params.Int("rounds"), params.Bool("polish")
	}
	random := mechanism.Random(s.request.Seed, "bids/"+seller.ID)
	var profiles []profile
	for _, buyer := range buyers {
		b := bidder{rules: &s.rules, clients: buyer.clients, localRate: buyer.LocalRate, relayRate: buyer.RelayRate, fixed: buyer.clients == 0}
		bid := buyer.LocalRate
		switch {
		case params.Bool("overbid") && buyer.ReportedRate > 0:
			bid, b.fixed = buyer.ReportedRate, true
		case params.Float("start_bid") > 0:
			bid = params.Float("start_bid")
		case m.gradientRounds > 0:
			bid = s.bidMin + (s.bidMax-s.bidMin)*random.Float64()
		}
		m.bidders, m.Bids = append(m.bidders, b), append(m.Bids, s.clamp(bid))
		profiles = append(profiles, profile{buyer.clients, buyer.relayClients, buyer.RelayRate})
	}
	m.auctioneer = newAuctioneer(&s.rules, budget, profiles, m.Bids)
	return m
}

// resume plays one more round of a sub-market that an earlier epoch opened.
func (s *sale) resume(m *market, seller string, names []string) {
	terms := fmt.Sprint(s.rules, m.auctioneer.budget, m.auctioneer.profiles)
	for _, b := range m.bidders {
		terms += fmt.Sprint(" ", b.localRate)
	}
	if paused := s.before[seller]; slices.Equal(paused.Bidders, names) && len(paused.Bids) == len(names) {
		for i, bid := range paused.Bids {
			if !m.bidders[i].fixed {
				m.Bids[i] = s.clamp(bid)
			}
		}
		if m.Gradient = max(0, paused.Gradient); paused.Terms == terms {
			m.Responses, m.Still = max(0, paused.Responses), paused.Still
		} else if paused.Responses > 0 {
			m.Gradient = m.gradientRounds
		}
		if !m.isEquilibrium() {
			m.round()
		}
	}
	s.after[seller] = pausedMarket{m.standing, names, terms}
}

func (m *market) describe(seller string, names []string) plugins.Step {
	series := map[string][]float64{"bid": slices.Clone(m.Bids)}
	var total float64
	for i, won := range m.auctioneer.awards() {
		utility := m.bidders[i].utility(won)
		total += utility
		series["slots"] = append(series["slots"], won.local+won.relay)
		series["relay_slots"] = append(series["relay_slots"], won.relay)
		series["utility"] = append(series["utility"], utility)
	}
	values := map[string]float64{"budget": m.auctioneer.budget, "bidders_utility": total}
	return plugins.Step{Step: m.rounds(), Label: "sub-market of " + seller, Values: values, Nodes: names, Series: series}
}
