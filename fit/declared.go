package fit

import (
	"math"

	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// Declared is the job of maximising log L + [prior.LogDensity]: the density of θ on the declared scales, bounds
// included. Its coordinates are its own, and add no Jacobian; [Declared.Natural] and [Declared.Restate] leave them.
type Declared struct {
	Job
	params []prior.Parameter
	axes   []axis
}

// NewDeclared returns the job for a problem, of whose parameters space must be made. The options are those of the polish.
func NewDeclared(compiled *likelihood.Compiled, space *prior.Space, options likelihood.Options) *Declared {
	d := &Declared{params: compiled.Problem().Parameters}
	n := len(d.params)
	naturalAt := func(dst, u []float64) {
		space.FromUniform(dst, u)
		space.Natural(dst, dst)
	}
	var quantiles [3][]float64
	for k, p := range []float64{0.158655, 0.5, 0.841345} { // Φ(−1), Φ(0), Φ(1)
		quantiles[k] = make([]float64, n)
		for i := range n {
			quantiles[k][i] = p
		}
		naturalAt(quantiles[k], quantiles[k])
	}
	for i, p := range d.params {
		a := newAxis(p, quantiles[0][i], quantiles[1][i], quantiles[2][i])
		d.axes = append(d.axes, a)
		d.Start, d.Spread = append(d.Start, a.coordinate(min(max(p.Value, a.lower), a.upper))), append(d.Spread, a.spread)
		d.Lower, d.Upper = append(d.Lower, a.lo), append(d.Upper, a.hi)
	}
	d.FromUniform = func(dst, u []float64) {
		naturalAt(dst, u)
		for i := range dst {
			dst[i] = d.axes[i].coordinate(dst[i])
		}
	}
	d.setTargets(compiled, options, func(e *likelihood.Evaluator) sampler.Target {
		return &declaredTarget{d, e, make([]float64, n), make([]float64, n)}
	})
	return d
}

// Natural returns the natural values at x. One on a bound equals that bound.
func (d *Declared) Natural(x []float64) []float64 {
	values := make([]float64, len(x))
	for i := range x {
		values[i], _ = d.axes[i].natural(x[i])
	}
	return values
}

// OnBound reports whether coordinate i of x lies on a bound, or on an end of its prior.
func (d *Declared) OnBound(x []float64, i int) bool { return x[i] <= d.Lower[i] || x[i] >= d.Upper[i] }

// Restate returns a mode of this job with θ for X, and with the mass of the posterior.
func (d *Declared) Restate(m Mode) Mode {
	theta := make([]float64, len(m.X))
	for i, x := range m.X {
		var slope float64
		theta[i], slope = d.axes[i].theta(x)
		m.LogMass += math.Log(slope)
	}
	m.X = theta
	return m
}

type declaredTarget struct {
	*Declared
	evaluator    *likelihood.Evaluator
	theta, slope []float64
}

func (t *declaredTarget) Dim() int { return len(t.theta) }

func (t *declaredTarget) Eval(pt *sampler.Point, _ sampler.Level) error {
	for i, x := range pt.X {
		a := &t.axes[i]
		t.theta[i], t.slope[i] = a.theta(x)
		pt.GradPrior[i], pt.Curvature[i] = a.priorSlope(x), a.priorCurvature(x)
	}
	pt.LogLik, pt.Fallback = 0, false
	if pt.LogPrior, _ = prior.LogDensity(t.params, t.theta); math.IsInf(pt.LogPrior, 0) {
		pt.LogPrior = math.Inf(-1) // a pole can be approached, but has no value to compare
		return nil
	}
	res, err := t.evaluator.Eval(t.theta, sampler.Metric)
	if err != nil {
		return err
	}
	pt.LogLik, pt.Fallback = res.LogLik, res.DerivativeErr != nil
	clear(pt.GradLik)
	clear(pt.Fisher)
	if !pt.Fallback {
		n := len(t.slope)
		for i, si := range t.slope {
			pt.GradLik[i] = si * res.Gradient[i]
			for j, sj := range t.slope {
				pt.Fisher[i*n+j] = si * sj * res.Fisher[i*n+j]
			}
		}
	}
	return nil
}
