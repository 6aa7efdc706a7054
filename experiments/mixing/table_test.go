//go:build unix

package main

import (
	"math"
	"math/rand/v2"
	"testing"
)

// For an autoregression the limit is the true ESS, N(1 − ρ)/(1 + ρ), even where the chain is too short to mix.
func TestJumpLimitOfAnAutoregression(t *testing.T) {
	const n, rho = 5000, 0.9999
	rng, chain := rand.New(rand.NewPCG(1, 2)), make([]float64, n+1)
	for i := range n {
		chain[i+1] = rho*chain[i] + math.Sqrt(1-rho*rho)*rng.NormFloat64()
	}
	got, want := jumpLimit([][]float64{chain}, 1), n*(1-rho)/(1+rho)
	if !(math.Abs(got/want-1) < 4*math.Sqrt(2.0/n)) {
		t.Errorf("got %g, want %g", got, want)
	}
}

func TestJumpLimitOfJumpsWiderThanTheVariance(t *testing.T) {
	if got := jumpLimit([][]float64{{0, 3, 0, 3, 0}}, 1); got != 4 {
		t.Errorf("got %g for 4 jumps", got)
	}
}
