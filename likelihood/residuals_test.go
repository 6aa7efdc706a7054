package likelihood_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

func TestResidualsAndTheirJacobian(t *testing.T) {
	for noise, transform := range map[string]func(float64) float64{
		"normal": func(v float64) float64 { return v }, "laplace": func(v float64) float64 { return v }, "lognormal": math.Log,
	} {
		c := compile(t, `
			states = {x = 2}
			odes = {x = '-k*x'}
			observables = {y = {formula = 'x', sd = '0.1 + s*x', noise = '`+noise+`'}}
			[parameters]
			s = {value = 0.2, scale = 'log', prior = 'uniform(0.01, 1)'}
			k = {value = 0.7, scale = 'log10', prior = 'lognormal(0, 1)'}`, "time,y\n1,1.1\n2,\n3,0.2\n")
		space, err := prior.NewSpace(c.Problem().Parameters)
		if err != nil {
			t.Fatal(err)
		}
		target := likelihood.NewPosterior(c.NewEvaluator(likelihood.Options{RTol: 1e-12}), space).(sampler.LeastSquares)
		linearize := func(x []float64) (r sampler.Residuals) {
			pt := sampler.NewPoint(2)
			copy(pt.X, x)
			if err := target.Linearize(pt, &r); err != nil {
				t.Fatal(err)
			}
			return r
		}
		x := make([]float64, 2)
		space.Start(x)
		r := linearize(x)
		want := func(time, y float64) float64 {
			h := 2 * math.Exp(-0.7*time)
			return (transform(h) - transform(y)) / (0.1 + 0.2*h)
		}
		measured := slices.DeleteFunc(slices.Clone(r.Values), func(v float64) bool { return v == 0 })
		checkClose(t, noise, 1e-8, measured, []float64{want(1, 1.1), want(3, 0.2)})
		for i := range r.Values {
			checkClose(t, fmt.Sprint(noise, ", row ", i), 1e-4, r.Jacobian[2*i:][:2], differences(func(x []float64) float64 { return linearize(x).Values[i] }, x))
		}
	}
}
