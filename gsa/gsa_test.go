package gsa_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"testing"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/gsa"
	"github.com/uqsa-go/uqsa-go/likelihood"
)

func load(t *testing.T, model string) *likelihood.Problem {
	t.Helper()
	path := filepath.Join(t.TempDir(), "model.toml")
	if err := os.WriteFile(path, []byte(model), 0o666); err != nil {
		t.Fatal(err)
	}
	in, err := formats.Load(path)
	if err != nil {
		t.Fatal(err)
	}
	return in.Problem
}

func analyze(t *testing.T, p *likelihood.Problem, opt gsa.Options) *gsa.Result {
	t.Helper()
	r, err := gsa.Analyze(t.Context(), p, 0, opt)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func wantIndices(t *testing.T, what string, got []gsa.Index, tolerance float64, want ...float64) {
	t.Helper()
	for j, w := range want {
		if !(math.Abs(got[j].Estimate-w) <= tolerance) {
			t.Errorf("%s of parameter %d is %v, want %.4f", what, j, got[j], w)
		}
	}
}

const ishigami = `[parameters]
a = { value = 0, prior = "uniform(-3.141592653589793, 3.141592653589793)" }
b = { value = 0, prior = "uniform(-3.141592653589793, 3.141592653589793)" }
c = { value = 0, prior = "uniform(-3.141592653589793, 3.141592653589793)" }
idle = { value = 0, prior = "normal(0, 1)" }
[states]
y = "sin(a) + 7*sin(b)^2 + 0.1*c^4*sin(a)"
[odes]
y = "0"
[expressions]
shifted = "1e9 + y"
tiny = "1e-30*y"
`

// ishigamiIndices are from V₁ = (1 + 0.1π⁴/5)²/2, V₂ = 7²/8 and V₁₃ = 0.1²π⁸(1/18 − 1/50).
func ishigamiIndices() (first, total []float64, variance float64) {
	pi4 := math.Pow(math.Pi, 4)
	v1, v2, v13 := (1+0.1*pi4/5)*(1+0.1*pi4/5)/2, 49.0/8, 0.01*pi4*pi4*(1.0/18-1.0/50)
	v := v1 + v2 + v13
	return []float64{v1 / v, v2 / v, 0, 0}, []float64{(v1 + v13) / v, v2 / v, v13 / v, 0}, v
}

// Random points would give errors of about 0.01 at this size; the bound is half of that.
func TestIshigamiInAnyUnits(t *testing.T) {
	first, total, variance := ishigamiIndices()
	r := analyze(t, load(t, ishigami), gsa.Options{Quantities: []string{"y", "shifted", "tiny"}, Times: []float64{0}, Samples: 16384, Seed: 1})
	for _, o := range r.Outputs {
		wantIndices(t, o.Name+": first order", o.First, 0.005, first...)
		wantIndices(t, o.Name+": total", o.Total, 0.005, total...)
	}
	if o := r.Outputs[0]; !(math.Abs(o.Variance/variance-1) < 0.005 && math.Abs(o.Mean-3.5) < 0.01) || o.Total[3] != (gsa.Index{}) {
		t.Errorf("mean %g, variance %g and idle index %v; want 3.5, %g and exactly 0", o.Mean, o.Variance, o.Total[3], variance)
	}
}

// Of 100 intervals of 95%, fewer than 87 hold the truth with probability 0.0005.
func TestIntervalsCoverAndAreUseful(t *testing.T) {
	first, total, _ := ishigamiIndices()
	p, covered, widest := load(t, ishigami), [6]int{}, 0.0
	for seed := range uint64(100) {
		o := analyze(t, p, gsa.Options{Quantities: []string{"y"}, Times: []float64{0}, Seed: seed}).Outputs[0]
		for k, index := range append(o.First[:3], o.Total[:3]...) {
			if want := [][]float64{first, total}[k/3][k%3]; index.Low <= want && want <= index.High {
				covered[k]++
			}
			widest = max(widest, index.High-index.Low)
		}
	}
	t.Logf("covered %v of 100; widest interval %.3f", covered, widest)
	for k, count := range covered {
		if count < 87 || !(widest < 0.25) {
			t.Errorf("interval %d holds the truth %d times in 100; the widest is %g", k, count, widest)
		}
	}
}

// x blows up before t = 1 if a > 1, which leaves a uniform on (0, 1): then a + 2b has the shares 1/5 and 4/5.
// The root is finite only for b > 1/2, where the shares are equal.
func TestLostSamplesAreCounted(t *testing.T) {
	p := load(t, `[parameters]
a = { value = 0.5, prior = "uniform(0, 1.1)" }
b = { value = 0.5, prior = "uniform(0, 1)" }
[states]
x = 1
[odes]
x = "piecewise(4*x^2, a > 1, 0)"
[expressions]
sum = "a + 2*b"
partly = "a + 2*exp(log(b - 0.5))"
`)
	opt := gsa.Options{Quantities: []string{"sum", "partly"}, Times: []float64{1}, Samples: 2048, Solver: likelihood.Options{RTol: 1e-3, Threads: 1}}
	r, failed := analyze(t, p, opt), 0
	for _, count := range r.Failed {
		failed += count
	}
	const kept = 1 / 1.1
	for what, c := range map[string][2]float64{
		"failed solves": {float64(failed) / float64(r.Solves), 1 - kept},
		"samples":       {float64(r.Outputs[0].Samples) / 2048, kept * kept},
		"finite ones":   {float64(r.Outputs[1].Samples) / 2048, kept * kept / 4},
	} {
		if !(math.Abs(c[0]-c[1]) < 0.01) {
			t.Errorf("the share of %s is %g, want %g", what, c[0], c[1])
		}
	}
	wantIndices(t, "first order", r.Outputs[0].First, 0.02, 0.2, 0.8)
	wantIndices(t, "total where finite", r.Outputs[1].Total, 0.04, 0.5, 0.5)
	if opt.Solver.Threads = 3; fmt.Sprint(r) != fmt.Sprint(analyze(t, p, opt)) {
		t.Error("the result depends on the threads")
	}
}

func TestConstantsHaveNoIndices(t *testing.T) {
	p := load(t, `[parameters]
k = { value = 1, scale = "log", prior = "loguniform(0.5, 2)" }
[states]
A = 1
B = 0
[reactions]
r = "A -> B; k*A"
[expressions]
conserved = "A + B"
zero = "A + B - 1"
error = "A - exp(-k*t)"
`)
	for _, o := range analyze(t, p, gsa.Options{Quantities: []string{"A", "conserved", "zero", "error"}, Times: []float64{0, 1}, Samples: 256}).Outputs {
		if want := o.Name != "A" || o.Time == 0; o.Constant != want || math.IsNaN(o.Total[0].Estimate) != want {
			t.Errorf("%s at %g: constant is %v, with the index %v", o.Name, o.Time, o.Constant, o.Total[0])
		}
	}
}
