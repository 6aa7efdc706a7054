package infer

import (
	"math"
	"slices"

	"github.com/uqsa-go/uqsa-go/diagnostics"
	"github.com/uqsa-go/uqsa-go/prior"
)

// priorLevels are the probabilities at which a marginal posterior is compared with its prior.
var priorLevels = []float64{0.05, 0.15, 0.3, 0.5, 0.7, 0.85, 0.95}

// priorQuantiles returns the natural values at priorLevels, as [level][parameter].
func priorQuantiles(space *prior.Space) [][]float64 {
	quantiles := make([][]float64, len(priorLevels))
	for k, level := range priorLevels {
		x := make([]float64, space.Dim())
		space.FromUniform(x, slices.Repeat([]float64{level}, len(x)))
		quantiles[k] = make([]float64, len(x))
		space.Natural(quantiles[k], x)
	}
	return quantiles
}

// atPrior reports whether the distribution function of parameter j's draws stays within 0.1 of its prior's,
// which allows a shift of a quarter of a standard deviation. Too few effective draws cannot show that.
func atPrior(quantiles [][]float64, j int, draws []float64, s diagnostics.Summary) bool {
	const distance, enough = 0.1, 100
	if !(s.ESSBulk >= enough) {
		return false
	}
	sorted := slices.Sorted(slices.Values(draws))
	for k, level := range priorLevels {
		below, _ := slices.BinarySearch(sorted, quantiles[k][j])
		if math.Abs(float64(below)/float64(len(sorted))-level) > distance {
			return false
		}
	}
	return true
}
