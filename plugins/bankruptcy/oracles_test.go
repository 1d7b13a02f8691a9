package bankruptcy

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize/convex/lp"
	"gonum.org/v1/gonum/stat/combin"
	"pgregory.net/rapid"

	"github.com/meshalloc/meshalloc/plugins/internal/mechtest"
)

// worth is equation (3) for a coalition given as a bit set.
func worth(estate int, claims []int, coalition int) float64 {
	for player, claim := range claims {
		if coalition>>player&1 == 0 {
			estate -= claim
		}
	}
	return float64(max(0, estate))
}

func drawGame(t *rapid.T, mostPlayers int) (estate int, claims []int) {
	claims = rapid.SliceOfN(rapid.IntRange(0, 70), 2, mostPlayers).Draw(t, "claims")
	return rapid.IntRange(0, sum(claims)).Draw(t, "estate"), claims
}

func TestShapleyEqualsTheMeanOverPermutations(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		estate, claims := drawGame(t, 6)
		want, orders := make([]float64, len(claims)), combin.Permutations(len(claims), len(claims))
		for _, order := range orders {
			coalition := 0
			for _, player := range order {
				want[player] += (worth(estate, claims, coalition|1<<player) - worth(estate, claims, coalition)) / float64(len(orders))
				coalition |= 1 << player
			}
		}
		mechtest.AllNear(t, "Shapley value", rule(shapley).divide(estate, claims), want, tolerance)
	})
}

// lowestExcess minimises the largest excess (equation 6) of the target coalitions,
// while every coalition's excess stays within its limit. It returns the awards too.
func lowestExcess(t *rapid.T, estate int, claims, targets []int, limits map[int]float64) (float64, []float64) {
	players := len(claims)
	// The variables are the awards, the largest excess plus an offset that keeps it
	// positive, and a slack for each row.
	offset, rows := float64(estate), len(targets)+len(limits)+1
	a, b, cost := mat.NewDense(rows, players+rows, nil), make([]float64, 0, rows), make([]float64, players+rows)
	addRow := func(coalition int, atLeast float64) {
		row := len(b)
		for player := range players {
			a.Set(row, player, float64(coalition>>player&1))
		}
		if row > 0 {
			a.Set(row, players+row, -1)
		}
		b = append(b, atLeast)
	}
	addRow(1<<players-1, float64(estate))
	for _, coalition := range targets {
		a.Set(len(b), players, 1)
		addRow(coalition, worth(estate, claims, coalition)+offset)
	}
	for coalition := range 1 << players {
		if limit, limited := limits[coalition]; limited {
			// Distinct margins keep the simplex method off degenerate vertices.
			addRow(coalition, worth(estate, claims, coalition)-limit-1e-7*math.Sqrt(float64(coalition)))
		}
	}
	cost[players] = 1
	excess, solution, err := lp.Simplex(cost, a, b, 1e-10, nil)
	if err != nil {
		t.Fatalf("simplex: %v", err)
	}
	return excess - offset, solution[:players]
}

// The nucleolus by its definition: lower the largest excess, fix the coalitions
// that cannot go below it, and repeat.
func TestTalmudRuleEqualsTheNucleolusByLinearProgramming(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		estate, claims := drawGame(t, 4)
		open, limits := indices(1<<len(claims) - 1)[1:], map[int]float64{}
		var awards []float64
		for len(open) > 0 {
			for _, coalition := range open {
				delete(limits, coalition)
			}
			var level float64
			level, awards = lowestExcess(t, estate, claims, open, limits)
			for _, coalition := range open {
				limits[coalition] = level
			}
			open = slices.DeleteFunc(open, func(coalition int) bool {
				alone, _ := lowestExcess(t, estate, claims, []int{coalition}, limits)
				return alone > level-1e-4
			})
		}
		mechtest.AllNear(t, "nucleolus", rule(talmud).divide(estate, claims), awards, 1e-4)
	})
}
