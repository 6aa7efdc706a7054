package models_test

import (
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/internal/testenv"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/models"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

func must[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

func loadExample(t *testing.T, name, file string) *likelihood.Problem {
	t.Helper()
	p := must(formats.Load(filepath.Join(name, file)))(t).Problem
	if len(p.Warnings) > 0 {
		t.Errorf("%s/%s has warnings: %v", name, file, p.Warnings)
	}
	return p
}

func truthOf(t *testing.T, name string, p *likelihood.Problem) []prior.Parameter {
	t.Helper()
	params, _, err := formats.ReadValues(filepath.Join(name, "truth.csv"), p.Parameters)
	return must(params, err)(t)
}

func stateNames(p *likelihood.Problem) (names []string) {
	for _, s := range p.Model.States {
		names = append(names, s.Name)
	}
	return names
}

func TestExamplesSayThatTheirDataAreSynthetic(t *testing.T) {
	for _, e := range models.Examples() {
		for _, file := range []string{"model.toml", "README.md"} {
			if text := must(fs.ReadFile(e.Files, file))(t); !strings.Contains(strings.ToLower(string(text)), "synthetic") {
				t.Errorf("%s/%s does not say so", e.Name, file)
			}
		}
	}
}

// At the truth, χ² has mean n and variance 2n.
func TestDataScatterAroundTheTruth(t *testing.T) {
	for _, e := range models.Examples() {
		p := loadExample(t, e.Name, "config.toml")
		eval := must(likelihood.Compile(p))(t).NewEvaluator(likelihood.Options{})
		res := must(eval.Eval(prior.Thetas(truthOf(t, e.Name, p)), sampler.Value))(t)
		if n := float64(len(res.Predicted)); n == 0 || !(math.Abs(res.Chi2-n) <= 4*math.Sqrt(2*n)) {
			t.Errorf("%s: χ² is %g for %g measurements", e.Name, res.Chi2, n)
		}
	}
}

func TestPriorsAreWideAndOffTheTruth(t *testing.T) {
	for _, name := range []string{"pka", "camkii"} {
		p := loadExample(t, name, "model.toml")
		var sumSquares float64
		for i, truth := range truthOf(t, name, p) {
			centre := math.Log10(truth.Prior.Quantile(0.5))
			sd := math.Log10(truth.Prior.Quantile(0.8413447460685429)) - centre // Φ(1)
			if sd < 0.4999 || math.Abs(math.Log10(p.Parameters[i].Value)-centre) > 1e-3 {
				t.Errorf("%s: %s has prior %v and value %g", name, truth.Name, truth.Prior, p.Parameters[i].Value)
			}
			sumSquares += math.Pow((math.Log10(truth.Value)-centre)/sd, 2)
		}
		if n := float64(len(p.Parameters)); n < 20 || !(math.Abs(sumSquares-n) <= 3*math.Sqrt(2*n)) {
			t.Errorf("%s: Σz² of the truth under the priors is %g for %g parameters", name, sumSquares, n)
		}
	}
}

// Under the same inputs, model.toml at the truth is paper.toml.
func TestModelAtTheTruthIsThePapers(t *testing.T) {
	for name, count := range map[string]int{"pka": 35, "camkii": 59, "chua": 2} {
		paper, model := loadExample(t, name, "paper.toml"), loadExample(t, name, "model.toml")
		if len(paper.Parameters) != count {
			t.Errorf("%s: paper.toml has %d parameters, want %d", name, len(paper.Parameters), count)
		}
		model.Parameters = truthOf(t, name, model)
		for r, run := range model.Runs {
			paper.Runs = []likelihood.Run{run}
			paper.Runs[0].Measurements, paper.Runs[0].Events, model.Runs[r].Events = nil, nil, nil
			setAsParameters(paper, must(formats.Load(filepath.Join(name, "paper.toml")))(t).Problem.Parameters)
			got, want := statesAt(t, model, r, 3), statesAt(t, paper, 0, 3)
			for i := range want {
				if !(math.Abs(got[i]-want[i]) <= 1e-6*math.Abs(want[i])+1e-9) {
					t.Errorf("%s, %s: state %d is %g, want %g", name, run.ID, i, got[i], want[i])
				}
			}
		}
	}
}

// setAsParameters gives p the params, and moves into them the numbers that its one run sets for them.
func setAsParameters(p *likelihood.Problem, params []prior.Parameter) {
	p.Parameters = params
	p.Runs[0].Initial = slices.DeleteFunc(slices.Clone(p.Runs[0].Initial), func(d models.Definition) bool {
		i := slices.IndexFunc(params, func(p prior.Parameter) bool { return p.Name == d.Name })
		if i >= 0 {
			params[i].Value, _ = d.Formula.Constant()
		}
		return i >= 0
	})
}

func statesAt(t *testing.T, p *likelihood.Problem, run int, time float64) []float64 {
	t.Helper()
	sim := must(likelihood.NewSimulator(p, stateNames(p), likelihood.Options{RTol: 1e-10, ATol: 1e-12}))(t)
	return must(sim.Values(run, prior.Thetas(p.Parameters), []float64{time}))(t)[0]
}

// The reference, from CVODES, has a row for each time and state: time, state, x, then ∂x/∂p.
func TestPaperModelsMatchTheReference(t *testing.T) {
	for _, name := range []string{"pka", "camkii", "chua"} {
		t.Run(name, func(t *testing.T) {
			text := must(os.ReadFile(testenv.Data(t, "reference/"+name+"-sensitivity.tsv")))(t)
			lines := strings.Split(strings.TrimSpace(string(text)), "\n")
			p := loadExample(t, name, "paper.toml")
			header := []string{"time", "state", "x"}
			for _, param := range p.Parameters {
				header = append(header, param.Name)
			}
			if !slices.Equal(header, strings.Fields(lines[0])) {
				t.Fatalf("the parameters are %v, want %s", header, lines[0])
			}
			for block := range slices.Chunk(lines[1:], len(p.Model.States)) {
				compareAtOneTime(t, p, block)
			}
		})
	}
}

// compareAtOneTime compares x and S·diag(p) by their norms. A parameter that is 0 counts as 1.
func compareAtOneTime(t *testing.T, p *likelihood.Problem, rows []string) {
	t.Helper()
	number := func(text string) float64 { return must(strconv.ParseFloat(text, 64))(t) }
	time, theta := number(strings.Fields(rows[0])[0]), prior.Thetas(p.Parameters)
	sim := must(likelihood.NewSimulator(p, stateNames(p), likelihood.Options{RTol: 1e-10, ATol: 1e-12}))(t)
	x, s, err := sim.Sensitivities(0, theta, []float64{time})
	if err != nil {
		t.Fatal(err)
	}
	var xError, xNorm, sError, sNorm float64
	for i, row := range rows {
		cells := strings.Fields(row)
		if cells[1] != p.Model.States[i].Name {
			t.Fatalf("state %d is %s, want %s", i, p.Model.States[i].Name, cells[1])
		}
		xError, xNorm = math.Hypot(xError, x[0][i]-number(cells[2])), math.Hypot(xNorm, number(cells[2]))
		for j, scale := range theta {
			if scale == 0 {
				scale = 1
			}
			want := number(cells[3+j])
			sError, sNorm = math.Hypot(sError, scale*(s[0][i][j]-want)), math.Hypot(sNorm, scale*want)
		}
	}
	if !(xError <= 1e-6*xNorm && sError <= 1e-5*sNorm) {
		t.Errorf("t=%g: the relative error of x is %.2g, and of S %.2g", time, xError/xNorm, sError/sNorm)
	}
}
