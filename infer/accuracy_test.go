package infer_test

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/uqsa-go/uqsa-go/formats/stancsv"
	"github.com/uqsa-go/uqsa-go/infer"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// wave is x = sin(kt)/k, measured at t = 1 as 0.005 ± sd. Its log L is known in closed form.
func wave(t *testing.T, sd string) *likelihood.Problem {
	t.Helper()
	p := ramp(t, `x = "k"`, `x = "cos(k*t)"`, `value = 0.5, prior = "normal(0, 1)"`, `value = 12.6, prior = "normal(12.6, 0.1)"`, "sd = 1", "sd = "+sd)
	p.Runs[0].Measurements[0].Value = 0.005
	return p
}

func TestToleranceFollowsTheData(t *testing.T) {
	var chosen []float64
	for _, sd := range []float64{1e-2, 1e-6} {
		r := sample(t, wave(t, fmt.Sprint(sd)), infer.Settings{})
		chosen = append(chosen, r.RTol)
		set, err := stancsv.Open(filepath.Join(r.Dir, "chains"))
		if err != nil {
			t.Fatal(err)
		}
		column := map[string][]float64{}
		err = set.Each([]string{"k", "log_likelihood__"}, func(name string, chains [][]float64) error {
			column[name] = slices.Concat(chains...)
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		errs := column["log_likelihood__"]
		for i, k := range column["k"] {
			errs[i] -= distuv.Normal{Mu: math.Sin(k) / k, Sigma: sd}.LogProb(0.005)
		}
		actual, reported := stat.StdDev(errs, nil), float64(r.SolverError.SD)
		if !r.Converged || !(actual < 0.05 && reported > actual/2 && reported < 2*actual) {
			t.Errorf("sd %g, rtol %g: the error is %g, reported as %g: %s", sd, r.RTol, actual, reported, judgement(r))
		}
	}
	if !(chosen[0] >= 1e-4 && chosen[1] <= 1e-6) {
		t.Errorf("chose rtol %g for noisy data and %g for precise data", chosen[0], chosen[1])
	}
}

func TestCoarseToleranceIsNotConverged(t *testing.T) {
	p := wave(t, "1e-5")
	for flag, settings := range map[string]infer.Settings{"--rtol": {RTol: 1e-4}, "--atol": {ATol: 1e-5}} {
		settings.Draws = 1000
		r := sample(t, p, settings)
		if r.Converged || !strings.Contains(r.Verdict, "solver's error") || !strings.Contains(r.Advice[0], "Try "+flag) {
			t.Fatalf("%s: %s", flag, judgement(r))
		}
		settings.RTol, settings.ATol = r.SolverError.TryRTol, r.SolverError.TryATol
		if r = sample(t, p, settings); !r.Converged {
			t.Errorf("the advice on %s gave: %s", flag, judgement(r))
		}
	}
}

func TestNoWarmupKeepsTheDefaultTolerance(t *testing.T) {
	if r := sample(t, ramp(t), infer.Settings{Warmup: sampler.NoWarmup, Draws: 10}); r.RTol != 1e-8 {
		t.Errorf("rtol is %g", r.RTol)
	}
}
