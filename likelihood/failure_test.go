package likelihood_test

import (
	"errors"
	"math"
	"regexp"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/sampler"
)

func TestRefusalsNameTheirCause(t *testing.T) {
	plain := single("1", "-a*x")
	logNoise := plain + "[observables]\ny = {formula = 'x', sd = '1', noise = 'lognormal'}"
	for _, c := range []struct{ model, row, want string }{
		{plain + observe("x"), "-1,1", "before the start"},
		{plain + experiment("events = [{time = -1, set = {x = 1}}]"), "1,1", "before the start"},
		{logNoise, "1,0", "positive"},
		{logNoise, "1,-2", "positive"},
		{plain + "[observables]\ny = {formula = 'x'}", "1,1", "no sd"},
		{plain + "[observables]\ny = {formula = 'x', sd = '-1'}", "1,1", "positive"},
		{single("1", "-a*xx") + observe("x"), "1,1", `unknown name "xx"`},
		{plain + "[expressions]\nv = 'w'\nw = 'v'" + observe("v"), "1,1", "defined through itself"},
	} {
		_, err := read(t, c.model, "time,y\n"+c.row+"\n")
		if !input.IsError(err) || !regexp.MustCompile(`\.(toml|csv):\d+: .*`+c.want).MatchString(err.Error()) {
			t.Errorf("got %v, want an input error with a line and %q", err, c.want)
		}
	}
}

// Each model is sound at a = 0.7, and fails at the other value.
func TestFailuresAreCountableAndLeaveNoTrace(t *testing.T) {
	const data = "experiment,time,y\ne,1,1\nf,0,1\n"
	for _, c := range []struct {
		initial, rate, observable string
		a                         float64
		cause                     string
	}{
		{"1", "a*x^2", "formula = 'x', sd = '1'", 5, "step size too small"},
		{"1", "cos(a*t)", "formula = 'x', sd = '1'", 1e7, "step budget used up"},
		{"log(a)", "-x", "formula = 'x', sd = '1'", -1, "state or rate not finite"},
		{"a", "-x", "formula = 'log(x)', sd = '1'", -1, "observable not finite"},
		{"a", "-x", "formula = 'sqrt(b*(x - 0.2))', sd = '1'", 0.3, "observable not finite"},
		{"1", "-x", "formula = 'x', sd = 'a'", -1, "noise scale not positive and finite"},
		{"1", "-x", "formula = 'x', sd = 'a'", 0, "noise scale not positive and finite"},
		{"a", "-x", "formula = 'x', sd = '1', noise = 'lognormal'", -1, "observable not positive under log-scale noise"},
	} {
		problem := compile(t, single(c.initial, c.rate)+"[experiments.e]\n[experiments.f]\n[observables]\ny = {"+c.observable+"}", data)
		for threads := 1; threads <= 2; threads++ {
			e := problem.NewEvaluator(likelihood.Options{Threads: threads, MaxSteps: 20_000})
			before := evaluate(t, e, nominal(problem), sampler.Metric)
			var failure sampler.Failure
			_, err := e.Eval([]float64{c.a, 2, 0.5}, sampler.Metric)
			if !errors.As(err, &failure) || failure.Cause() != c.cause || !strings.HasPrefix(err.Error(), "experiment e: ") {
				t.Errorf("got %v, want %q in experiment e", err, c.cause)
			}
			checkResult(t, 0, evaluate(t, e, nominal(problem), sampler.Metric), before)
		}
	}
}

// At a = 0 the derivative of acos(1 − a) is infinite, but the point keeps its density.
func TestInfiniteDerivativeKeepsLogLik(t *testing.T) {
	for _, model := range []string{single("1", "acos(1 - a)") + observe("x"), single("1", "0") + observe("x + acos(1 - a)")} {
		res, err := compile(t, model, "time,y\n1,2\n").NewEvaluator(likelihood.Options{}).Eval([]float64{0, 2, 0.5}, sampler.Metric)
		if err != nil || res.DerivativeErr == nil {
			t.Fatalf("got %+v and %v, want only a DerivativeErr", res, err)
		}
		checkClose(t, "log L", 1e-14, []float64{res.LogLik}, []float64{-2 - math.Log(math.Pi/2)/2})
	}
}
