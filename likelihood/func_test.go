package likelihood_test

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/ode"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// funcTarget has the parameters a, unbounded, and b = exp(x₂) > 0.
func funcTarget(t *testing.T, f likelihood.Func) (sampler.Target, *sampler.Point) {
	t.Helper()
	density, err := prior.Normal(0, 1)
	if err != nil {
		t.Fatal(err)
	}
	space, err := prior.NewSpace([]prior.Parameter{{Name: "a", Prior: density}, {Name: "b", Value: 1, Upper: math.Inf(1), Prior: density}})
	if err != nil {
		t.Fatal(err)
	}
	pt := sampler.NewPoint(2)
	space.FromTheta(pt.X, []float64{1, 2})
	return f.Posterior(space), pt
}

// h = a + 3b is 7 at (1, 2), and its slope in x is (1, 3b) = (1, 6). The second pass shows that nothing accumulates.
func TestFuncMatchesALine(t *testing.T) {
	target, pt := funcTarget(t, func(dst *likelihood.Result, theta []float64, _ sampler.Level) error {
		dst.AddNormal(8, theta[0]+3*theta[1], 0.5, []float64{1, 3})
		return nil
	})
	want := []float64{distuv.Normal{Mu: 7, Sigma: 0.5}.LogProb(8), 4, 24, 4, 24, 24, 144}
	for range 2 {
		if err := target.Eval(pt, sampler.Metric); err != nil {
			t.Fatal(err)
		}
		got := append(append([]float64{pt.LogLik}, pt.GradLik...), pt.Fisher...)
		if !floats.EqualApprox(got, want, 1e-12) {
			t.Errorf("log L, gradient and F are %v, want %v", got, want)
		}
	}
}

func TestFuncFallsBackWithoutDerivatives(t *testing.T) {
	target, pt := funcTarget(t, func(dst *likelihood.Result, _ []float64, _ sampler.Level) error {
		dst.AddNormal(1, 1, 1, []float64{math.Inf(1), 1})
		return nil
	})
	if ok, _, err := sampler.Evaluate(target, pt, sampler.Metric); !ok || err != nil || !pt.Fallback || floats.Norm(pt.Fisher, 1) != 0 {
		t.Errorf("ok is %v and the error %v at %+v; want a point that falls back", ok, err, pt)
	}
}

func TestFuncRejectsAFailedSolve(t *testing.T) {
	target, pt := funcTarget(t, func(*likelihood.Result, []float64, sampler.Level) error { return &ode.Error{Reason: "blew up"} })
	if ok, cause, err := sampler.Evaluate(target, pt, sampler.Value); ok || err != nil || cause != "blew up" {
		t.Errorf("ok is %v, the cause %q and the error %v; want a rejection", ok, cause, err)
	}
}
