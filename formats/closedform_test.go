package formats_test

import (
	"math"
	"slices"
	"testing"

	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/sampler"
	"github.com/uqsa-go/uqsa-go/sens"
)

// A point is a measurement y with its exact prediction h and its noise.
type point struct {
	noise    string
	y, h, sd float64
}

// mean is the centre of the noise.
func (p point) mean() float64 {
	if p.noise == "lognormal" {
		return math.Log(p.h)
	}
	return p.h
}

func (p point) logDensity() float64 {
	normal := func(r float64) float64 { return -0.5 * (r*r/(p.sd*p.sd) + math.Log(2*math.Pi*p.sd*p.sd)) }
	switch p.noise {
	case "lognormal":
		return normal(math.Log(p.y/p.h)) - math.Log(p.y)
	case "laplace":
		return -math.Abs(p.y-p.h)/p.sd - math.Log(2*p.sd)
	}
	return normal(p.y - p.h)
}

// relax solves ẋ = rate·(rest − x).
func relax(x0, rest, rate, t float64) float64 { return rest + (x0-rest)*math.Exp(-rate*t) }

var nativeTheta = []float64{math.Log10(0.7), math.Log(0.2), 2, 1.5, math.Log(0.1)}

// nativePoints is testdata/native in closed form.
func nativePoints(theta []float64) []point {
	k, kd, a0, boost, sigma := math.Pow(10, theta[0]), math.Exp(theta[1]), theta[2], theta[3], math.Exp(theta[4])
	a := func(start, u, t float64) float64 { return relax(start, u/k, k, t) }
	c, temperature := 3/(1+2*kd*3), relax(20, 37, k, 1)
	boosted, total := a(2*a0, 0.5, 3)+boost, 2*a0+1+0.5*3+boost
	return []point{
		{"normal", 0.15, a(a0, 0, 4), 0.05},
		{"normal", 2.1, a0, 0.1},
		{"normal", 0.95, a(a0, 0, 1), 0.05},
		{"normal", 1.05, a(a0, 0, 1), 0.05},
		{"laplace", 1.5, c, sigma * (1 + c)},
		{"normal", 0.45, (temperature - 20) / 17, sigma * temperature / 20},
		{"lognormal", 5.2, 2*a0 + 1, sigma},
		{"normal", 2.5, boosted, 0.1},
		{"lognormal", 7.5, total, sigma},
		{"normal", 0.9, a(boosted, 0, 1.5), 0.1},
		{"lognormal", 8.25, total, 0.2},
		{"normal", 0.6, a(a0, 0.25, 3), 0.1},
		{"normal", 1.4, a(a0, 1, 3), 0.1},
		{"lognormal", 4.8, a0 + 3, sigma},
		{"normal", 2.9, a(a0, 2, 3), 0.1},
	}
}

var tablesTheta = []float64{-0.3, -1.2, -2, 1.5}

// tablesPoints is testdata/tables in closed form. A + B is conserved between events.
func tablesPoints(theta []float64) []point {
	kf, kb, kd, gain := math.Pow(10, theta[0]), math.Exp(theta[1]), math.Exp2(theta[2]), theta[3]
	bind := func(a, b, ligand, t float64) (float64, float64) {
		bound := relax(b, (a+b)*kf*ligand/(kf*ligand+kb), kf*ligand+kb, t)
		return a + b - bound, bound
	}
	signal := func(_, b float64) float64 { return gain*b + 0.25 }
	c := func(t float64) float64 { return 3 / (1 + kd*3*t) }
	_, b1 := bind(1, 0.5, 1, 1)
	b2, a2 := bind(4, b1, 1, 1) // refilled, and then swapped
	a3, b3 := bind(a2, b2, 2, 1.5)
	return []point{
		{"normal", 3.1, 3, 0.2},
		{"normal", 1.05, signal(2, 0.5), 0.1},
		{"normal", 1.45, c(1.5), 0.12},
		{"normal", 1.9, signal(bind(2, 0.5, 0.5, 3)), 0.15},
		{"normal", 0.95, c(3), 0.08},
		{"normal", 2, signal(bind(2, 0.5, 0.5, 3)), 1},
		{"normal", 1.3, signal(4, b1), 0.1},
		{"normal", 4.1, signal(a2, b2), 0.2},
		{"normal", 3.9, 2 * a2, 0.3},
		{"normal", 4.6, signal(a3, b3), 0.2},
		{"normal", 2.1, 2 * a3, 0.3},
		{"normal", 2.9, 3, 0.1},
		{"normal", 1.7, signal(bind(2, 0.5, 0.5, 2.5)), 0.1},
		{"normal", 5.2, signal(bind(4, 0.5, 2, 2.5)), 0.3},
	}
}

// exact returns log L, and its derivatives from central differences of the closed form.
// F = Σ (∇μ∇μᵀ + w∇σ∇σᵀ)/σ², where w is 2 for normal noise and 1 for Laplace.
func exact(points func([]float64) []point, theta []float64) likelihood.Result {
	const h = 1e-5
	n := len(theta)
	res := likelihood.Result{Gradient: make([]float64, n), Fisher: make([]float64, n*n)}
	for m, p := range points(theta) {
		slope := func(j int, of func(point) float64) float64 {
			up, down := slices.Clone(theta), slices.Clone(theta)
			up[j], down[j] = theta[j]+h, theta[j]-h
			return (of(points(up)[m]) - of(points(down)[m])) / (2 * h)
		}
		sd, w := func(p point) float64 { return p.sd }, 2.0
		if p.noise == "laplace" {
			w = 1
		}
		res.LogLik += p.logDensity()
		for i := range n {
			res.Gradient[i] += slope(i, point.logDensity)
			for j := range n {
				res.Fisher[i*n+j] += (slope(i, point.mean)*slope(j, point.mean) + w*slope(i, sd)*slope(j, sd)) / (p.sd * p.sd)
			}
		}
	}
	return res
}

func TestEveryReaderAndBackendMatchesClosedForm(t *testing.T) {
	for _, c := range []struct {
		name, path string
		want       likelihood.Result
	}{
		{"long", "../testdata/native/model.toml", exact(nativePoints, nativeTheta)},
		{"wide", changed(t, "native", useWide) + "/model.toml", exact(nativePoints, nativeTheta)},
		{"tables", "../testdata/tables", exact(tablesPoints, tablesTheta)},
	} {
		t.Run(c.name, func(t *testing.T) {
			problem := mustCompile(t, c.path)
			if warnings := problem.Problem().Warnings; len(warnings) > 0 {
				t.Errorf("clean files gave warnings: %v", warnings)
			}
			got := evaluate(t, problem, tight, sampler.Metric)
			checkClose(t, "log L", []float64{got.LogLik}, []float64{c.want.LogLik}, 1e-8)
			checkClose(t, "gradient", got.Gradient, c.want.Gradient, 1e-7)
			checkClose(t, "F", got.Fisher, c.want.Fisher, 1e-7)
			for name, res := range byBackend(t, problem, tight) {
				if name != "exp-steady" { // which assumes that S is at rest
					checkClose(t, name+" gradient", res.Gradient, c.want.Gradient, 0.02)
				}
			}
		})
	}
}

// byBackend evaluates with every backend, and checks that log L is the same to the last bit.
func byBackend(t *testing.T, c *likelihood.Compiled, opt likelihood.Options) map[string]*likelihood.Result {
	t.Helper()
	want := evaluate(t, c, opt, sampler.Value).LogLik
	results := map[string]*likelihood.Result{}
	for _, name := range sens.Names() {
		var err error
		opt.Backend, err = sens.Lookup(name)
		must(t, err)
		results[name] = evaluate(t, c, opt, sampler.Metric)
		if got := results[name].LogLik; got != want {
			t.Errorf("log L is %v with %s, but %v without derivatives", got, name, want)
		}
	}
	return results
}
