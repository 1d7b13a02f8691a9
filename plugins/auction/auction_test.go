package auction

import (
	"fmt"
	"math"
	"testing"

	"pgregory.net/rapid"

	"github.com/meshalloc/meshalloc/hal"
	"github.com/meshalloc/meshalloc/plugins"
	"github.com/meshalloc/meshalloc/plugins/internal/mechtest"
)

// ternary returns the paper's tree, with local rates of 9 to 11 and relay rates of 5.
func ternary(depth int) hal.Snapshot {
	v := treeVector{Parent: []int{-1}, LocalRate: []float64{0}, RelayRate: []float64{0}}
	for i := range int(math.Pow(3, float64(depth+1))-3) / 2 {
		v.Parent, v.LocalRate, v.RelayRate = append(v.Parent, i/3), append(v.LocalRate, float64(9+i%3)), append(v.RelayRate, 5)
	}
	return v.snapshot()
}

func TestSlotsAddUpOnAnyTree(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var v treeVector
		for i := range rapid.IntRange(0, 12).Draw(t, "routers") {
			v.Parent = append(v.Parent, rapid.IntRange(min(0, i-1), i-1).Draw(t, "parent"))
			v.LocalRate = append(v.LocalRate, float64(20-rapid.IntRange(0, 20).Draw(t, "local")))
			v.RelayRate = append(v.RelayRate, float64(20-rapid.IntRange(0, 20).Draw(t, "relay")))
		}
		snapshot := v.snapshot()
		for i := range snapshot.Nodes {
			snapshot.Nodes[i].Clients = rapid.SampledFrom([]int{10, 1, 40, 0}).Draw(t, "clients")
			snapshot.Nodes[i].Down = rapid.IntRange(0, 20).Draw(t, "down") == 13
		}
		option := fmt.Sprint("subtree_payment=", rapid.IntRange(0, 1).Draw(t, "option"))
		for allocator, params := range map[*plugins.Allocator][]string{new(RelayAuction()): {option, "rounds=50"}, new(PF()): nil, new(GLB()): nil} {
			decision := mechtest.DecidePurely(t, *allocator, mechtest.Request(snapshot, 1, params...))
			sold, used := make([]float64, len(v.Parent)), 0.0
			for i, node := range decision.Plan.Nodes {
				if used += node.LocalSlots; i > 0 {
					sold[v.Parent[i]] += node.LocalSlots + node.RelaySlots
				}
			}
			for i, node := range decision.Plan.Nodes {
				mechtest.Near(t, "slots passed on", sold[i], node.RelaySlots, 1e-9)
			}
			if decision.Metrics["packets_per_frame"] != 0 {
				mechtest.Near(t, "slots used", used, 100, 1e-9)
			}
		}
	})
}

func TestNoBidderGainsAtAReportedEquilibrium(t *testing.T) {
	template, settled := loadVectors(t).Markets[0], 0
	rapid.Check(t, func(t *rapid.T) {
		v := template
		v.Slots, v.A, v.Bidders = rapid.Float64Range(0.01, 200).Draw(t, "slots"), rapid.Float64Range(21, 200).Draw(t, "A"), nil
		for range rapid.IntRange(1, 4).Draw(t, "bidders") {
			b := template.Bidders[0]
			b.LocalRate, b.RelayRate = rapid.Float64Range(1, 20).Draw(t, "local"), rapid.Float64Range(1, 20).Draw(t, "relay")
			b.RelayClients = float64(10 * rapid.IntRange(1, 40).Draw(t, "descendants"))
			v.Bidders = append(v.Bidders, b)
		}
		m := v.open(schedule{200, true, 100, 0.1}, nil)
		m.auctioneer.subtreePayment = float64(rapid.IntRange(0, 1).Draw(t, "option"))
		utilities := m.finish()["utility"]
		if !m.isEquilibrium() {
			return
		}
		settled++
		for i, held := range utilities {
			for bid := 1.0; bid <= 20; bid += 0.07 {
				if gain := m.bidders[i].utility(m.auctioneer.quote(i, bid)) - held; gain > 1e-6 {
					t.Fatalf("bidder %d gains %g by moving from %v to %v", i, gain, m.Bids[i], bid)
				}
			}
		}
	})
	if settled < 90 {
		t.Errorf("only %d of 100 sub-markets settled", settled)
	}
}

func TestOneUpdateAnEpochReachesTheSameEquilibrium(t *testing.T) {
	snapshot := ternary(3)
	request := mechtest.Request(snapshot, 1, "pace=epoch")
	var decision plugins.Decision
	epochs := 0
	for ; !decision.Converged && epochs < 2000; epochs++ {
		before := decision.Trace
		request.State = decision.State
		decision = mechtest.Decide(t, RelayAuction(), request)
		moved := 0
		for i := 0; before != nil && i < 3; i++ {
			if before[0].Series["bid"][i] != decision.Trace[0].Series["bid"][i] {
				moved++
			}
		}
		mechtest.Near(t, "bids moved in an epoch", float64(moved), 0, 1)
	}
	if epochs < 5 || !decision.Converged {
		t.Fatalf("converged: %v, after %d epochs", decision.Converged, epochs)
	}
	for i, want := range localSlots(t, RelayAuction(), snapshot) {
		mechtest.Near(t, "local slots", decision.Plan.Nodes[i].LocalSlots, want, 0.01)
	}
}

func TestSubtreePaymentFeedsDeepRoutersAndOverbiddingDoesNotPay(t *testing.T) {
	snapshot := ternary(4)
	snapshot.Nodes[1].ReportedRate = 20
	for option, jain := range map[string][2]float64{"subtree_payment=0": {0.02, 0.04}, "subtree_payment=1": {0.6, 1}} {
		rational := mechtest.Decide(t, RelayAuction(), mechtest.Request(snapshot, 1, option))
		greedy := mechtest.Decide(t, RelayAuction(), mechtest.Request(snapshot, 1, option, "overbid=true"))
		if got := rational.Metrics["jain"]; got < jain[0] || got > jain[1] || !rational.Converged {
			t.Errorf("%s: %v", option, rational.Metrics)
		}
		overbidder := bidder{rules: &rules{cost: 0.01}, clients: 10, localRate: 9, relayRate: 5}
		utility := func(d plugins.Decision) float64 {
			return overbidder.utility(award{d.Plan.Nodes[1].LocalSlots, d.Plan.Nodes[1].RelaySlots})
		}
		t.Logf("%s: utility %.4f bidding rationally, %.4f bidding 20", option, utility(rational), utility(greedy))
		// Without the option 20 is the equilibrium bid at this depth, so the two tie.
		if utility(greedy) > utility(rational)+1e-9 {
			t.Errorf("%s: overbidding pays", option)
		}
	}
}

func TestRefusals(t *testing.T) {
	for words, spoil := range map[[2]string]func(nodes []hal.Node){
		{`"n1"`, "cycle"}:      func(nodes []hal.Node) { nodes[1].Parent = "n4" },
		{`"n5"`, "orphan"}:     func(nodes []hal.Node) { nodes[5].Parent = "" },
		{`"n5"`, `"nowhere"`}:  func(nodes []hal.Node) { nodes[5].Parent = "nowhere" },
		{`"n2"`, "gateways"}:   func(nodes []hal.Node) { nodes[2].Gateway = true },
		{`"n0"`, "no gateway"}: func(nodes []hal.Node) { nodes[0].Gateway, nodes[0].Parent = false, "n1" },
		{`"n3"`, "negative"}:   func(nodes []hal.Node) { nodes[3].LocalRate = -1 },
	} {
		snapshot := ternary(2)
		spoil(snapshot.Nodes)
		for _, allocator := range []plugins.Allocator{RelayAuction(), PF(), GLB()} {
			mechtest.Refuses(t, allocator, mechtest.Request(snapshot, 1), words[:]...)
		}
	}
	mechtest.Refuses(t, RelayAuction(), mechtest.Request(ternary(2), 1, "payment_parameter=20"), "payment_parameter", "bid_max")
	mechtest.Refuses(t, RelayAuction(), mechtest.Request(ternary(2), 1, "bid_min=30"), "bid_min")
}

func BenchmarkTrees(b *testing.B) {
	for depth := 2; depth <= 5; depth++ {
		for _, param := range []string{"learning=stochastic", "learning=best", "subtree_payment=1"} {
			b.Run(fmt.Sprintf("depth%d/%s", depth, param), func(b *testing.B) {
				request := mechtest.Request(ternary(depth), 1, param)
				var decision plugins.Decision
				for b.Loop() {
					decision = mechtest.Decide(b, RelayAuction(), request)
				}
				mechtest.Equal(b, "converged", decision.Converged, true)
				b.ReportMetric(decision.Metrics["jain"], "jain")
				b.ReportMetric(decision.Metrics["packets_per_router"], "packets/router")
			})
		}
	}
}
