package nuts

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
	"gonum.org/v1/gonum/stat"

	"github.com/uqsa-go/uqsa-go/sampler"
)

const (
	// A direction of width σ gets lighter, so that it moves σ^relaxation times as fast, and at most maxSpeedup times.
	// Making it as light as its width suggests would shorten the step wherever the posterior bends.
	relaxation, maxSpeedup = 0.35, 2.5
	mostWide               = 8
)

// Shape implements sampler.Shaper. It chooses the warps, and takes the mean metric under them as the mass. A bent posterior is still
// far wider in a few directions than that says, since the mean is stiff wherever any part of the posterior is.
// Shape lightens those directions, and makes the U-turn test wait for them.
func (k *kernel) Shape(tuning *sampler.Tuning, beta float64, points []*sampler.Point) {
	warps, n := newFlattener(points, beta).warps(), len(k.velocity)
	mass := meanMetric(points, beta, func(i int, x float64) (l, bend float64) {
		_, l, bend = warp(warps[i]).forward(x)
		return l, bend
	})
	tuning.Warps, tuning.Mass, tuning.Wide = warps, mass.RawSymmetric().Data, nil
	tuning.Plateaus = findPlateaus(points, beta)
	k.prepare(nil, beta, tuning)
	white := mat.NewDense(len(points), n, nil)
	for row, pt := range points {
		y := white.RawRowView(row)
		for i, x := range pt.X {
			y[i], _, _ = warp(warps[i]).forward(x)
		}
		k.mass.MulTransposed(y)
	}
	var covariance mat.SymDense
	var eigen mat.EigenSym
	if stat.CovarianceMatrix(&covariance, white, nil); len(points) < 2 || !eigen.Factorize(&covariance, true) {
		return
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	noise := 1.2 * (1 + math.Sqrt(float64(n)/float64(len(points)))) // the widest that chance would make a direction
	for i, values := n-1, eigen.Values(nil); i >= max(0, n-mostWide) && values[i] > noise*noise; i-- {
		width := math.Sqrt(values[i])
		speedup := min(math.Pow(width, relaxation), maxSpeedup)
		normal := mat.Col(nil, i, &vectors) // becomes Lv, which measures a move along v
		for row := n - 1; row >= 0; row-- {
			normal[row] = floats.Dot(k.mass.Row(row), normal[:row+1])
		}
		mass.SymRankOne(mass, 1/(speedup*speedup)-1, mat.NewVecDense(n, normal))
		left := width / speedup
		floats.Scale(math.Sqrt(left*left*left-1)/speedup, normal)
		tuning.Wide = append(tuning.Wide, normal)
	}
	tuning.Mass = mat.DenseCopyOf(mass).RawMatrix().Data
	k.prepare(nil, beta, tuning)
	for _, normal := range tuning.Wide {
		k.mass.Solve(normal)
	}
}
