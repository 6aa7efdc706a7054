//go:build unix

package main

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"

	"github.com/uqsa-go/uqsa-go/sampler"
)

// A measurement is a row's kept draws, and the processor time that they took.
type measurement struct {
	draws         sampler.Memory
	step, seconds float64
}

var columns = []string{"kernel", "backend", "step", "accept", "ms/iter", "draws", "R-hat", "ESS", "ESS/s", "jump limit", "converged"}

// pooledVariances returns each parameter's variance over the draws of all rows, or of one row if that is larger:
// many draws from chains that hardly move would hide the width that a few better ones have seen.
func pooledVariances(rows []*measurement) []float64 {
	variances := make([]float64, len(rows[0].draws.Chains[0][0].X))
	for j := range variances {
		var all []float64
		for _, m := range rows {
			own := slices.Concat(m.draws.Column(j)...)
			all, variances[j] = append(all, own...), max(variances[j], stat.Variance(own, nil))
		}
		variances[j] = max(variances[j], stat.Variance(all, nil))
	}
	return variances
}

// jumpLimit bounds the ESS of reversible chains by N(1 − ρ)/(1 + ρ), where 1 − ρ is half the mean squared jump over the variance.
// Unlike ESS itself, it can be measured on chains that are far from mixing. It is cut at N.
func jumpLimit(chains [][]float64, variance float64) float64 {
	var squares []float64
	for _, c := range chains {
		for i := 1; i < len(c); i++ {
			squares = append(squares, (c[i]-c[i-1])*(c[i]-c[i-1]))
		}
	}
	rho := max(0, 1-stat.Mean(squares, nil)/(2*variance))
	return float64(len(squares)) * (1 - rho) / (1 + rho)
}

// cells returns all columns but the first two. A parameter that never moved has ESS 0, and chains too short for any ESS give NA.
func (m *measurement) cells(variances []float64) []string {
	var ess, limits []float64
	rhat, converged := 0.0, "yes"
	for j, variance := range variances {
		s := m.draws.Summary(j)
		if !sampler.Converged(s) {
			converged = "no"
		}
		if math.IsNaN(s.ESSBulk) {
			s.ESSBulk = 0
		}
		ess, limits, rhat = append(ess, s.ESSBulk), append(limits, jumpLimit(m.draws.Column(j), variance)), max(rhat, s.Rhat)
	}
	all, accept := slices.Concat(m.draws.Chains...), 0.0
	for _, d := range all {
		accept += d.Info.Prob / float64(len(all))
	}
	f := fmt.Sprintf
	mixing := []string{f("%.2f", rhat), leastAndMedian("%.0f / %.0f", ess, 1), leastAndMedian("%.2g / %.2g", ess, m.seconds)}
	if slices.Max(ess) == 0 {
		mixing = []string{"NA", "NA", "NA"}
	}
	cost := []string{f("%.2g", m.step), f("%.2f", accept), f("%.3g", 1e3*m.seconds/float64(len(all))), f("%d", len(m.draws.Chains[0]))}
	return slices.Concat(cost, mixing, []string{leastAndMedian("%.2g / %.2g", limits, m.seconds), converged})
}

func leastAndMedian(format string, values []float64, per float64) string {
	sorted, n := slices.Sorted(slices.Values(values)), len(values)
	return fmt.Sprintf(format, sorted[0]/per, (sorted[(n-1)/2]+sorted[n/2])/2/per)
}
