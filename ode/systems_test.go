package ode_test

import (
	"math"
	"math/cmplx"
	"testing"

	"github.com/uqsa-go/uqsa-go/ode"
)

// A dense system takes its Jacobian from its rates by a complex step, which is exact to rounding.
type dense struct {
	rates func(f, x []complex128, t complex128)
	f, x  []complex128
}

func newDense(n int, rates func(f, x []complex128, t complex128)) *dense {
	return &dense{rates, make([]complex128, n), make([]complex128, n)}
}

func (d *dense) Dims() (int, int)                                 { return len(d.x), 0 }
func (d *dense) ParamJacobian([]float64, int, float64, []float64) {}

func (d *dense) Rate(dst []float64, t float64, x []float64) {
	for i, v := range x {
		d.x[i] = complex(v, 0)
	}
	d.rates(d.f, d.x, complex(t, 0))
	for i, v := range d.f {
		dst[i] = real(v)
	}
}

func (d *dense) Jacobian(dst []float64, t float64, x []float64) {
	const h = 1e-100
	for j := range x {
		for i, v := range x {
			d.x[i] = complex(v, 0)
		}
		d.x[j] += complex(0, h)
		d.rates(d.f, d.x, complex(t, 0))
		for i, v := range d.f {
			dst[i*len(x)+j] = imag(v) / h
		}
	}
}

func scalar(rate func(x, t complex128) complex128) *dense {
	return newDense(1, func(f, x []complex128, t complex128) { f[0] = rate(x[0], t) })
}

// A chain is the sparse system ẋᵢ = xᵢ₋₁ − xᵢ.
type chain struct{ rowStart, col []int }

func newChain(n int) *chain {
	c := &chain{[]int{0, 1}, []int{0}}
	for i := 1; i < n; i++ {
		c.rowStart, c.col = append(c.rowStart, 2*i+1), append(c.col, i-1, i)
	}
	return c
}

func (c *chain) Dims() (int, int)                                 { return len(c.rowStart) - 1, 0 }
func (c *chain) Pattern() (rowStart, col []int)                   { return c.rowStart, c.col }
func (c *chain) ParamJacobian([]float64, int, float64, []float64) {}

func (c *chain) Rate(dst []float64, _ float64, x []float64) {
	inflow := 0.0
	for i, v := range x {
		dst[i], inflow = inflow-v, v
	}
}

func (c *chain) Jacobian(dst []float64, _ float64, _ []float64) {
	for k := range dst {
		dst[k] = float64(2*(k%2) - 1)
	}
}

// A solved system comes with its closed form on [0, end].
type solved struct {
	name  string
	sys   ode.System
	end   float64
	exact func(i int, t float64) float64
}

func (s solved) start() []float64 {
	n, _ := s.sys.Dims()
	x := make([]float64, n)
	for i := range x {
		x[i] = s.exact(i, 0)
	}
	return x
}

// worstError returns the largest absolute error of the dense output, mostly between the nodes.
func (s solved) worstError(tr *ode.Trajectory) (worst float64) {
	x := s.start()
	for k := range 201 {
		t := s.end * float64(k) / 200
		tr.Interpolate(x, t)
		for i, v := range x {
			worst = max(worst, math.Abs(v-s.exact(i, t)))
		}
	}
	return worst
}

func closedForms() []solved {
	const coupled = 40 // so many that factors are dear, and the solver reuses them
	return []solved{
		{"decay", scalar(func(x, _ complex128) complex128 { return -x }), 5,
			func(_ int, t float64) float64 { return math.Exp(-t) }},
		{"logistic", scalar(func(x, _ complex128) complex128 { return x * (1 - x) }), 10,
			func(_ int, t float64) float64 { return 1 / (1 + 9*math.Exp(-t)) }},
		{"stiff tracking", scalar(func(x, t complex128) complex128 { return cmplx.Cos(t) - 1e6*(x-cmplx.Sin(t)) }), 10,
			func(_ int, t float64) float64 { return math.Sin(t) }},
		{"oscillator", newDense(2, func(f, x []complex128, _ complex128) { f[0], f[1] = x[1], -x[0] }), 6,
			func(i int, t float64) float64 { return math.Sin(t + float64(i)*math.Pi/2) }},
		{"sparse chain", newChain(8), 12,
			func(i int, t float64) float64 {
				return math.Pow(t, float64(i)) * math.Exp(-t) / math.Gamma(float64(i+1))
			}},
		{"all coupled", newDense(coupled, func(f, x []complex128, _ complex128) {
			var sum complex128
			for _, v := range x {
				sum += v
			}
			for i, v := range x {
				f[i] = -v * sum
			}
		}), 5, func(_ int, t float64) float64 { return 1 / (1 + coupled*t) }},
	}
}

func solve(t *testing.T, sys ode.System, t0, t1 float64, x0 []float64, opt ode.Options) *ode.Trajectory {
	t.Helper()
	tr := new(ode.Trajectory)
	if err := ode.NewSolver().Solve(tr, sys, t0, t1, x0, opt); err != nil {
		t.Fatal(err)
	}
	return tr
}

func last(tr *ode.Trajectory) []float64 { return tr.State(tr.Steps()) }
