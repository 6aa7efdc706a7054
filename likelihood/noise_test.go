package likelihood_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/sampler"
)

func TestNoiseModels(t *testing.T) {
	times := make([]float64, 70) // more than one batch of rows
	for k := range times {
		times[k] = float64(k) / 20
	}
	for _, noise := range []string{"normal", "lognormal", "laplace"} {
		for formula, sd := range map[string]curve{
			"given":     constant(0.25),
			"0.3":       constant(0.3),
			"s":         func(p []float64, _ float64) float64 { return math.Pow(10, p[2]) },
			"0.1 + s*x": func(p []float64, t float64) float64 { return 0.1 + math.Pow(10, p[2])*decayed(p, t) },
		} {
			t.Run(noise+" "+formula, func(t *testing.T) {
				list, data := readings([]float64{0.7, 2}, times, decayed, sd)
				if formula == "given" { // the data's sd overrides the formula
					formula, data = "s", strings.Replace(strings.ReplaceAll(data, "\n", ",0.25\n"), "0.25", "y_sd", 1)
				}
				model := fmt.Sprintf("%ss = {value = 0.2, scale = 'log10'}\n[observables]\ny = {formula = 'x', noise = '%s', sd = '%s'}", decay, noise, formula)
				checkTextbook(t, compile(t, model, data), noise, list)
			})
		}
	}
}

// For n replicates of N(μ, σ²), F is diag(n/σ², 2n/σ²). For Laplace noise it is diag(n/b², n/b²).
func TestFisherOfReplicates(t *testing.T) {
	for noise, want := range map[string][]float64{"normal": {12, 0, 0, 24}, "laplace": {12, 0, 0, 12}, "lognormal": {3, 0, 0, 24}} {
		c := compile(t, "parameters = {m = {value = 2}, s = {value = 0.5}}\nstates = {x = 'm'}\nodes = {x = '0'}\n"+
			"observables = {y = {formula = 'x', sd = 's', noise = '"+noise+"'}}", "time,y\n0,1\n1,2\n1,4\n")
		checkClose(t, noise, 1e-14, evaluate(t, c.NewEvaluator(likelihood.Options{}), nominal(c), sampler.Metric).Fisher, want)
	}
}

// z is not finite in experiment a, which does not observe it.
func TestMissingAndUnobservedValuesAddNothing(t *testing.T) {
	c := compile(t, decay+"s = {value = 0.3}\n[inputs]\nu = 0"+observe("x")+`z = {formula = 'x/u', sd = 's'}
		[experiments.a]
		[experiments.b]
		set = {u = 1}
		[experiments.unmeasured]`,
		"experiment,time,y,z\na,1,1.1,\na,2,NA,NA\nb,1,,0.9\nb,3,0.2,NA\n")
	sd := func(p []float64, _ float64) float64 { return p[2] }
	checkTextbook(t, c, "normal", []reading{{1, 1.1, decayed, constant(0.5)}, {1, 0.9, decayed, sd}, {3, 0.2, decayed, constant(0.5)}})
}

func TestDoseResponse(t *testing.T) {
	c := compile(t, single("b", "a*u")+observe("x"), "time,u,y\n1,0,2.1\n1,3,4\n2,3,6\n1,5,5\n")
	at := func(time, u, y float64) reading {
		return reading{time, y, func(p []float64, t float64) float64 { return p[1] + p[0]*u*t }, constant(0.5)}
	}
	checkTextbook(t, c, "normal", []reading{at(1, 0, 2.1), at(1, 3, 4), at(2, 3, 6), at(1, 5, 5)})
}

// With the default tolerances, log-scale noise needs relative accuracy far below the state's peak.
func TestLogNoiseResolvesSmallValues(t *testing.T) {
	list, data := readings([]float64{0.7, 2}, []float64{1}, decayed, constant(0.5))
	list = append(list, reading{22, 5e-7, decayed, constant(0.5)})
	c := compile(t, decay+"[observables]\ny = {formula = 'x', sd = '0.5', noise = 'lognormal'}", data+"22,5e-7\n")
	checkResult(t, 1e-4, evaluate(t, c.NewEvaluator(likelihood.Options{}), nominal(c), sampler.Metric), textbook("lognormal", nominal(c), list))
}

// No file format of ours writes these yet. Noise on log₁₀ y with scale σ is noise on ln y with scale σ·ln 10.
func TestPlaceholdersAndLog10(t *testing.T) {
	p := *compile(t, decay+"g = {value = 1.5}"+observe("g*x"), "time,y\n1,1.2\n2,1.3\n").Problem()
	p.Observables[0].Placeholders, p.Observables[0].Transform = []string{"g"}, likelihood.Log10
	p.Runs[0].Measurements[0].Args = []likelihood.Arg{{Name: "g"}}
	p.Runs[0].Measurements[1].Args = []likelihood.Arg{{Value: 3}}
	c, err := likelihood.Compile(&p)
	if err != nil {
		t.Fatal(err)
	}
	checkTextbook(t, c, "lognormal", []reading{
		{1, 1.2, func(p []float64, t float64) float64 { return p[2] * decayed(p, t) }, constant(0.5 * math.Ln10)},
		{2, 1.3, func(p []float64, t float64) float64 { return 3 * decayed(p, t) }, constant(0.5 * math.Ln10)},
	})
}
