package likelihood_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/uqsa-go/uqsa-go/internal/testenv"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/sampler"
	"github.com/uqsa-go/uqsa-go/sens"
)

// enzyme is a nonlinear problem of three experiments, with concentrations in the given unit and synthetic data.
func enzyme(t *testing.T, unit float64) *likelihood.Compiled {
	t.Helper()
	model := fmt.Sprintf(`
		[parameters]
		kf = {value = %v, scale = 'log10'}
		kb = {value = 0.3, scale = 'log'}
		kcat = {value = 0.4}
		dose = {value = %[2]v, scale = 'log'}
		sigma = {value = %v, scale = 'log'}
		[states]
		E = %[2]v
		S = 0
		ES = 0
		P = 0
		[reactions]
		bind = 'E + S -> ES; kf*E*S - kb*ES'
		turn = 'ES -> E + P; kcat*ES'
		[observables]
		y = {formula = 'P', sd = 'sigma'}
		[experiments]
		low = {set = {S = %[2]v}}
		high = {set = {S = '3*%[2]v'}}
		late = {events = [{time = 1, set = {S = 'S + dose'}}]}`, 0.5/unit, unit, 0.05*unit)
	data := "experiment,time,y\n"
	for k := range 9 {
		data += fmt.Sprintf("%s,%d,%v\n", []string{"low", "high", "late"}[k%3], 1+k/3, 0.05*float64(k)*unit)
	}
	return compile(t, model, data)
}

func TestGradientMatchesDifferencesOfLogLik(t *testing.T) {
	c := enzyme(t, 1)
	e := c.NewEvaluator(likelihood.Options{RTol: 1e-12})
	want := differences(func(theta []float64) float64 { return evaluate(t, e, theta, sampler.Value).LogLik }, nominal(c))
	checkClose(t, "gradient", 1e-4, evaluate(t, e, nominal(c), sampler.Gradient).Gradient, want)
}

func TestResultsAreBitIdenticalAndAllocateNothing(t *testing.T) {
	c := enzyme(t, 1)
	first, second := nominal(c), []float64{0.2, -2, 0.9, 1, -1}
	value := evaluate(t, c.NewEvaluator(likelihood.Options{}), first, sampler.Value)
	for _, name := range sens.Names() {
		t.Run(name, func(t *testing.T) {
			backend, err := sens.Lookup(name)
			if err != nil {
				t.Fatal(err)
			}
			want := evaluate(t, c.NewEvaluator(likelihood.Options{Backend: backend}), first, sampler.Metric)
			for _, threads := range []int{1, 2, 8} {
				e := c.NewEvaluator(likelihood.Options{Backend: backend, Threads: threads})
				for _, level := range []sampler.Level{sampler.Metric, sampler.Value, sampler.Gradient, sampler.Metric} {
					got := evaluate(t, e, first, level)
					if got.LogLik != value.LogLik || got.Steps != value.Steps || !slices.Equal(got.Predicted, value.Predicted) ||
						level >= sampler.Gradient && !slices.Equal(got.Gradient, want.Gradient) ||
						level == sampler.Metric && !slices.Equal(got.Fisher, want.Fisher) {
						t.Errorf("%d threads, level %d:\n got %v\nwant %v", threads, level, got, want)
					}
					evaluate(t, e, second, level)
				}
				// A worker allocates when it first meets a run, which may be late.
				eval := func() { _, err = e.Eval(first, sampler.Metric) }
				if allocs := testenv.Allocations(50, eval); allocs != 0 || err != nil {
					t.Errorf("%d threads: %g allocations, error %v", threads, allocs, err)
				}
			}
		})
	}
}

// A change of unit shifts log L by the Jacobian of the 9 measurements, and changes nothing else.
func TestAdjointIsPureAndAllocatesNothing(t *testing.T) {
	c := enzyme(t, 1)
	e, theta := c.NewEvaluator(likelihood.Options{Adjoint: true}), nominal(c)
	want := evaluate(t, e, theta, sampler.Gradient)
	checkClose(t, "gradient", 1e-6, want.Gradient, evaluate(t, e, theta, sampler.Metric).Gradient)
	evaluate(t, e, []float64{0.2, -2, 0.9, 1, -1}, sampler.Gradient)
	if got := evaluate(t, e, theta, sampler.Gradient); !slices.Equal(got.Gradient, want.Gradient) {
		t.Errorf("got %v, then %v", want.Gradient, got.Gradient)
	}
	if allocs := testenv.Allocations(10, func() { _, _ = e.Eval(theta, sampler.Gradient) }); allocs != 0 {
		t.Errorf("%g allocations", allocs)
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	in := func(unit float64) likelihood.Result {
		c := enzyme(t, unit)
		res := evaluate(t, c.NewEvaluator(likelihood.Options{}), nominal(c), sampler.Metric)
		res.LogLik += 9 * math.Log(unit)
		return res
	}
	want := in(1)
	for _, unit := range []float64{1e-9, 1e-18, 1e9} {
		got := in(unit)
		checkResult(t, 1e-6, got, want)
		checkClose(t, "steps", 0.1, []float64{float64(got.Steps)}, []float64{float64(want.Steps)})
	}
}

// No starting value tells the unit here.
func TestUnitsDoNotMatterWhenAllStartsAtZero(t *testing.T) {
	for _, unit := range []float64{1, 1e-9, 1e-18, 1e-30, 1e12} {
		c := compile(t, single("0", fmt.Sprint(unit, "*b - a*x"))+observe(fmt.Sprint("x/", unit)), "time,y\n1,1\n9,3\n")
		h := func(p []float64, t float64) float64 { return -p[1] / p[0] * math.Expm1(-p[0]*t) }
		want := textbook("normal", nominal(c), []reading{{1, 1, h, constant(0.5)}, {9, 3, h, constant(0.5)}})
		checkResult(t, 1e-5, evaluate(t, c.NewEvaluator(likelihood.Options{}), nominal(c), sampler.Metric), want)
	}
}

// Logistic growth magnifies the errors made while x is small, so atol must follow the start and not the peak.
func TestGrowthFromATrace(t *testing.T) {
	for _, x0 := range []float64{1e-3, 1e-9, 1e-15} {
		start, half := fmt.Sprint(x0), math.Log(1/x0-1)/0.7
		for delay, model := range []string{
			single(start, "a*x*(1 - x)") + observe("x"),
			single("0", "a*x*(1 - x)") + experiment("events = [{time = 1, set = {x = "+start+"}}]"),
		} {
			c := compile(t, model, fmt.Sprintf("time,y\n%v,1\n200,1\n", float64(delay)+half))
			got := evaluate(t, c.NewEvaluator(likelihood.Options{}), nominal(c), sampler.Value).Predicted
			checkClose(t, fmt.Sprint("from ", x0, " at time ", delay), 1e-5, got, []float64{0.5, 1})
		}
	}
}

func TestPredictionsKeepTheOrderOfTheMeasurements(t *testing.T) {
	c := compile(t, decay+"[observables]\ny = {formula = 'x', sd = 'x/10'}", "time,y\n3,1\n0,1\n1,1\n")
	res := evaluate(t, c.NewEvaluator(likelihood.Options{}), nominal(c), sampler.Value)
	for k, m := range c.Problem().Runs[0].Measurements {
		h := decayed(nominal(c), m.Time)
		checkClose(t, "h and sd", 1e-6, []float64{res.Predicted[k], res.SD[k]}, []float64{h, h / 10})
	}
}
