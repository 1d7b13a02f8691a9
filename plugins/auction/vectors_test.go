package auction

import (
	"fmt"
	"testing"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/internal/mechtest"
)

func TestMain(m *testing.M) { mechtest.Main(m) }

type result struct {
	Bids, Utilities []float64
	Total           []float64 `json:"total_slots"`
	Relay           []float64 `json:"relay_slots"`
	Objective       float64
}

type marketVector struct {
	Name    string
	Slots   float64
	A       float64 `json:"payment_parameter"`
	BidMin  float64 `json:"bid_min"`
	BidMax  float64 `json:"bid_max"`
	Bidders []struct {
		LocalRate    float64 `json:"local_rate"`
		RelayRate    float64 `json:"relay_rate"`
		LocalClients float64 `json:"local_clients"`
		RelayClients float64 `json:"relay_clients"`
		Cost         float64
	}
	Given       result `json:"given_bids"`
	Equilibrium *result
}

type treeVector struct {
	Parent    []int
	LocalRate []float64 `json:"local_rate"`
	RelayRate []float64 `json:"relay_rate"`
	Selfish   []int     `json:"selfish_routers"`
	Bogus     float64   `json:"bogus_rate"`
	Delivered []float64 `json:"delivered_rate"`
	// The cases in which routers keep or drop slots are behaviour, which the emulator's tests cover.
	Local map[string][]float64 `json:"local_slots"`
}

type vectors struct {
	Markets []marketVector `json:"sub_markets"`
	Updates []struct {
		Start []float64 `json:"start_bids"`
		After []struct {
			Rounds int
			Bids   []float64
		} `json:"bids_after_rounds"`
	} `json:"bid_updates"`
	Trees []treeVector
}

func loadVectors(t mechtest.T) vectors { return mechtest.Load[vectors](t, "testdata/auction.json") }

// open returns the sub-market with the given bids, or with true ones.
func (v marketVector) open(plan schedule, bids []float64) *market {
	terms := &rules{paymentParameter: v.A, bidMin: v.BidMin, bidMax: v.BidMax, cost: v.Bidders[0].Cost}
	m := &market{schedule: plan}
	var profiles []profile
	for _, b := range v.Bidders {
		m.Bids = append(m.Bids, b.LocalRate)
		m.bidders = append(m.bidders, bidder{rules: terms, clients: b.LocalClients, localRate: b.LocalRate, relayRate: b.RelayRate})
		profiles = append(profiles, profile{b.LocalClients, b.RelayClients, b.RelayRate})
	}
	copy(m.Bids, bids)
	m.auctioneer = newAuctioneer(terms, v.Slots, profiles, m.Bids)
	return m
}

func (m *market) finish() map[string][]float64 {
	for more := true; more; {
		more = m.round()
	}
	return m.describe("", nil).Series
}

func TestSubMarketVectors(t *testing.T) {
	for _, v := range loadVectors(t).Markets {
		t.Run(v.Name, func(t *testing.T) {
			m := v.open(schedule{}, v.Given.Bids)
			got := m.finish()
			mechtest.AllNear(t, "slots", got["slots"], v.Given.Total, 1e-6)
			mechtest.AllNear(t, "relay slots", got["relay_slots"], v.Given.Relay, 1e-6)
			mechtest.AllNear(t, "utilities", got["utility"], v.Given.Utilities, 1e-6)
			var objective float64
			for i, taker := range m.auctioneer.takers {
				slots := got["slots"][i]
				objective += valuation(taker.clients[0], taker.rates[0]*slots) + valuation(taker.clients[1], taker.rates[1]*slots) - taker.cost*slots
			}
			mechtest.Near(t, "objective", objective, v.Given.Objective, 1e-6)

			for _, gradientRounds := range []int{0, 1000} {
				m := v.open(schedule{gradientRounds, true, 100, 0.1}, nil)
				got := m.finish()
				mechtest.Equal(t, "equilibrium", m.isEquilibrium(), true)
				if v.Equilibrium != nil {
					mechtest.AllNear(t, "equilibrium bids", got["bid"], v.Equilibrium.Bids, 0.01)
					mechtest.AllNear(t, "equilibrium slots", got["slots"], v.Equilibrium.Total, 0.01)
					mechtest.AllNear(t, "equilibrium utilities", got["utility"], v.Equilibrium.Utilities, 0.01)
				}
			}
		})
	}
}

func TestBidUpdateVectors(t *testing.T) {
	all := loadVectors(t)
	for _, v := range all.Updates {
		for _, after := range v.After {
			got := all.Markets[0].open(schedule{after.Rounds, false, 100, 0.1}, v.Start).finish()
			mechtest.AllNear(t, fmt.Sprint(v.Start, " after ", after.Rounds), got["bid"], after.Bids, 1e-4)
		}
	}
}

func (v treeVector) snapshot() hal.Snapshot {
	snapshot := hal.Snapshot{Medium: hal.Medium{Kind: hal.TDD, Slots: 100}}
	for i, parent := range v.Parent {
		node := hal.Node{ID: fmt.Sprint("n", i), Gateway: parent < 0, LocalRate: v.LocalRate[i], RelayRate: v.RelayRate[i]}
		if parent >= 0 {
			node.Parent, node.Clients = fmt.Sprint("n", parent), 10
		}
		snapshot.Nodes = append(snapshot.Nodes, node)
	}
	return snapshot
}

func localSlots(t mechtest.T, allocator plugins.Allocator, snapshot hal.Snapshot, params ...string) []float64 {
	var slots []float64
	for _, node := range mechtest.Decide(t, allocator, mechtest.Request(snapshot, 1, params...)).Plan.Nodes {
		slots = append(slots, node.LocalSlots)
	}
	return slots
}

func TestTreeVectors(t *testing.T) {
	for _, v := range loadVectors(t).Trees {
		honest, selfish := v.snapshot(), v.snapshot()
		for _, i := range v.Selfish {
			selfish.Nodes[i].ReportedRate = v.Bogus
		}
		routers, _ := newTree(honest)
		for i, want := range v.Delivered {
			mechtest.Equal(t, "delivered rate", routers.routers[i].deliveredRate(), want)
		}
		for _, rule := range []string{"learning=best", "learning=stochastic"} {
			mechtest.AllNear(t, rule, localSlots(t, RelayAuction(), selfish, rule), v.Local["relay_auction"], 0.01)
		}
		for name, allocator := range map[string]plugins.Allocator{"pf": PF(), "glb": GLB()} {
			mechtest.AllNear(t, name, localSlots(t, allocator, honest), v.Local[name+"_cooperative"], 1e-6)
			mechtest.AllNear(t, name, localSlots(t, allocator, selfish), v.Local[name+"_overreport_honest"], 1e-6)
		}
	}
}
