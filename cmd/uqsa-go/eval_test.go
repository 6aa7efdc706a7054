package main

import (
	"math"
	"path/filepath"
	"testing"
)

func TestEvalMatchesClosedForm(t *testing.T) {
	model := putDecay(t)
	at := putFile(t, t.TempDir(), "at.csv", "parameter,value\nk,0.7\n")
	for k, flags := range map[float64][]string{0.5: {"--repeat", "3"}, 0.7: {"--at", at}} {
		var chi2, gradient, fisher float64
		for _, m := range []struct{ x0, time, y float64 }{{1, 2, 0.8}, {1, 1, 1.1}, {5, 1, 6}} {
			h := 2 * m.x0 * math.Exp(-k*m.time)
			residual, slope := (m.y-h)/0.1, -k*m.time*h/0.1
			chi2, gradient, fisher = chi2+residual*residual, gradient+residual*slope, fisher+slope*slope
		}
		var got evalReport
		invoke(t, statusDone, append([]string{"eval", model, "--json", "--rtol", "1e-11"}, flags...)...).decode(t, &got)
		wantNear(t, "theta", float64(got.Theta[0]), math.Log(k))
		wantNear(t, "chi2", float64(got.Chi2), chi2)
		wantNear(t, "log L", float64(got.LogLik), -chi2/2-1.5*math.Log(2*math.Pi*0.01))
		wantNear(t, "log prior", float64(*got.LogPrior), -math.Pow(math.Log(k), 2)/2-math.Log(2*math.Pi)/2)
		wantNear(t, "gradient", float64(got.Gradient[0]), gradient)
		wantNear(t, "F", float64(got.Fisher[0][0]), fisher)
	}
	wantText(t, invoke(t, statusDone, "eval", model).stdout, "log likelihood", "gradient")
}

func TestEvalWithoutBackendOrPrior(t *testing.T) {
	var got map[string]any
	invoke(t, statusDone, "eval", putDecay(t, `, prior = "lognormal(0, 1)"`, ""), "--backend", "none", "--json").decode(t, &got)
	for key, want := range map[string]bool{"log_likelihood": true, "seconds": true, "log_prior": true, "gradient": false, "fisher": false} {
		if _, has := got[key]; has != want {
			t.Errorf("has %s: %v, want %v", key, has, want)
		}
	}
	if got["log_prior"] != nil {
		t.Errorf("log_prior is %v, want null", got["log_prior"])
	}
}

func TestFlagsOverrideTheConfig(t *testing.T) {
	model := putDecay(t)
	config := putFile(t, filepath.Dir(model), "config.toml", "problem = \"model.toml\"\n[sampler]\nbackend = \"exp\"\n[solver]\nrtol = 1e-3\n")
	var loose, tight evalReport
	invoke(t, statusDone, "eval", config, "--json").decode(t, &loose)
	invoke(t, statusDone, "eval", config, "--json", "--backend", "pbsr", "--rtol", "1e-8").decode(t, &tight)
	if loose.Backend != "exp" || tight.Backend != "pbsr" || loose.Steps >= tight.Steps {
		t.Errorf("config: %s, %d steps; flags: %s, %d steps", loose.Backend, loose.Steps, tight.Backend, tight.Steps)
	}
}

func TestFailedComputationHasStatus1(t *testing.T) {
	blowsUp := putDecay(t, "-k*x", "k*x^2")
	wantText(t, invoke(t, statusFailed, "eval", blowsUp).stderr, "log L could not be computed")
	wantText(t, invoke(t, statusFailed, "simulate", blowsUp, "--times", "10").stderr, "simulation failed")

	// The states of a stiff model can be solved, but pbs is unstable on it.
	stiff := putDecay(t, "-k*x", "1e9*(k*t - x)")
	wantText(t, invoke(t, statusFailed, "eval", stiff, "--backend", "pbs").stderr, "derivatives could not be computed", "pbsr")
	invoke(t, statusDone, "eval", stiff, "--backend", "none")
}
