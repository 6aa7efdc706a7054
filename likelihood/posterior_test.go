package likelihood_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// A target is the posterior of one parameter k, from the single measurement k·t = 1 ± 0.5 at t = 1.
type target struct {
	t *testing.T
	sampler.Target
	space *prior.Space
}

func newTarget(t *testing.T, parameter, rate string) target {
	t.Helper()
	c := compile(t, "parameters = {k = {"+parameter+"}}\nstates = {x = 0}\nodes = {x = '"+rate+"'}"+observe("x"), "time,y\n1,1\n")
	space, err := prior.NewSpace(c.Problem().Parameters)
	if err != nil {
		t.Fatal(err)
	}
	return target{t, likelihood.NewPosterior(c.NewEvaluator(likelihood.Options{}), space), space}
}

func (p target) at(x float64) *sampler.Point {
	p.t.Helper()
	pt := sampler.NewPoint(p.Dim())
	pt.X[0] = x
	if err := p.Eval(pt, sampler.Metric); err != nil {
		p.t.Fatal(err)
	}
	return pt
}

func (p target) natural(x []float64) float64 {
	k := []float64{0}
	p.space.Natural(k, x)
	return k[0]
}

// The prior N(2, 0.5²) makes the posterior N(1.5, 1/8), which bounds truncate. Its mean and the evidence have closed forms.
func TestPosteriorIsTheSameOnEveryScale(t *testing.T) {
	pdf := func(z float64) float64 { return math.Exp(-z*z/2) / math.Sqrt(2*math.Pi) }
	mass := func(a, b float64) float64 { return (math.Erf(b/math.Sqrt2) - math.Erf(a/math.Sqrt2)) / 2 }
	for _, scale := range []string{"linear", "log", "log10"} {
		for _, upper := range []float64{1.6, math.Inf(1)} {
			p := newTarget(t, fmt.Sprintf("value = 1.2, scale = '%s', prior = 'normal(2, 0.5)', lower = 1.2, upper = %s",
				scale, strings.ToLower(fmt.Sprint(upper))), "k")
			const h = 0.05
			evidence, moment := 0.0, 0.0
			for x := -25.0; x < 8; x += h {
				if p.space.LogPrior(nil, nil, []float64{x}) > -100 {
					pt := p.at(x)
					weight := h * math.Exp(pt.LogLik+pt.LogPrior)
					evidence, moment = evidence+weight, moment+weight*p.natural(pt.X)
				}
			}
			sd := math.Sqrt(0.125)
			a, b := (1.2-1.5)/sd, (upper-1.5)/sd
			checkClose(t, fmt.Sprint("evidence and mean on ", scale, " up to ", upper), 1e-6, []float64{evidence, moment / evidence},
				[]float64{math.Sqrt2 * pdf(math.Sqrt2) * mass(a, b) / mass(-1.6, 2*(upper-2)), 1.5 + sd*(pdf(a)-pdf(b))/mass(a, b)})

			start := []float64{0}
			p.space.Start(start)
			if pt := p.at(start[0]); !(math.Abs(pt.LogLik+pt.LogPrior+pt.GradLik[0]+pt.GradPrior[0]) < 100) {
				t.Errorf("%s: a start on the bound gives %+v", scale, pt)
			}
		}
	}
}

func TestPosteriorDerivatives(t *testing.T) {
	for _, parameter := range []string{
		"prior = 'normal(2, 1)'",
		"prior = 'lognormal(0, 1)'",
		"prior = 'gamma(2, 1)', scale = 'log10'",
		"prior = 'uniform(0.5, 3)', scale = 'log'",
		"prior = 'cauchy(0, 1)', upper = 4",
	} {
		p := newTarget(t, "value = 1, "+parameter, "k")
		for _, x := range []float64{-0.6, 0.4} {
			pt := p.at(x)
			slope := differences(p.natural, pt.X)[0]
			checkClose(t, parameter, 1e-6, []float64{pt.GradLik[0], pt.GradPrior[0], pt.Fisher[0]}, []float64{
				4 * (1 - p.natural(pt.X)) * slope,
				differences(func(x []float64) float64 { return p.at(x[0]).LogPrior }, pt.X)[0],
				4 * slope * slope,
			})
		}
	}
}

func TestPosteriorFallsBackWhereDerivativesFail(t *testing.T) {
	p := newTarget(t, "value = 1, prior = 'normal(0, 1)'", "acos(1 - k)")
	pt := p.at(0.5)
	pt.X[0] = 0
	if err := p.Eval(pt, sampler.Metric); err != nil || !pt.Fallback || pt.GradLik[0] != 0 || pt.Fisher[0] != 0 {
		t.Errorf("got %+v and %v, want a fallback", pt, err)
	}
	checkClose(t, "log L", 1e-6, []float64{pt.LogLik}, []float64{-2 - math.Log(math.Pi/2)/2})
}
