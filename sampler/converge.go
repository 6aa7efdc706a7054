package sampler

import (
	"cmp"
	"context"
	"errors"
	"math"

	"github.com/uqsa-go/uqsa-go/diagnostics"
)

// A run has converged when every parameter meets both limits.
const (
	MaxRhat = 1.01
	MinESS  = 400 // bulk and tail, over all chains
)

// Converged reports whether one parameter meets the limits. An undefined diagnostic does not.
func Converged(s diagnostics.Summary) bool {
	return s.Rhat <= MaxRhat && s.ESSBulk >= MinESS && s.ESSTail >= MinESS
}

// Shortfall estimates by what factor the chains must grow for a parameter to converge: ESS grows
// in proportion to their length, and R-hat − 1 falls so. It is +Inf if a diagnostic is undefined.
func Shortfall(s diagnostics.Summary) float64 {
	factor := max(MinESS/s.ESSBulk, MinESS/s.ESSTail, (s.Rhat-1)/(MaxRhat-1))
	if math.IsNaN(factor) {
		return math.Inf(1)
	}
	return factor
}

// The first test comes after firstTest draws. Between tests the chains grow by a
// factor within these limits, so all tests together cost a small multiple of the last.
const (
	firstTest            = 250
	minGrowth, maxGrowth = 1.15, 1.6
)

// A tempered run that has converged goes on until its evidence has this standard error, but only to so many times its length.
const evidenceError, evidencePatience = 0.025, 8

// test decides whether the run has converged and, if not, when to ask again. As long as
// the parameter that was worst last time fails, the others need not be looked at.
func (r *Run) test(ctx context.Context, store Store) error {
	s := r.state
	converged, worst, shortfall := true, s.Worst, 0.0
	visit := func(j int, chains [][]float64) error {
		summary := diagnostics.Summarize("", chains)
		converged = converged && Converged(summary)
		if f := Shortfall(summary); f > shortfall {
			worst, shortfall = j, f
		}
		return ctx.Err()
	}
	err := store.Each([]int{s.Worst}, visit)
	// The first test looks at all parameters, to learn which is worst.
	if err == nil && (converged || s.NextTest == firstTest) && r.dim > 1 {
		others := make([]int, 0, r.dim)
		for j := range r.dim {
			if j != s.Worst {
				others = append(others, j)
			}
		}
		err = store.Each(others, visit)
	}
	if err != nil {
		if errors.Is(err, ctx.Err()) {
			return nil // the state is unchanged, so a resumed run repeats this test
		}
		return err
	}
	if converged {
		s.FirstConverged = cmp.Or(s.FirstConverged, s.Kept)
		if _, se, ok := s.LogEvidence(); ok && se > evidenceError && s.Kept < evidencePatience*s.FirstConverged {
			converged, shortfall = false, min(se*se/(evidenceError*evidenceError), evidencePatience)
		}
	}
	s.Converged, s.Worst = converged, worst
	s.NextTest = int(float64(s.Kept) * min(max(0.8*shortfall, minGrowth), maxGrowth))
	r.expected = int(min(float64(s.Kept)*shortfall, math.MaxInt32))
	return nil
}
