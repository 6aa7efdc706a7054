package fit

import (
	"gonum.org/v1/gonum/floats"

	"github.com/uqsa-go/uqsa-go/sampler"
)

const (
	// barrier is how far the log density must dip below the lower of two points to part them. Chains cross less with ease.
	barrier = 2.5
	// A way between two points is given up after so many bisections, or evaluations.
	linkDepth, linkEvaluations = 12, 2000
	// relaxEvaluations is what one point of the way may spend on reaching the ridge.
	relaxEvaluations = 24
	// offCentre keeps a bisection away from points of symmetry, where the gradient vanishes.
	offCentre = 0.47
)

// linked reports whether it finds a way from a to b without a barrier.
func (w *worker) linked(a, b *sampler.Point) bool {
	return b != nil && w.bridge(a, b, min(a.LogDensity(1), b.LogDensity(1))-barrier, 0)
}

// bridge looks for a way that stays above floor. It lets the point between a and b climb
// across the chord, which takes it to the ridge however that curves, and then bridges both halves.
func (w *worker) bridge(a, b *sampler.Point, floor float64, depth int) bool {
	chord := floats.SubTo(make([]float64, len(a.X)), b.X, a.X)
	if depth > 0 && exposure(a, b, floor) <= 1 {
		return true
	}
	if depth == linkDepth || w.evaluations > linkEvaluations {
		return false
	}
	mid := w.pointAt(floats.AddScaledTo(make([]float64, len(chord)), a.X, offCentre, chord))
	if mid == nil {
		return false
	}
	radius := w.model.length(chord) / 4
	for i, s := range w.job.Spread {
		chord[i] /= s * s
	}
	w.ascend(mid, &radius, ascent{budget: relaxEvaluations, tolerance: 0.05, enough: floor + barrier/2, across: chord})
	if mid.LogDensity(1) <= floor {
		return false
	}
	if exposure(a, mid, floor) < exposure(mid, b, floor) {
		a, b = b, a // the half that is likelier to fail goes first
	}
	return w.bridge(a, mid, floor, depth+1) && w.bridge(mid, b, floor, depth+1)
}

// exposure is the drop to the middle of the chord that G predicts from either end, as a share of that end's height above floor.
func exposure(a, b *sampler.Point, floor float64) float64 {
	chord := floats.SubTo(make([]float64, len(a.X)), b.X, a.X)
	return max(squaredNorm(a, chord)/(a.LogDensity(1)-floor), squaredNorm(b, chord)/(b.LogDensity(1)-floor)) / 8
}
