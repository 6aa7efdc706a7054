// Package diagnostics summarises Markov chains and measures their convergence, with the definitions of
// R's posterior package (Vehtari, Gelman, Simpson, Carpenter and Bürkner 2021, Bayesian Analysis 16, 667).
//
// It departs from R twice. Draws count as constant only if they are equal, not if they are within 2e-16,
// so that units do not matter. Chains of fewer than four draws have no R-hat and no effective sample size.
//
// Start with [Summarize].
package diagnostics

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// A Summary describes the draws of one variable. What cannot be computed is NaN, so
// test for convergence as Rhat <= limit, which is false for NaN.
type Summary struct {
	Variable string  `json:"variable"`
	Mean     float64 `json:"mean"`
	SD       float64 `json:"sd"`
	Q5       float64 `json:"q5"`
	Median   float64 `json:"median"`
	Q95      float64 `json:"q95"`
	Rhat     float64 `json:"rhat"`      // the larger of the rank-normalised and the folded split R-hat
	ESSBulk  float64 `json:"ess_bulk"`  // of the rank-normalised draws
	ESSTail  float64 `json:"ess_tail"`  // the smaller of those of the 5% and 95% quantiles
	MCSEMean float64 `json:"mcse_mean"` // the Monte Carlo standard error of Mean
}

// Summarize describes chains, each cut to the length of the shortest. It does not change them.
func Summarize(name string, chains [][]float64) Summary {
	s := unknown(name)
	chains = equalLengths(chains)
	if len(chains) == 0 || len(chains[0]) == 0 {
		return s
	}
	if s.Mean, s.SD = moments(chains); math.IsNaN(s.Mean) {
		return s
	}
	order := sortDraws(chains)
	s.Q5, s.Median, s.Q95 = order.quantile(0.05), order.quantile(0.5), order.quantile(0.95)
	if len(chains[0]) < 4 {
		return s
	}

	h := newHalves(len(chains), len(chains[0]))
	order.normalScores(h.values)
	h.centre()
	bulk := h.rhat()
	s.ESSBulk = h.ess()
	if !math.IsInf(s.Median, 0) {
		order.foldedScores(h.values, s.Median)
		h.centre()
		s.Rhat = max(bulk, h.rhat())
	}
	if math.IsInf(s.Mean, 0) {
		return s
	}

	essOf := func(f func(float64) float64) float64 {
		h.fill(chains, f)
		h.centre()
		return h.ess()
	}
	s.ESSTail = min(essOf(atMost(s.Q5)), essOf(atMost(s.Q95)))
	s.MCSEMean = s.SD / math.Sqrt(essOf(func(v float64) float64 { return v }))
	return s
}

func unknown(name string) Summary {
	s := Summary{Variable: name}
	for _, v := range s.numbers() {
		*v = math.NaN()
	}
	return s
}

func equalLengths(chains [][]float64) [][]float64 {
	n := math.MaxInt
	for _, c := range chains {
		n = min(n, len(c))
	}
	cut := make([][]float64, len(chains))
	for i, c := range chains {
		cut[i] = c[:n]
	}
	return cut
}

// moments returns the mean and sd of all draws, by the corrected two-pass formula.
func moments(chains [][]float64) (mean, sd float64) {
	n := float64(len(chains) * len(chains[0]))
	for _, c := range chains {
		mean += floats.Sum(c)
	}
	if mean /= n; math.IsInf(mean, 0) {
		return mean, math.NaN()
	}
	var sum, squares float64
	for _, c := range chains {
		for _, v := range c {
			sum += v - mean
			squares += (v - mean) * (v - mean)
		}
	}
	return mean + sum/n, math.Sqrt(max(0, squares-sum*sum/n) / (n - 1))
}

// atMost returns the indicator function of v ≤ limit.
func atMost(limit float64) func(float64) float64 {
	return func(v float64) float64 {
		if v <= limit {
			return 1
		}
		return 0
	}
}
