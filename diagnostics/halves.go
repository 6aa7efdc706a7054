package diagnostics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// halves holds some function of the draws, with each chain split in two.
type halves struct {
	values  []float64
	rows    [][]float64 // the half chains, as parts of values
	between float64     // the variance of their means
	acov    autocovariance
}

func newHalves(chains, draws int) *halves {
	n := draws / 2
	h := &halves{values: make([]float64, 2*chains*n)}
	h.rows = slices.Collect(slices.Chunk(h.values, n))
	h.acov.rows = h.rows
	return h
}

func (h *halves) fill(chains [][]float64, f func(float64) float64) {
	for i, row := range h.rows {
		c := chains[i/2]
		if i%2 == 1 {
			c = c[len(c)-len(row):]
		}
		for j := range row {
			row[j] = f(c[j])
		}
	}
}

// centre subtracts each row's mean. It must follow any change to values.
// Measuring from a row's first value makes the variance of a constant row exactly 0.
func (h *halves) centre() {
	means := make([]float64, len(h.rows))
	origin := h.values[0]
	for i, row := range h.rows {
		first := row[0]
		floats.AddConst(-first, row)
		mean := floats.Sum(row) / float64(len(row))
		floats.AddConst(-mean, row)
		means[i] = first - origin + mean
	}
	h.between = stat.Variance(means, nil)
	h.acov.reset()
}

// variances returns the mean variance within a row, and the estimate of the variance over all.
func (h *halves) variances() (within, pooled float64) {
	n := float64(len(h.rows[0]))
	return h.acov.at(0) * n / (n - 1), h.acov.at(0) + h.between
}

// rhat is +Inf if the rows stand still at different values, and NaN if at the same one.
func (h *halves) rhat() float64 {
	within, pooled := h.variances()
	return math.Sqrt(pooled / within)
}

// ess sums the autocorrelations by Geyer's initial monotone sequence.
func (h *halves) ess() float64 {
	n := len(h.rows[0])
	within, pooled := h.variances()
	if n < 3 || !(pooled > 0) {
		return math.NaN()
	}
	rho := func(lag int) float64 { return 1 - (within-h.acov.at(lag))/pooled }
	even, pair := 1.0, 1+rho(1)
	sum, ceiling := 0.0, pair
	lag := 0
	for lag < n-5 && pair > 0 {
		ceiling = min(ceiling, pair)
		sum += ceiling
		lag += 2
		even = rho(lag)
		pair = even + rho(lag+1)
	}
	if lag == 0 {
		sum = 1 // as in R, where the range 1:0 holds the first term
	}
	if pair < 0 {
		even = max(even, 0)
	}
	size := float64(len(h.values))
	return size / max(2*sum-1+even, 1/math.Log10(size))
}
