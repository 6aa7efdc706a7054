package nuts

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/uqsa-go/uqsa-go/sampler"
)

// A plateau is a side of one coordinate on which its effect fades like g = e^(λ(x − edge))/λ, as a rate's does on a log scale.
// Where g is negligible only the prior acts, and that may hold much of the mass behind a narrow, bent neck. Trajectories rarely pass it,
// so the chains could agree and yet miss that mass. A jump passes it: it moves the coordinate as far as its prior is wide,
// and all others by what makes up for the change in g. That map is a shear, and keeps volumes.
type plateau []float64

// The layout of a plateau: these, and then the change of each coordinate per unit of g.
const (
	atCoordinate = iota
	atLambda
	atEdge
	atWidth
	atShear
)

// findPlateaus returns the sides of coordinates whose effect the points show to fade, and might vanish.
func findPlateaus(points []*sampler.Point, beta float64) (found [][]float64) {
	const fewest, share = 30, 0.7
	if len(points) < fewest {
		return nil
	}
	points = slices.Clone(points)
	count := int(share * float64(len(points)))
	for i := range points[0].X {
		slices.SortStableFunc(points, func(a, b *sampler.Point) int { return cmp.Compare(a.X[i], b.X[i]) })
		low, high := points[:count], points[len(points)-count:]
		for _, p := range []plateau{newPlateau(low, i, low[count-1].X[i], 1, beta), newPlateau(high, i, high[0].X[i], -1, beta)} {
			if p != nil {
				found = append(found, p)
			}
		}
	}
	return found
}

// newPlateau fits λ, which must have the given sign, to √Fᵢᵢ ∝ g′ over the points on one side of an edge.
func newPlateau(points []*sampler.Point, i int, edge, sign, beta float64) plateau {
	n := len(points[0].X)
	var x, logEffect, curvature []float64
	for _, pt := range points {
		if f := pt.Fisher[i*n+i]; f > 0 {
			x, logEffect, curvature = append(x, pt.X[i]), append(logEffect, math.Log(f)/2), append(curvature, pt.Curvature[i])
		}
	}
	if len(x) < len(points)/2 {
		return nil
	}
	_, lambda := stat.LinearRegression(x, logEffect, nil, false)
	width := 1 / math.Sqrt(stat.Mean(curvature, nil))
	// g must vary by a good part of itself, or 0 is out of reach; and it must fade within the prior.
	const leastVariation, leastFading, leastCorrelation = 0.15, 2, 0.7
	if !(sign*lambda*stat.StdDev(x, nil) > leastVariation && sign*lambda*width > leastFading && sign*stat.Correlation(x, logEffect, nil) > leastCorrelation) {
		return nil
	}
	metric := meanMetric(points, beta, func(j int, x float64) (l, bend float64) {
		if j == i {
			return max(lambda*(x-edge), -100), 0
		}
		return 0, 0
	})
	pull := mat.NewVecDense(n, nil)
	for j := range n {
		pull.SetVec(j, -metric.At(i, j))
		metric.SetSym(i, j, 0)
	}
	pull.SetVec(i, 0)
	metric.SetSym(i, i, 1)
	var factor mat.Cholesky
	if !factor.Factorize(metric) || factor.SolveVecTo(pull, pull) != nil {
		return nil
	}
	return append(plateau{float64(i), lambda, edge, width}, pull.RawVector().Data...)
}

// jump makes a Metropolis move on each plateau, in order or backwards. It proposes only between points on the plateau's side of its edge.
func (k *kernel) jump(cur *sampler.Point, plateaus [][]float64, backwards bool) error {
	next, moved := k.candidate, false
	for at, p := range plateaus {
		if backwards {
			p = plateaus[len(plateaus)-1-at]
		}
		i, lambda := int(p[atCoordinate]), p[atLambda]
		to := cur.X[i] + p[atWidth]*k.rng.NormFloat64()
		from, onto := lambda*(cur.X[i]-p[atEdge]), lambda*(to-p[atEdge])
		if from > 0 || onto > 0 {
			continue
		}
		floats.AddScaledTo(next.X, cur.X, (math.Exp(onto)-math.Exp(from))/lambda, p[atShear:])
		next.X[i] = to
		k.info.Evaluations++
		ok, _, err := sampler.Evaluate(k.target, next, sampler.Value)
		if err != nil {
			return err
		}
		if ok && k.rng.Float64() < math.Exp(next.LogDensity(k.beta)-cur.LogDensity(k.beta)) {
			copyPoint(cur, next)
			moved = true
		}
	}
	if !moved {
		return nil
	}
	k.info.Evaluations++
	_, _, err := sampler.Evaluate(k.target, cur, sampler.Gradient)
	return err
}
