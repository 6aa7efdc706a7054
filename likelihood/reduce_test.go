package likelihood_test

import (
	"math"
	"slices"
	"testing"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/internal/testenv"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// Each experiment leaves another part of x → z → w idle; the last revives it by an event.
func TestRunsThatLeavePartsOfTheModelIdle(t *testing.T) {
	const model = `
		parameters = {a = {value = 0.7}, b = {value = 2}}
		inputs = {on = 1}
		states = {w = 0, z = 0, x = 1}
		reactions = {first = 'x -> z; a*x', second = 'z -> w; on*b*z'}
		observables = {y = {formula = 'z + 3*w + on', sd = 0.1}}
		[experiments]
		all = {}
		off = {set = {on = 0}}
		empty = {set = {x = 0}}
		late = {set = {x = 0, on = 0}, events = [{time = 1, set = {x = 1}}]}`
	made := func(p []float64, t float64) float64 { return -math.Expm1(-p[0] * t) }
	exact := map[string]curve{
		"all": func(p []float64, t float64) float64 {
			z := p[0] / (p[1] - p[0]) * (math.Exp(-p[0]*t) - math.Exp(-p[1]*t))
			return z + 3*(made(p, t)-z) + 1
		},
		"off": made, "empty": constant(1),
		"late": func(p []float64, t float64) float64 { return made(p, t-1) },
	}
	var list []reading
	data := "experiment,time,y\n"
	for name, h := range exact {
		more, csv := readings([]float64{0.7, 2}, []float64{2}, h, constant(0.1))
		list, data = append(list, more...), data+name+","+csv[len("time,y\n"):]
	}
	checkTextbook(t, compile(t, model, data), "normal", list)
}

func published(t *testing.T, name string) *likelihood.Compiled {
	t.Helper()
	in, err := formats.Load(testenv.Data(t, "uqsa/"+name))
	if err != nil {
		t.Fatal(err)
	}
	c, err := likelihood.Compile(in.Problem)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

// On the same steps the adjoint is forward's recursion transposed, so the two differ only where forward adds steps.
func TestAdjointMatchesForwardOnPublishedProblems(t *testing.T) {
	for _, name := range []string{"AKAP79", "CaMKIIs", "Spike"} {
		c := published(t, name)
		e := c.NewEvaluator(likelihood.Options{Adjoint: true})
		want, got := evaluate(t, e, nominal(c), sampler.Metric), evaluate(t, e, nominal(c), sampler.Gradient)
		scale := max(slices.Max(want.Gradient), -slices.Min(want.Gradient))
		for i, g := range got.Gradient {
			if got.LogLik != want.LogLik || !(math.Abs(g-want.Gradient[i]) < 1e-6*scale) {
				t.Fatalf("%s: got %v, want %v", name, got.Gradient, want.Gradient)
			}
		}
	}
}

// CaMKIIs has traces that are differences of amounts near 25000, which no atol below 4e-12 can resolve.
func TestTolerancesBelowRoundingStillSolve(t *testing.T) {
	c := published(t, "CaMKIIs")
	for _, opt := range []likelihood.Options{{RTol: 1e-10, ATol: 1e-12}, {RTol: 1e-12, ATol: 1e-14}, {RTol: 1e-13, ATol: 1e-20}} {
		got := evaluate(t, c.NewEvaluator(opt), nominal(c), sampler.Metric)
		checkClose(t, "log L", 1e-7, []float64{got.LogLik}, []float64{-203.69367})
	}
}
