package petab_test

import (
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/uqsa-go/uqsa-go/internal/testenv"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// large lists the problems that take seconds for a gradient, which only the slow tests ask for.
var large = []string{"Chen_MSB2009", "Lang_PLOSComputBiol2024", "Smith_BMCSystBiol2013"}

func TestBenchmarks(t *testing.T) {
	dir := testenv.Data(t, "petab-benchmarks")
	for _, entry := range records(t, filepath.Join(dir, "index.tsv")) {
		t.Run(entry["problem"], func(t *testing.T) {
			c := mustCompile(t, filepath.Join(dir, entry["yaml"]))
			p := c.Problem()
			res := evaluate(t, c, likelihood.Options{}, sampler.Value)
			got := []float64{float64(len(p.Parameters)), float64(len(p.Runs)), float64(len(res.Predicted))}
			want := []float64{number(t, entry["estimated_parameters"]), number(t, entry["conditions"]), number(t, entry["measurements"])}
			if !slices.Equal(got, want) {
				t.Errorf("parameters, runs and measurements: got %v, want %v", got, want)
			}
			if _, err := prior.NewSpace(p.Parameters); err != nil {
				t.Errorf("cannot be sampled: %v", err)
			}
			if status := entry["status"]; status == "published" || status == "cross-checked" {
				// The tolerances are those that the collection's index gives for tight solves, and AMICI's own.
				want := number(t, entry["expected_llh"])
				checkNear(t, "log L by default", res.LogLik, want, 1e-3+1e-3*math.Abs(want))
				checkNear(t, "log L", evaluate(t, c, tight, sampler.Value).LogLik, want, 2e-3+1e-6*math.Abs(want))
			}
			if !slices.Contains(large, entry["problem"]) || os.Getenv("UQSA_LONG") != "" {
				checkGradients(t, c)
			}
		})
	}
}

// checkGradients compares both gradients with central differences, along random directions. Each direction
// is scaled by the Fisher information, so that every parameter counts, and steps move log L by about as much.
func checkGradients(t *testing.T, c *likelihood.Compiled) {
	t.Helper()
	params, opt, h := c.Problem().Parameters, tight, 2e-3
	if len(c.Problem().Model.States) > 100 { // a looser solve leaves more noise in log L, which longer steps must outweigh
		opt.RTol, h = 1e-8, 0.1
	}
	theta, n := prior.Thetas(params), len(params)
	forward := evaluate(t, c, opt, sampler.Metric)
	values := c.NewEvaluator(opt)
	// Differences magnify the solver's error in log L, which a looser solve shows.
	solverError := math.Abs(evaluate(t, c, likelihood.Options{RTol: 3 * opt.RTol}, sampler.Value).LogLik - forward.LogLik)
	opt.Adjoint = true
	adjoint := evaluate(t, c, opt, sampler.Gradient)
	rng := rand.New(rand.NewPCG(1, 2))
	for range 2 {
		direction, size := make([]float64, n), 0.0
		for j, p := range params {
			widest := 1.0
			if p.Scale == prior.Linear {
				widest = math.Abs(p.Value)
			}
			direction[j] = rng.NormFloat64() * min(widest, 1/math.Sqrt(forward.Fisher[j*n+j]))
			size += math.Abs(direction[j] * forward.Gradient[j])
		}
		logLik := func(h float64) float64 {
			res, err := values.Eval(floats.AddScaledTo(make([]float64, n), theta, h, direction), sampler.Value)
			must(t, err)
			return res.LogLik
		}
		want := (8*(logLik(h)-logLik(-h)) - logLik(2*h) + logLik(-2*h)) / (12 * h)
		tol := 1e-4*(1+size) + 1.5*solverError/h
		t.Logf("slope by differences %.8g, forward %.8g, tolerance %.2g", want, floats.Dot(forward.Gradient, direction), tol)
		checkNear(t, "forward slope", floats.Dot(forward.Gradient, direction), want, tol)
		checkNear(t, "adjoint slope", floats.Dot(adjoint.Gradient, direction), want, tol)
	}
}
