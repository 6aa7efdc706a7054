package petab_test

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"go.yaml.in/yaml/v3"

	"github.com/uqsa-go/uqsa-go/internal/testenv"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

type solution struct {
	LLH            float64            `yaml:"llh"`
	Chi2           float64            `yaml:"chi2"`
	TolLLH         float64            `yaml:"tol_llh"`
	TolChi2        float64            `yaml:"tol_chi2"`
	TolSimulations float64            `yaml:"tol_simulations"`
	LogPrior       map[string]float64 `yaml:"log_prior"`
	TolLogPrior    float64            `yaml:"tol_log_prior"`
	LogPosterior   float64            `yaml:"unnorm_log_posterior"`
	TolPosterior   float64            `yaml:"tol_unnorm_log_posterior"`
}

func TestSuite(t *testing.T) {
	root := testenv.Data(t, "petab-suite")
	for _, entry := range records(t, filepath.Join(root, "index.tsv")) {
		t.Run(entry["case"], func(t *testing.T) {
			dir := filepath.Join(root, entry["case"])
			stem := filepath.Join(dir, "_"+filepath.Base(dir))
			text, err := os.ReadFile(stem + "_solution.yaml")
			must(t, err)
			var want solution
			must(t, yaml.Unmarshal(text, &want))

			c := mustCompile(t, stem+".yaml")
			res := evaluate(t, c, tight, sampler.Value)
			checkNear(t, "log L", res.LogLik, want.LLH, want.TolLLH)
			checkNear(t, "χ²", res.Chi2, want.Chi2, want.TolChi2)
			checkSimulations(t, c.Problem(), res.Predicted, filepath.Join(dir, "_simulations.tsv"), want.TolSimulations)
			checkNear(t, "log L by default", evaluate(t, c, likelihood.Options{}, sampler.Value).LogLik, want.LLH, want.TolLLH)
			if want.LogPrior != nil {
				checkPriors(t, c.Problem().Parameters, res.LogLik, want)
			}
			checkGradients(t, c)
		})
	}
}

// checkSimulations relies on the suite's tables of measurements and simulations having their rows in one order.
func checkSimulations(t *testing.T, p *likelihood.Problem, predicted []float64, path string, tol float64) {
	t.Helper()
	rows := records(t, path)
	if len(rows) != len(predicted) {
		t.Fatalf("got %d simulated values, want %d", len(predicted), len(rows))
	}
	for _, run := range p.Runs {
		for _, m := range run.Measurements {
			checkNear(t, m.Pos.String(), predicted[0], number(t, rows[m.Pos.Line-2]["simulation"]), tol)
			predicted = predicted[1:]
		}
	}
}

func checkPriors(t *testing.T, params []prior.Parameter, logLik float64, want solution) {
	t.Helper()
	for name, logp := range want.LogPrior {
		j := slices.IndexFunc(params, func(p prior.Parameter) bool { return p.Name == name })
		if j < 0 {
			t.Fatalf("%s is not estimated", name)
		}
		got, _ := prior.LogDensity(params[j:j+1], prior.Thetas(params[j:j+1]))
		checkNear(t, "log prior of "+name, got, logp, want.TolLogPrior)
	}
	logPrior, _ := prior.LogDensity(params, prior.Thetas(params))
	checkNear(t, "log posterior", logLik+logPrior, want.LogPosterior, want.TolPosterior)
}
