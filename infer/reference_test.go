package infer_test

import (
	"math"
	"os"
	"strconv"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/infer"
	"github.com/uqsa-go/uqsa-go/internal/testenv"
)

func readText(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// matchReference compares means and 90% intervals with a table, within 4 standard errors.
// Standard deviations would not do: that of AKAR4's first parameter hangs on rare, distant draws.
func matchReference(t *testing.T, problem, table string, settings infer.Settings) {
	t.Helper()
	in, err := formats.Load(problem)
	if err != nil {
		t.Fatal(err)
	}
	settings.Out, settings.Seed = t.TempDir(), 1
	result, err := infer.Sample(t.Context(), in.Problem, settings)
	if err != nil {
		t.Fatal(err)
	}
	if !result.Converged {
		t.Error(result.Verdict)
	}
	lines := strings.Split(strings.TrimSpace(readText(t, table)), "\n")
	header, reference := strings.Fields(strings.Replace(lines[0], "q05", "q5", 1)), map[[2]string]float64{}
	for _, line := range lines[1:] {
		cells := strings.Fields(line)
		for i, cell := range cells {
			if v, err := strconv.ParseFloat(cell, 64); err == nil {
				reference[[2]string{cells[0], header[i]}] = v
			}
		}
	}
	if len(result.Summary) != len(lines)-1 {
		t.Fatalf("%d parameters, want %d", len(result.Summary), len(lines)-1)
	}
	for _, s := range result.Summary {
		want := func(column string) float64 { return reference[[2]string{s.Variable, column}] }
		if bound := 4 * math.Hypot(s.MCSEMean, want("mcse_mean")); !(math.Abs(s.Mean-want("mean")) <= bound) {
			t.Errorf("%s: mean %g, want %g within %g", s.Variable, s.Mean, want("mean"), bound)
		}
		// These quantiles of a Gaussian have the standard error 2.11 sd/√ESS. The references have 10,000 draws or more.
		bound := 4 * 2.11 * want("sd") * math.Sqrt(1/s.ESSTail+1e-4)
		if !(math.Abs(s.Q5-want("q5")) <= bound && math.Abs(s.Q95-want("q95")) <= bound) {
			t.Errorf("%s: 90%% interval %g to %g; want %g to %g within %g", s.Variable, s.Q5, s.Q95, want("q5"), want("q95"), bound)
		}
	}
}

func TestAKAR4MatchesReference(t *testing.T) {
	problem, table := testenv.Data(t, "uqsa/AKAR4"), testenv.Data(t, "reference/AKAR4-posterior.tsv")
	for _, backend := range []string{"forward", "pbsr", "exp"} {
		t.Run(backend, func(t *testing.T) {
			if backend != "forward" {
				testenv.Long(t)
			}
			matchReference(t, problem, table, infer.Settings{Backend: backend, Warmup: 500, Draws: 2000})
		})
	}
}

func TestAKAR4ByNUTS(t *testing.T) {
	problem, table := testenv.Data(t, "uqsa/AKAR4"), testenv.Data(t, "reference/AKAR4-posterior.tsv")
	matchReference(t, problem, table, infer.Settings{Method: "nuts", Draws: 600})
}

// The moments are not compared: one rare visit to a narrow mode at negative rates would shift them.
func TestAKAR4Evidence(t *testing.T) {
	in, err := formats.Load(testenv.Data(t, "uqsa/AKAR4"))
	if err != nil {
		t.Fatal(err)
	}
	for _, method := range []string{"smmala", "nuts"} {
		t.Run(method, func(t *testing.T) {
			testenv.Long(t)
			r := sample(t, in.Problem, infer.Settings{Method: method, Temperatures: 8, Draws: 2000})
			if t.Logf("%.3f ± %.3f", r.LogEvidence, r.EvidenceSE); !(math.Abs(float64(r.LogEvidence)+2494.241) < 0.1) {
				t.Error("want −2494.241 within 0.1")
			}
		})
	}
}

func TestHareAndLynxMatchReference(t *testing.T) {
	dir := t.TempDir()
	put(t, dir, "data.csv", readText(t, testenv.Data(t, "posteriordb/lotka_volterra/data.csv")))
	model := put(t, dir, "model.toml", `data = "data.csv"
[parameters]
alpha = { value = 0.5, prior = "normal(1, 0.5)", lower = 0 }
beta = { value = 0.03, prior = "normal(0.05, 0.05)", lower = 0 }
gamma = { value = 1, prior = "normal(1, 0.5)", lower = 0 }
delta = { value = 0.03, prior = "normal(0.05, 0.05)", lower = 0 }
u0 = { value = 30, scale = "log", prior = "lognormal(2.302585092994046, 1)" }
v0 = { value = 4, scale = "log", prior = "lognormal(2.302585092994046, 1)" }
sigma_u = { value = 0.5, scale = "log", prior = "lognormal(-1, 1)" }
sigma_v = { value = 0.5, scale = "log", prior = "lognormal(-1, 1)" }
[states]
u = "u0"
v = "v0"
[odes]
u = "(alpha - beta*v)*u"
v = "(delta*u - gamma)*v"
[observables]
hare = { formula = "u", noise = "lognormal", sd = "sigma_u" }
lynx = { formula = "v", noise = "lognormal", sd = "sigma_v" }
`)
	table := testenv.Data(t, "posteriordb/lotka_volterra/reference.tsv")
	for method, draws := range map[string]int{"smmala": 4000, "nuts": 1000} {
		t.Run(method, func(t *testing.T) { matchReference(t, model, table, infer.Settings{Method: method, Draws: draws}) })
	}
}
