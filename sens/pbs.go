package sens

import (
	"errors"
	"math"

	"github.com/uqsa-go/uqsa-go/internal/dense"
	"github.com/uqsa-go/uqsa-go/internal/expm"
	"github.com/uqsa-go/uqsa-go/ode"
)

const (
	// stabilityLimit is where |1 − z + z²/2| reaches 1: beyond it the formula amplifies a decaying mode.
	stabilityLimit = 2
	// powerIterations let the dominant mode emerge; as many again measure its growth.
	powerIterations = 12
)

// NewPBS returns the backend pbs. It applies the Peano-Baker formula, which is of second order, once to
// each interval of the grid, or a step of [NewExp] where A and B are nearly constant. The formula is
// explicit: on a stiff system Propagate fails with an error that recommends [NewPBSR].
func NewPBS() Backend { return new(pbs) }

type pbs struct {
	grid        grid
	formula     peanoBaker
	stepper     expm.Stepper
	mode, image []float64 // of the power iteration
}

func (p *pbs) Propagate(s *Matrix, tr *ode.Trajectory, ts []float64, visit func(int, *Matrix)) error {
	err := p.grid.walk(p, true, s, tr, ts, visit)
	if errors.Is(err, errNotFinite) {
		return errBlowUp
	}
	return err
}

func (p *pbs) advance(s *Matrix) error {
	g := &p.grid
	from, to, h := g.evaluate(&g.from), g.evaluate(&g.to), g.width()
	if nearlyConstant(from, to, s.Stride, defaultConstantTol) {
		if !p.stepper.Step(s.Data, s.Stride, h, from.a, from.b) {
			return errNotFinite
		}
		return nil
	}
	p.formula.step(s, h, from, to)
	// The norm is a cheap upper bound, but depends on the units of the states.
	if a := p.formula.mean; h*a.Norm() > stabilityLimit && h*p.spectralRadius(a) > stabilityLimit {
		return errUnstable
	}
	return nil
}

// spectralRadius estimates the largest modulus of a's eigenvalues by power iteration.
func (p *pbs) spectralRadius(a expm.Matrix) float64 {
	n := len(a.RowStart) - 1
	p.mode, p.image = dense.Sized(p.mode, n), dense.Sized(p.image, n)
	for i := range p.mode {
		p.mode[i] = math.Sin(float64(i + 1)) // irregular, so that no symmetry of a model hides a mode
	}
	logGrowth := 0.0
	for k := range 2 * powerIterations {
		a.MulTo(p.image, p.mode, 1)
		growth := 0.0
		for _, v := range p.image {
			growth = max(growth, math.Abs(v))
		}
		if growth == 0 {
			return 0
		}
		for i, v := range p.image {
			p.mode[i] = v / growth
		}
		if k >= powerIterations {
			logGrowth += math.Log(growth)
		}
	}
	return math.Exp(logGrowth / powerIterations)
}

// peanoBaker is the scratch space of the PBS formula.
type peanoBaker struct {
	mean          expm.Matrix // Ā of the last step
	first, second []float64
}

// step carries s over an interval of length h from p to q:
//
//	S ← (I + I₁ + I₂) (S + h/2 (B_p + (I − I₁ + I₂) B_q)),   I₁ = h Ā,   I₂ = h²/2 A_q Ā,
//
// where Ā is the mean of A_p and A_q. I₁ and I₂ are never formed, since they would fill in.
func (f *peanoBaker) step(s *Matrix, h float64, p, q *gridPoint) {
	f.mean = meanJacobian(f.mean.Val, p, q)
	f.first, f.second = dense.Sized(f.first, len(s.Data)), dense.Sized(f.second, len(s.Data))
	half := h / 2

	f.mean.MulTo(f.first, q.b, s.Stride)
	q.a.MulTo(f.second, f.first, s.Stride)
	dense.Combine(s.Data, []float64{1, half, half, -half * h, half * half * h}, [][]float64{s.Data, p.b, q.b, f.first, f.second})

	f.mean.MulTo(f.first, s.Data, s.Stride)
	q.a.MulTo(f.second, f.first, s.Stride)
	dense.Combine(s.Data, []float64{1, h, half * h}, [][]float64{s.Data, f.first, f.second})
}

// nearlyConstant reports whether A and B both change from p to q by
// at most tol, relative to their ∞-norms at p. Zero matrices are constant.
func nearlyConstant(p, q *gridPoint, stride int, tol float64) bool {
	var a, b relativeChange
	for i, end := range p.a.RowStart[1:] {
		start := p.a.RowStart[i]
		a.addRow(p.a.Val[start:end], q.a.Val[start:end])
	}
	if !a.within(tol) {
		return false
	}
	for i := 0; i < len(p.b); i += stride {
		b.addRow(p.b[i:i+stride], q.b[i:i+stride])
	}
	return b.within(tol)
}

// relativeChange gathers the ∞-norms of a matrix and of a change in it.
type relativeChange struct{ norm, change float64 }

func (r *relativeChange) addRow(before, after []float64) {
	var norm, change float64
	for j, v := range before {
		norm += math.Abs(v)
		change += math.Abs(after[j] - v)
	}
	r.norm, r.change = max(r.norm, norm), max(r.change, change)
}

func (r *relativeChange) within(tol float64) bool { return r.change <= tol*r.norm }
