package nuts

import (
	"math"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/uqsa-go/uqsa-go/sampler"
)

const (
	// A direction of width σ gets lighter, so that it moves σ^relaxation times as fast, and at most maxSpeedup times.
	// Making it as light as its width suggests would shorten the step wherever the posterior bends.
	relaxation, maxSpeedup = 0.35, 2.5
	mostWide               = 8
)

// Shape implements sampler.Shaper. A bent posterior is far wider in a few directions than the mean metric says, since that
// is stiff wherever any part of the posterior is. Shape lightens those directions, and makes the U-turn test wait for them.
func (k *kernel) Shape(tuning *sampler.Tuning, beta float64, covariance []float64, count int) {
	tuning.Relief, tuning.Wide = nil, nil
	k.prepare(nil, beta, tuning)
	n := len(k.velocity)
	var eigen mat.EigenSym
	if !eigen.Factorize(k.whiten(covariance), true) {
		return
	}
	var vectors mat.Dense
	eigen.VectorsTo(&vectors)
	noise := 1.2 * (1 + math.Sqrt(float64(n)/float64(count))) // the widest that chance would make a direction
	relief := mat.NewSymDense(n, nil)
	var wide [][]float64
	for i, values := n-1, eigen.Values(nil); i >= max(0, n-mostWide) && values[i] > noise*noise; i-- {
		width := math.Sqrt(values[i])
		speedup := min(math.Pow(width, relaxation), maxSpeedup)
		normal := mat.Col(nil, i, &vectors) // becomes Lv, which measures a move along v
		for row := n - 1; row >= 0; row-- {
			normal[row] = floats.Dot(k.mass.Row(row), normal[:row+1])
		}
		relief.SymRankOne(relief, 1-1/(speedup*speedup), mat.NewVecDense(n, normal))
		floats.Scale(math.Sqrt(math.Pow(width/speedup, 3)-1)/speedup, normal)
		wide = append(wide, normal)
	}
	if len(wide) == 0 {
		return
	}
	tuning.Relief = mat.DenseCopyOf(relief).RawMatrix().Data
	k.prepare(nil, beta, tuning)
	for _, normal := range wide {
		k.mass.Solve(normal)
	}
	tuning.Wide = wide
}

// whiten returns LᵀΣL.
func (g *integrator) whiten(covariance []float64) *mat.SymDense {
	n := len(g.velocity)
	m := mat.DenseCopyOf(mat.NewDense(n, n, covariance))
	for range 2 {
		for i := range n {
			g.mass.MulTransposed(m.RawRowView(i))
		}
		m = mat.DenseCopyOf(m.T())
	}
	return mat.NewSymDense(n, m.RawMatrix().Data)
}

// along is the inner product of the U-turn test: the plain one, with extra weight on the wide directions.
func (k *kernel) along(a, b []float64) float64 {
	sum := floats.Dot(a, b)
	for _, w := range k.wide {
		sum += floats.Dot(w, a) * floats.Dot(w, b)
	}
	return sum
}
