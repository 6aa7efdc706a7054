package sens

import (
	"math"

	"github.com/uqsa-go/uqsa-go/internal/bdf"
	"github.com/uqsa-go/uqsa-go/internal/dense"
	"github.com/uqsa-go/uqsa-go/ode"
)

// monitorSlack is the local error of S, in tolerances of the state, at which forward shortens its steps.
const monitorSlack = 8

// A monitor estimates the local error of S from the single row u = wᵀS, at a fraction of the cost of
// testing every row. wᵢ is an irregular factor over the tolerance of state i at its peak, so errors
// cannot cancel through a conservation law or a symmetry.
type monitor struct {
	past       bdf.History
	rtol       float64
	w, wa, a   []float64
	u, e, atol []float64
}

// start begins at the first node of tr. It uses b for B.
func (m *monitor) start(s *Matrix, tr *ode.Trajectory, b []float64) {
	m.chooseWeights(tr)
	m.u, m.e, m.atol = dense.Sized(m.u, s.Stride), dense.Sized(m.e, s.Stride), dense.Sized(m.atol, s.Stride)
	for j := range m.atol {
		m.atol[j] = 1
		if j < s.Cols && s.Typical != nil {
			m.atol[j] = 1 / s.Typical[j]
		}
	}
	// u̇ = (wᵀA) S + wᵀB
	m.weighJacobian(tr)
	tr.System.ParamJacobian(b, s.Stride, tr.Start, tr.State(0))
	dense.CombineRows(m.u, m.wa, s.Data, s.Stride)
	dense.CombineRows(m.e, m.w, b, s.Stride)
	dense.Combine(m.e, []float64{1, 1}, [][]float64{m.e, m.u})
	if !dense.Finite(m.e) {
		clear(m.e) // an implicit step never needs the derivatives at its start
	}
	dense.CombineRows(m.u, m.w, s.Data, s.Stride)
	m.past.Start(m.u, m.e, tr.Elapsed(1), 1.0/(monitorSlack*monitorSlack))
}

func (m *monitor) chooseWeights(tr *ode.Trajectory) {
	rtol, atol := tr.Tolerances()
	m.rtol, m.w = rtol, dense.Zeroed(m.w, len(atol))
	for k := tr.Steps(); k >= 0; k -= 1 + k/8 { // a sample of the nodes finds the peaks well enough
		for i, x := range tr.State(k) {
			if x = math.Abs(x); x > m.w[i] {
				m.w[i] = x
			}
		}
	}
	factor, norm := 0.0, 1/math.Sqrt(float64(len(atol)))
	for i, peak := range m.w {
		if factor += math.Phi - 1; factor > 1 {
			factor--
		}
		norm = -norm
		m.w[i] = (0.5 + factor) * norm / (atol[i] + rtol*peak)
	}
}

// weighJacobian sets wa to wᵀA at the start of tr.
func (m *monitor) weighJacobian(tr *ode.Trajectory) {
	n := len(m.w)
	m.wa = dense.Zeroed(m.wa, n)
	if sys, ok := tr.System.(ode.Sparse); ok {
		rowStart, col := sys.Pattern()
		m.a = dense.Sized(m.a, len(col))
		sys.Jacobian(m.a, tr.Start, tr.State(0))
		for i, w := range m.w {
			for k := rowStart[i]; k < rowStart[i+1]; k++ {
				m.wa[col[k]] += w * m.a[k]
			}
		}
		return
	}
	m.a = dense.Sized(m.a, n*n)
	tr.System.Jacobian(m.a, tr.Start, tr.State(0))
	for k, a := range m.a {
		m.wa[k%n] += m.w[k/n] * a
	}
}

// judge accepts or rejects the step of size h that gave s, and returns the factor for the next size.
func (m *monitor) judge(s []float64, h float64) (factor float64, accepted bool) {
	m.past.Predict(h, m.atol, m.rtol)
	dense.CombineRows(m.u, m.w, s, len(m.u))
	dense.Combine(m.e, []float64{1, -1}, [][]float64{m.u, m.past.Pred})
	err2 := m.past.Error2(m.past.Norm2(m.e))
	if err2 <= 1 {
		return m.past.Accept(m.e, err2), true
	}
	return m.past.Reject(err2), false
}
