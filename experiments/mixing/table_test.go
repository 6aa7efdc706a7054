//go:build unix

package main

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/uqsa-go/uqsa-go/sampler"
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

func TestTwoDrawsGiveNoESS(t *testing.T) {
	chain := []sampler.Draw{{X: []float64{0}}, {X: []float64{1}}}
	m := measurement{draws: sampler.Memory{Chains: [][]sampler.Draw{chain, chain}}, seconds: 1}
	if got := m.cells([]float64{1})[slices.Index(columns[2:], "ESS/s")]; got != "NA" {
		t.Errorf("ESS/s is %q, want NA", got)
	}
}
