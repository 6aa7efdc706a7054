package ode

import (
	"math"

	"github.com/uqsa-go/uqsa-go/internal/dense"
)

// floorEvery is the number of attempted steps between estimates of the rounding noise.
const floorEvery = 64

// A noiseFloor raises absolute tolerances that rounding puts out of reach, as for a trace that is the
// difference of large amounts. Error control would otherwise shrink the steps for ever, and gain nothing.
type noiseFloor struct {
	asked, atol, a []float64
}

func (f *noiseFloor) reset(tr *Trajectory) {
	f.asked, f.atol = dense.Sized(f.asked, len(tr.atol)), dense.Sized(f.atol, len(tr.atol))
	copy(f.asked, tr.atol)
	copy(f.atol, tr.atol)
}

// update follows the noise of a step at the last node: ε·Σⱼ|Aᵢⱼxⱼ|/(α + |Aᵢᵢ|) in state i.
func (f *noiseFloor) update(tr *Trajectory, alpha float64) {
	const margin = 32 * 0x1p-52 // an error estimate of order 5 amplifies noise tenfold
	n, last := tr.n, tr.Steps()
	x, entries := tr.State(last), n*n
	var rowStart, col []int
	if sys, ok := tr.System.(Sparse); ok {
		rowStart, col = sys.Pattern()
		entries = len(col)
	}
	f.a = dense.Sized(f.a, entries)
	tr.System.Jacobian(f.a, tr.Start+tr.Elapsed(last), x)
	for i := range n {
		from, to := i*n, (i+1)*n
		if rowStart != nil {
			from, to = rowStart[i], rowStart[i+1]
		}
		flow, damping := 0.0, alpha
		for k := from; k < to; k++ {
			j := k - from
			if rowStart != nil {
				j = col[k]
			}
			if flow += math.Abs(f.a[k] * x[j]); j == i {
				damping += math.Abs(f.a[k])
			}
		}
		f.atol[i] = f.asked[i]
		if noise := margin * flow / damping; noise > f.atol[i] && noise < math.MaxFloat64 {
			f.atol[i], tr.atol[i] = noise, max(tr.atol[i], noise)
		}
	}
}
