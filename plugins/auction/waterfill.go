package auction

import "math"

// A taker turns T slots into the value
//
//	Σ clients[k]·ln(1 + rates[k]·T/clients[k]) − cost·T
//
// over two groups of clients, of which at least one has a positive rate.
type taker struct {
	clients, rates [2]float64
	cost           float64
}

// marginal returns the value of one more slot, and how fast that falls.
func (t *taker) marginal(slots float64) (value, fall float64) {
	for k, clients := range t.clients {
		if clients > 0 {
			term := clients * t.rates[k] / (clients + t.rates[k]*slots)
			value, fall = value+term, fall+term*term/clients
		}
	}
	return value - t.cost, fall
}

// demand returns the slots at which the marginal value equals the price.
func (t *taker) demand(price float64) float64 {
	y := price + t.cost
	// With p = rate/clients, Σ rate/(1 + p·T) = y is the quadratic aT² + bT = c.
	var p [2]float64
	c := -y
	for k, clients := range t.clients {
		if clients > 0 {
			p[k] = t.rates[k] / clients
			c += t.rates[k]
		}
	}
	if c <= 0 {
		return 0
	}
	a, b := y*p[0]*p[1], y*(p[0]+p[1])-p[0]*p[1]*(t.clients[0]+t.clients[1])
	root := math.Sqrt(b*b + 4*a*c)
	if b > 0 {
		return 2 * c / (b + root)
	}
	return (root - b) / (2 * a)
}

// waterFill writes to slots the division of the whole budget that has the highest
// total value. The price is negative where the last slots cost more than they yield.
func waterFill(takers []taker, budget float64, slots []float64) {
	// At this price one taker wants the whole budget. Demand is convex and falls
	// with the price, so Newton's method climbs from here without overshooting.
	price := math.Inf(-1)
	for i := range takers {
		value, _ := takers[i].marginal(budget)
		price = max(price, value)
	}
	const mostIterations, precision = 100, 1e-13
	var total float64
	for range mostIterations {
		var slope float64
		total = 0
		for i := range takers {
			if slots[i] = takers[i].demand(price); slots[i] > 0 {
				_, fall := takers[i].marginal(slots[i])
				total, slope = total+slots[i], slope+1/fall
			}
		}
		next := price + (total-budget)/slope
		if total-budget <= precision*budget || next == price {
			break
		}
		price = next
	}
	for i := range slots {
		if total > 0 {
			slots[i] *= budget / total
		} else { // the budget is too small to move the price
			slots[i] = budget / float64(len(slots))
		}
	}
}
