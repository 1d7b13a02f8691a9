package bankruptcy

import (
	"cmp"
	"math"
	"slices"
)

// A rule divides an estate that lies between 0 and the sum of the claims.
type rule func(estate int, claims []int) []float64

func sum(values []int) int {
	total := 0
	for _, value := range values {
		total += value
	}
	return total
}

// divide plays one bankruptcy game, with any estate.
func (r rule) divide(estate int, claims []int) []float64 {
	return r(max(0, min(estate, sum(claims))), claims)
}

// talmud is the nucleolus of a bankruptcy game (Aumann and Maschler): equal
// awards up to half of each claim, and equal losses beyond.
func talmud(estate int, claims []int) []float64 {
	total := sum(claims)
	sharingLosses := 2*estate > total
	left := float64(min(estate, total-estate))
	awards := make([]float64, len(claims))
	order := indices(len(claims))
	slices.SortFunc(order, func(a, b int) int { return claims[a] - claims[b] })
	for served, player := range order {
		share := min(float64(claims[player])/2, left/float64(len(claims)-served))
		left -= share
		if awards[player] = share; sharingLosses {
			awards[player] = float64(claims[player]) - share
		}
	}
	return awards
}

// shapley is equation (5). In a bankruptcy game it is what a player gets on
// average if all arrive in random order and take their claims while they last.
// That depends only on the number of those before it and the sum of their claims.
func shapley(estate int, claims []int) []float64 {
	// A claim beyond the estate counts as the estate, and one of 0 not at all.
	var sorted []int
	for _, claim := range claims {
		if claim = min(claim, estate); claim > 0 {
			sorted = append(sorted, claim)
		}
	}
	slices.Sort(sorted)
	byClaim := map[int]float64{}
	for i, claim := range sorted {
		if i == 0 || claim != sorted[i-1] {
			byClaim[claim] = meanOnArrival(estate, claim, slices.Delete(slices.Clone(sorted), i, i+1))
		}
	}
	awards := make([]float64, len(claims))
	for player, claim := range claims {
		awards[player] = byClaim[min(claim, estate)]
	}
	return awards
}

// meanOnArrival takes the claims of the others in rising order.
func meanOnArrival(estate, claim int, others []int) float64 {
	largest := 0
	for total := 0; largest < len(others) && total+others[largest] < estate; largest++ {
		total += others[largest]
	}
	// coalitions[size*estate+total] counts those that leave something of the estate.
	coalitions := make([]float64, (largest+1)*estate)
	coalitions[0] = 1
	for _, other := range others {
		for size := largest; size > 0; size-- {
			for total := other; total < estate; total++ {
				coalitions[size*estate+total] += coalitions[(size-1)*estate+total-other]
			}
		}
	}
	var mean float64
	weight := 1 / float64(len(others)+1) // |S|!(N-|S|-1)!/N!
	for size := range largest + 1 {
		for total := range estate {
			mean += weight * coalitions[size*estate+total] * float64(min(claim, estate-total))
		}
		weight *= float64(size+1) / float64(len(others)-size)
	}
	return mean
}

// round turns awards with a whole sum into whole numbers by largest remainder,
// with ties to the earlier player.
func round(awards []float64) []int {
	const tolerance = 1e-9
	counts, remainders := make([]int, len(awards)), make([]float64, len(awards))
	var left float64
	for i, award := range awards {
		counts[i] = int(award + tolerance)
		remainders[i] = award - float64(counts[i])
		left += remainders[i]
	}
	order := indices(len(awards))
	slices.SortStableFunc(order, func(a, b int) int {
		if math.Abs(remainders[a]-remainders[b]) <= tolerance {
			return 0
		}
		return cmp.Compare(remainders[b], remainders[a])
	})
	for _, player := range order[:int(math.Round(left))] {
		counts[player]++
	}
	return counts
}

func indices(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
