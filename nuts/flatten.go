package nuts

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/optimize"

	"github.com/uqsa-go/uqsa-go/sampler"
)

const (
	pieces       = 6          // of the quadratic spline that is ℓ
	coefficients = pieces + 2 // of that spline
	fewestPoints = 60
	leastGain    = 1 // in log det, for warping to be worth its risk
	// The penalties on the first and second differences of the coefficients, in points' worth of log det.
	tension, stiffness = 1.0, 4.0
)

// A flattener looks for warps under which the metric G is as constant as it can be, by minimising
//
//	log det mean(G_y) − mean(log det G_y),   G_y = D⁻¹(G + diag ℓ′²)D⁻¹,   D = diag(dy/dx).
//
// That is 0 for a constant metric, and positive otherwise. The term ℓ′² stands for the curvature that a warp's own Jacobian adds.
// On a log scale, a rate that is too small to matter lies on a plateau that ends in an exponential wall. Its warp shortens the plateau,
// and makes the wall a parabola.
type flattener struct {
	n            int
	beta         float64
	points       []*sampler.Point
	first, width []float64 // of each coordinate's pieces
}

func newFlattener(points []*sampler.Point, beta float64) *flattener {
	f := &flattener{n: len(points[0].X), beta: beta, points: points}
	for i := range f.n {
		lo, hi := math.Inf(1), math.Inf(-1)
		for _, pt := range points {
			lo, hi = min(lo, pt.X[i]), max(hi, pt.X[i])
		}
		f.first, f.width = append(f.first, lo), append(f.width, (hi-lo)/pieces)
	}
	return f
}

// basis returns the first of the three coefficients that matter at x, and their weights in ℓ and in ℓ′.
func (f *flattener) basis(i int, x float64) (at int, value, slope [3]float64) {
	u := (x - f.first[i]) / f.width[i]
	piece := max(0, min(math.Floor(u), pieces-1))
	s := u - piece
	value, slope = [3]float64{(1 - s) * (1 - s) / 2, 0.5 + s - s*s, s * s / 2}, [3]float64{s - 1, 1 - 2*s, s}
	for k := range slope {
		slope[k] /= f.width[i]
	}
	return i*coefficients + int(piece), value, slope
}

func (f *flattener) spline(a []float64, i int, x float64) (l, bend float64) {
	at, value, slope := f.basis(i, x)
	return floats.Dot(value[:], a[at:at+3]), floats.Dot(slope[:], a[at:at+3])
}

// meanMetric returns the mean of G_y, where shape gives ℓ and ℓ′.
func meanMetric(points []*sampler.Point, beta float64, shape func(i int, x float64) (l, bend float64)) *mat.SymDense {
	n := len(points[0].X)
	sum, shrink, row := make([]float64, n*n), make([]float64, n), make([]float64, n)
	for _, pt := range points {
		for i, x := range pt.X {
			l, bend := shape(i, x)
			shrink[i] = math.Exp(-l)
			sum[i*n+i] += (pt.Curvature[i] + bend*bend) * shrink[i] * shrink[i]
		}
		for i, s := range shrink {
			floats.AddScaled(sum[i*n:][:n], beta*s, floats.MulTo(row, shrink, pt.Fisher[i*n:][:n]))
		}
	}
	floats.Scale(1/float64(len(points)), sum)
	return mat.NewSymDense(n, sum)
}

// cost returns the objective up to a constant, with its penalties, and sets its gradient.
func (f *flattener) cost(grad, a []float64) float64 {
	var factor mat.Cholesky
	if !factor.Factorize(meanMetric(f.points, f.beta, func(i int, x float64) (float64, float64) { return f.spline(a, i, x) })) {
		return math.Inf(1)
	}
	var inverse mat.Dense
	var symmetric mat.SymDense
	_ = factor.InverseTo(&symmetric) // a poor condition only blunts the gradient
	inverse.CloneFrom(&symmetric)
	n, share := f.n, 1/float64(len(f.points))
	cost, shrink, bends, row := factor.LogDet(), make([]float64, n), make([]float64, n), make([]float64, n)
	clear(grad)
	for _, pt := range f.points {
		for i, x := range pt.X {
			l, bend := f.spline(a, i, x)
			shrink[i], bends[i], cost = math.Exp(-l), bend, cost+2*share*l
		}
		for i, s := range shrink {
			own := inverse.At(i, i) * s * s
			leverage := f.beta*s*floats.Dot(inverse.RawRowView(i), floats.MulTo(row, shrink, pt.Fisher[i*n:][:n])) + own*(pt.Curvature[i]+bends[i]*bends[i])
			at, value, slope := f.basis(i, pt.X[i])
			for k := range value {
				grad[at+k] += 2 * share * ((1-leverage)*value[k] + own*bends[i]*slope[k])
			}
		}
	}
	for k := range a {
		for _, p := range []struct {
			weight  float64
			stencil []float64
		}{{tension, []float64{1, -1}}, {stiffness, []float64{1, -2, 1}}} {
			if m := len(p.stencil); k%coefficients+m <= coefficients {
				d := floats.Dot(p.stencil, a[k:k+m])
				cost += p.weight * share * d * d
				floats.AddScaled(grad[k:k+m], 2*p.weight*share*d, p.stencil)
			}
		}
	}
	return cost
}

// warps returns one for each coordinate. They are all empty where there is little to gain, or too little to go by.
func (f *flattener) warps() [][]float64 {
	warps := make([][]float64, f.n)
	if len(f.points) < fewestPoints || !(slices.Min(f.width) > 0) {
		return warps
	}
	start, latest := make([]float64, f.n*coefficients), make([]float64, f.n*coefficients)
	problem := optimize.Problem{ // the method asks for the gradient only where it has just asked for the value
		Func: func(a []float64) float64 { return f.cost(latest, a) },
		Grad: func(grad, _ []float64) { copy(grad, latest) },
	}
	best, _ := optimize.Minimize(problem, start, &optimize.Settings{FuncEvaluations: 300, GradientThreshold: 1e-4}, &optimize.LBFGS{})
	if best == nil || !(best.F < f.cost(latest, start)-leastGain) {
		return warps
	}
	const perPiece, beyond = 4, 24 // knots
	const reach = 2.5              // beyond the points ℓ goes on at its last slope, but levels off after changing by this much
	for i := range warps {
		spacing := f.width[i] / perPiece
		logSlopes, first := make([]float64, pieces*perPiece+2*beyond+1), f.first[i]-beyond*spacing
		for k := range logSlopes {
			x := first + float64(k)*spacing
			inside := max(f.first[i], min(x, f.first[i]+pieces*f.width[i]))
			l, bend := f.spline(best.X, i, inside)
			logSlopes[k] = l + reach*math.Tanh(bend*(x-inside)/reach)
		}
		warps[i] = newWarp(first, spacing, logSlopes)
	}
	return warps
}
