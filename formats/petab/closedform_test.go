package petab_test

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// turnover solves dA/dt = supply − kA from a0.
func turnover(a0, supply, k, t float64) float64 { return supply/k + (a0-supply/k)*math.Exp(-k*t) }

// truncated is the log density of d within bounds.
func truncated(d interface {
	LogProb(float64) float64
	CDF(float64) float64
}, v, lower, upper float64) float64 {
	return d.LogProb(v) - math.Log(d.CDF(upper)-d.CDF(lower))
}

func checkProblem(t *testing.T, c *likelihood.Compiled, runs []string, theta []float64, logLik, logPrior float64) {
	t.Helper()
	p := c.Problem()
	var ids []string
	for _, run := range p.Runs {
		ids = append(ids, run.Experiment)
	}
	if !slices.Equal(ids, runs) || len(p.Parameters) != len(theta) || len(p.Warnings) > 0 {
		t.Fatalf("got experiments %v, %d parameters and warnings %v; want %v, %d and none", ids, len(p.Parameters), p.Warnings, runs, len(theta))
	}
	for j, got := range prior.Thetas(p.Parameters) {
		checkNear(t, p.Parameters[j].Name, got, theta[j], 1e-15)
	}
	checkNear(t, "log L", evaluate(t, c, tight, sampler.Value).LogLik, logLik, 1e-7)
	got, _ := prior.LogDensity(p.Parameters, theta)
	checkNear(t, "log prior", got, logPrior, 1e-12)
	checkGradients(t, c)
}

func v1LogLik() float64 {
	const base, start, gain, sigma, high = 0.5, 3, 1.5, 0.2, 3
	fresh := gain * turnover(1, high, 2*base, 1)
	rested := high * turnover(2.5/(4*base), high, 2*base, 0.5)
	pulsed := turnover(start, 1, base, 2) // supply, boost and with it k are the model's again
	return distuv.Normal{Mu: fresh, Sigma: sigma + 0.1*fresh}.LogProb(3.5) +
		distuv.Normal{Mu: rested, Sigma: 0.3 + 0.1*rested}.LogProb(6.5) +
		distuv.Laplace{Mu: pulsed*pulsed + math.Log(3), Scale: 0.5}.LogProb(7) +
		distuv.LogNormal{Mu: math.Log(high / (2 * base)), Sigma: sigma * math.Ln10}.LogProb(2.8)
}

func TestVersion1MatchesClosedForm(t *testing.T) {
	logPrior := -math.Log(3) +
		truncated(distuv.Normal{Mu: 2, Sigma: 1}, 3, 0, 10) +
		truncated(distuv.Laplace{Scale: 2}, math.Log(1.5), -math.Ln10, math.Ln10) +
		math.Log(0.2*math.Ln10/0.99) // uniform in sigma itself
	checkProblem(t, mustCompile(t, "../../testdata/petab/v1.yaml"), []string{"fast", "rest:fast", "pulse"},
		[]float64{math.Log10(0.5), 3, math.Log(1.5), math.Log10(0.2)}, v1LogLik(), logPrior)
}

func v2LogLik() float64 {
	const base, yield, dose = 0.5, 0.8, 3
	const k = 4 * base // an initial assignment acts once, so the later change of boost does nothing
	const dosed = yield/k + dose
	return distuv.LogNormal{Mu: math.Log(2*turnover(dosed, 5*yield, k, 1) + dose), Sigma: 0.3}.LogProb(5) +
		distuv.Laplace{Mu: dosed, Scale: 0.5}.LogProb(3) +
		distuv.Laplace{Mu: turnover(1, 5*yield, base, 1), Scale: 0.5}.LogProb(4) +
		distuv.Laplace{Mu: turnover(1, yield, base, 1), Scale: 0.5}.LogProb(1.5)
}

func TestVersion2MatchesClosedForm(t *testing.T) {
	logPrior := -math.Log(10) + distuv.Weibull{K: 2, Lambda: 2 * math.Sqrt2}.LogProb(0.8) + distuv.Gamma{Alpha: 2, Beta: 0.25}.LogProb(3)
	checkProblem(t, mustCompile(t, "../../testdata/petab/v2.yaml"), []string{"treated", "early", "default"},
		[]float64{0.5, 0.8, 3}, v2LogLik(), logPrior)
}

func TestObservablesWithoutPlaceholdersAreColumns(t *testing.T) {
	p := mustCompile(t, "../../testdata/petab/v1.yaml").Problem()
	s, err := likelihood.NewSimulator(p, []string{"square"}, tight)
	must(t, err)
	values, err := s.Values(2, prior.Thetas(p.Parameters), []float64{2})
	must(t, err)
	checkNear(t, "square", values[0][0], math.Pow(turnover(3, 1, 0.5, 2), 2)+math.Log(3), 1e-8)
}
