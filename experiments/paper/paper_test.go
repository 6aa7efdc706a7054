package main

import (
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
	"github.com/uqsa-go/uqsa-go/sens"
)

func near(t *testing.T, what string, got, want, tol float64) {
	t.Helper()
	if !(math.Abs(got-want) <= tol) {
		t.Errorf("%s: got %g, want %g ± %g", what, got, want, tol)
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestMeasuresByHand(t *testing.T) {
	near(t, "exponent of 3x^2.5", exponent([]float64{1, 4, 9}, []float64{3, 96, 729}), 2.5, 1e-12)
	near(t, "matrix error", matrixError([][]float64{{3, 1}, {0, 4}}, [][]float64{{3, 0}, {0, 4}}), 0.2, 1e-15)
	// 2Sδ = (3, 2), so the residual is (0, 2), and ε + ‖d‖ = 8.
	near(t, "perturbation error", perturbationError([]float64{3, 4}, [][]float64{{1, 1}, {0, 1}}, []float64{0.5, 1}, 3), 0.25, 1e-15)
	near(t, "odd median", median([]float64{9, 1, 2}), 2, 0)
	near(t, "even median", median([]float64{9, 1, 2, 4}), 3, 0)
}

func TestOrders(t *testing.T) {
	for method, want := range map[string]float64{"pbs": 2, "pbsr": 2, "exp": 1, "exp-midpoint": 2} {
		lengths, errs, err := convergence(method)
		must(t, err)
		near(t, method, fittedOrder(lengths, errs), want, 0.05)
	}
}

// The exact S leaves only the third-order term, and half of it leaves half of the difference.
func TestPerturbationErrorOfKnownMatrices(t *testing.T) {
	p, err := pka.load()
	must(t, err)
	exact, err := sensitivities(p, tightTolerance, 10)
	must(t, err)
	var half [][]float64
	for _, row := range exact[0] {
		half = append(half, floats.ScaleTo(make([]float64, len(row)), 0.5, row))
	}
	c := course{problem: p, times: []float64{10}, s: map[string][][][]float64{"exact": exact, "half": {half}}}
	curves, err := c.perturbationErrors(tightTolerance)
	must(t, err)
	near(t, "exact S", curves["exact"][0], 0, 1e-5)
	near(t, "half of S", curves["half"][0], 0.5, 0.01) // ε is about 1% of the difference
}

func TestCaMKIIGoesFromRefinedToStiffToConstant(t *testing.T) {
	c, err := camkii.course()
	must(t, err)
	first := func(f sens.Formula) int { return slices.Index(c.formulas, f) }
	last := len(c.times) - 1
	if first(sens.PeanoBaker) < 0 || first(sens.PeanoBaker) > first(sens.ExpStiff) || c.formulas[last] != sens.ExpConstant || c.times[last] != camkii.end {
		t.Errorf("formulas %v, until t = %g", c.formulas, c.times[last])
	}
}

// In one dimension ẋ = −ax + p² + 1, so S = 2p(1 − e^(−at))/a, and S(2t)/S(t) = 1 + e^(−at) gives a.
func TestRandomLinearSystemHasItsClosedForm(t *testing.T) {
	problem, err := randomLinear(1)
	must(t, err)
	s, err := sensitivities(problem, tightTolerance, 1, 2)
	must(t, err)
	decay := s[1][0][0]/s[0][0][0] - 1
	a := -math.Log(decay)
	near(t, "a = b², for b in [0, 1]", a, 0.5, 0.5)
	near(t, "S(1)", s[0][0][0], 2*problem.Parameters[0].Value*(1-decay)/a, 1e-8)
}

func TestDoseResponseIsAtEquilibrium(t *testing.T) {
	var results []*likelihood.Result
	for _, end := range []float64{equilibriumTime, 10 * equilibriumTime} {
		p, err := doseResponse(end)
		must(t, err)
		compiled, err := likelihood.Compile(p)
		must(t, err)
		result, err := compiled.NewEvaluator(tightTolerance).Eval(prior.Thetas(p.Parameters), sampler.Value)
		must(t, err)
		results = append(results, result)
	}
	n := float64(len(results[0].Predicted))
	near(t, "χ² at the truth", results[0].Chi2, n, 4*math.Sqrt(2*n))
	for k, later := range results[1].Predicted {
		near(t, "change after ten times as long", results[0].Predicted[k]/later, 1, 1e-6)
	}
}

func TestRaceKeepsTheQuickestOutcome(t *testing.T) {
	calls := 0
	best, err := race([]contender{{run: func() (outcome, error) {
		calls++
		return outcome{1 + math.Abs(float64(calls-2)), []float64{float64(calls)}}, nil
	}}}, 3, time.Hour)
	must(t, err)
	if best[0].seconds != 1 || best[0].gradient[0] != 2 {
		t.Errorf("got %+v, want the second call's", best[0])
	}
}

func TestWithoutACompilerOurOwnTimesRemain(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	p, err := randomLinear(2)
	must(t, err)
	times, err := timeEvaluations(p, []string{"forward", staggeredName, denseName}, 1, time.Hour)
	must(t, err)
	if len(times) != 1 || times[0].name != "forward" || !(times[0].gradientError < 1e-3) {
		t.Errorf("got %+v, want forward alone", times)
	}
}
