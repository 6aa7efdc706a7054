package sampler

import (
	"math"
	"math/rand/v2"
)

// A Ladder is what a tempered chain has besides its own walker. Rung 0 is that walker, and the last rung is the prior.
type Ladder struct {
	Hot []Walker
	// Tried and Rejected count, for each pair of neighbours, the swaps since the ladder was last
	// tuned and the sum of their probabilities of rejection.
	Tried    []int
	Rejected []float64
	// Rising says of the point on each rung whether it was at the prior more lately than at the posterior.
	Rising     []bool
	RoundTrips int // after warm-up
	Stones     Stones
}

// rung returns walker k of the chain.
func (c *Chain) rung(k int) *Walker {
	if k == 0 {
		return &c.Walker
	}
	return &c.Ladder.Hot[k-1]
}

func (c *Chain) rungs() int {
	if c.Ladder == nil {
		return 1
	}
	return 1 + len(c.Ladder.Hot)
}

func newLadder(rungs int) *Ladder {
	return &Ladder{
		Hot: make([]Walker, rungs-1), Tried: make([]int, rungs-1), Rejected: make([]float64, rungs-1), Rising: make([]bool, rungs),
	}
}

// firstBeta spaces the rungs geometrically, by a factor of at most 4, and ends with 0.
func firstBeta(k, rungs int) float64 {
	if k > 0 && k == rungs-1 {
		return 0
	}
	return math.Exp(-float64(k) * min(math.Log(4), 14/float64(rungs)))
}

// exchange proposes swaps between the even pairs of neighbours or the odd ones, in turn. Points then keep
// their direction along the ladder, and cross it in linear time (Syed, Bouchard-Côté, Deligiannidis and Doucet 2022).
func (c *Chain) exchange(rng *rand.Rand, kept bool) {
	l := c.Ladder
	for k := c.Iteration % 2; k < len(l.Hot); k += 2 {
		cold, hot := c.rung(k), c.rung(k+1)
		prob := math.Exp(min(0, (cold.Beta-hot.Beta)*(hot.LogLik-cold.LogLik)))
		l.Tried[k]++
		l.Rejected[k] += 1 - prob
		if rng.Float64() < prob {
			cold.Position, hot.Position = hot.Position, cold.Position
			l.Rising[k], l.Rising[k+1] = l.Rising[k+1], l.Rising[k]
		}
	}
	if l.Rising[0] && kept {
		l.RoundTrips++
	}
	l.Rising[0], l.Rising[len(l.Hot)] = false, true
}

// rejections returns the share of rejected swaps for each pair, over all chains.
func rejections(chains []*Chain) []float64 {
	rates := make([]float64, len(chains[0].Ladder.Hot))
	for k := range rates {
		tried := 0
		for _, c := range chains {
			tried += c.Ladder.Tried[k]
			rates[k] += c.Ladder.Rejected[k]
		}
		rates[k] /= float64(max(1, tried))
	}
	return rates
}

// tuneLadder moves the rungs so that all pairs would reject equally often.
func tuneLadder(chains []*Chain) {
	// Between Gaussians a pair rejects erf(d/2), where d is a distance that adds up along the ladder.
	distances, total := rejections(chains), 0.0
	for k, rate := range distances {
		distances[k] = math.Erfinv(min(max(rate, 0.01), 0.999))
		total += distances[k]
	}
	betas, pair, passed := make([]float64, len(distances)), 0, 0.0
	for k := 1; k < len(betas); k++ {
		goal := total * float64(k) / float64(len(distances))
		for ; passed+distances[pair] < goal; pair++ {
			passed += distances[pair]
		}
		cold, hot, share := chains[0].rung(pair).Beta, chains[0].rung(pair+1).Beta, (goal-passed)/distances[pair]
		if hot == 0 { // linear if the last pair is close, and steeper the further it is
			betas[k] = cold * math.Pow(1-min(share, 0.99), 1+2*distances[pair])
		} else {
			betas[k] = cold * math.Pow(hot/cold, share)
		}
	}
	for _, c := range chains {
		for k := 1; k < len(betas); k++ {
			c.rung(k).Beta = betas[k]
		}
		clear(c.Ladder.Tried)
		clear(c.Ladder.Rejected)
	}
}

// Ladder returns the inverse temperatures from 1 down to 0, and the share of accepted swaps between neighbours.
// Both are nil without tempering.
func (s *State) Ladder() (betas, swapRates []float64) {
	first := s.Chains[0]
	if first.Ladder == nil {
		return nil, nil
	}
	for k := range first.rungs() {
		betas = append(betas, first.rung(k).Beta)
	}
	for _, rate := range rejections(s.Chains) {
		swapRates = append(swapRates, 1-rate)
	}
	return betas, swapRates
}

// RoundTrips counts the points that have come all the way from the prior to the posterior since warm-up.
func (s *State) RoundTrips() int {
	trips := 0
	for _, c := range s.Chains {
		if c.Ladder != nil {
			trips += c.Ladder.RoundTrips
		}
	}
	return trips
}
