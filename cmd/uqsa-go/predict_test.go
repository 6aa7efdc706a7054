package main

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func longRows(t *testing.T, o outcome) (rows []map[string]string) {
	t.Helper()
	table := o.rows(t)
	for _, cells := range table[1:] {
		row := map[string]string{}
		for k, cell := range cells {
			row[table[0][k]] = cell
		}
		rows = append(rows, row)
	}
	return rows
}

const linearGaussian = `data = "data.csv"
[parameters]
a = { value = 0, prior = "normal(0, 1)" }
b = { value = 0, prior = "normal(0, 1)" }
[inputs]
u = 1
[states]
x = "a"
[odes]
x = "b*u"
[observables]
y = { formula = "x", sd = 1 }
[experiments.line]
[experiments.unused]
`

// sampleLinearGaussian samples y = a + b·u·t from y(1) = 1 and y(2) = 3, and returns the folder of the problem and that of the run.
func sampleLinearGaussian(t *testing.T, draws string) (dir, run string) {
	t.Helper()
	dir = filepath.Join(t.TempDir(), "project")
	if err := os.Mkdir(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	putFile(t, dir, "data.csv", "experiment,time,y\nline,1,1\nline,2,3\nunused,1,50\n")
	putFile(t, dir, "model.toml", linearGaussian)
	run = filepath.Join(dir, "results", "one")
	invoke(t, 0, "sample", putFile(t, dir, "config.toml", "problem = \"model.toml\"\nexperiments = [\"line\"]\n"), "--out", run, "--draws", draws)
	return dir, run
}

// The posterior has the precision [3 3; 3 6], so the covariance [2 −1; −1 1]/3 and the mean (1/3, 1).
// With 2000 effective draws, a 5% quantile has an error of 0.047 sd; the bound is four times that.
func TestPredictMatchesLinearGaussian(t *testing.T) {
	_, run := sampleLinearGaussian(t, "4000")
	for u, flags := range map[float64][]string{1: nil, -3: {"--set", "u=-3"}} {
		o := invoke(t, 0, append([]string{"predict", run, "--times", "0,1,4", "--draws", "4000"}, flags...)...)
		rows := longRows(t, o)
		if len(rows) != 6 || o.stderr != "" || rows[3]["kind"] != "state" || rows[3]["noisy_q5"] != "NA" || rows[3]["q5"] != rows[0]["q5"] {
			t.Fatalf("want three rows each of y and of x, which has no noise:\n%s%s", o.stdout, o.stderr)
		}
		for _, row := range rows[:3] {
			s := u * cellValue(t, row["time"])
			mean, variance := 1.0/3+s, (2-2*s+s*s)/3
			for prefix, sd := range map[string]float64{"": math.Sqrt(variance), "noisy_": math.Sqrt(variance + 1)} {
				for column, want := range map[string]float64{
					"mean": mean, "sd": sd, "q5": mean - 1.6449*sd, "q25": mean - 0.6745*sd, "median": mean, "q75": mean + 0.6745*sd, "q95": mean + 1.6449*sd,
				} {
					if got := cellValue(t, row[prefix+column]); !(math.Abs(got-want) <= 0.19*sd) {
						t.Errorf("u = %g, t = %s: %s is %g, want %g", u, row["time"], prefix+column, got, want)
					}
				}
			}
		}
	}
	if err := os.Truncate(filepath.Join(run, "chains", "chain-1.csv"), 5000); err != nil {
		t.Fatal(err)
	}
	wantText(t, invoke(t, 0, "predict", run).stderr, "has not converged") // whatever run.json says
}

func TestPredictFindsItsProblem(t *testing.T) {
	dir, run := sampleLinearGaussian(t, "20")
	first := invoke(t, 0, "predict", run, "--plot", filepath.Join(dir, "bands.svg"))
	wantText(t, first.stderr, "has not converged")
	wantText(t, fileText(t, filepath.Join(dir, "bands.svg")), "with noise", "data")
	same := func(args ...string) {
		t.Helper()
		if got := invoke(t, 0, append([]string{"predict"}, args...)...).stdout; got != first.stdout {
			t.Errorf("%v prints\n%swant\n%s", args, got, first.stdout)
		}
	}
	move := func(from, to string) string {
		if err := os.Rename(from, to); err != nil {
			t.Fatal(err)
		}
		return to
	}
	dir = move(dir, dir+"-moved")
	same(filepath.Join(dir, "results", "one"), "--threads", "1")

	model := filepath.Join(dir, "model.toml")
	run = move(filepath.Join(dir, "results", "one"), filepath.Join(t.TempDir(), "alone"))
	wantText(t, invoke(t, 2, "predict", run).stderr, "no longer there", "--problem")
	same(run, "--problem", model)
	for flag, want := range map[string]string{
		"--set=uu=1": `"u"`, "--set=u": "NAME=VALUE", "--set=u=NaN": "finite", "--set=u=1,a=2": "repeat", "--draws=0": "--draws",
		"--quantiles=5,95": "between 0 and 1", "--experiment=unused": "unknown experiment", "--times=0:1:1000000": "limit",
	} {
		wantText(t, invoke(t, 2, "predict", run, "--problem", model, flag).stderr, want)
	}
	putFile(t, dir, "model.toml", strings.Replace(linearGaussian, "u = 1", "u = 2", 1))
	wantText(t, invoke(t, 2, "predict", run, "--problem", model).stderr, "model.toml has changed")
	wantText(t, invoke(t, 2, "predict", dir).stderr, "not a run folder")
}
