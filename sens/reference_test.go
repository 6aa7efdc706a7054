package sens_test

import (
	"encoding/csv"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/internal/testenv"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sens"
)

// A paperModel is a model of the paper, with ∂x/∂p from CVODES at rtol 1e-11.
type paperModel struct {
	problem *likelihood.Problem
	times   []float64
	states  []string
	want    [][]float64 // a row for each time and state, in that order
}

func loadPaperModel(tb testing.TB, name string) paperModel {
	tb.Helper()
	in, err := formats.Load(testenv.Data(tb, "paper-models/"+name))
	if err != nil {
		tb.Fatal(err)
	}
	text, err := os.ReadFile(testenv.Data(tb, "reference/"+name+"-sensitivity.tsv"))
	if err != nil {
		tb.Fatal(err)
	}
	reader := csv.NewReader(strings.NewReader(string(text)))
	reader.Comma = '\t'
	rows, err := reader.ReadAll()
	if err != nil {
		tb.Fatal(err)
	}
	number := func(cell string) float64 {
		v, err := strconv.ParseFloat(cell, 64)
		if err != nil {
			tb.Fatal(err)
		}
		return v
	}
	m := paperModel{problem: in.Problem}
	for _, row := range rows[1:] {
		m.times = append(m.times, number(row[0]))
		if !slices.Contains(m.states, row[1]) {
			m.states = append(m.states, row[1])
		}
		var want []float64
		for _, p := range m.problem.Parameters {
			want = append(want, number(row[slices.Index(rows[0], p.Name)]))
		}
		m.want = append(m.want, want)
	}
	m.times = slices.Compact(m.times)
	return m
}

// simulator uses the paper's tolerances.
func (m paperModel) simulator(tb testing.TB, backend string) *likelihood.Simulator {
	tb.Helper()
	create, err := sens.Lookup(backend)
	if err != nil {
		tb.Fatal(err)
	}
	sim, err := likelihood.NewSimulator(m.problem, m.states, likelihood.Options{Backend: create, RTol: 1e-5, ATol: 1e-6})
	if err != nil {
		tb.Fatal(err)
	}
	return sim
}

// worstError returns the largest relative error of S·diag(p) over the times, in the Frobenius norm.
func (m paperModel) worstError(t *testing.T, backend string) (float64, error) {
	t.Helper()
	theta := prior.Thetas(m.problem.Parameters) // all linear
	_, derivs, err := m.simulator(t, backend).Sensitivities(0, theta, m.times)
	if err != nil {
		return 0, err
	}
	worst := 0.0
	for k := range m.times {
		var diff, norm float64
		for i := range m.states {
			for j, want := range m.want[k*len(m.states)+i] {
				diff = math.Hypot(diff, (derivs[k][i][j]-want)*theta[j])
				norm = math.Hypot(norm, want*theta[j])
			}
		}
		worst = max(worst, diff/norm)
	}
	return worst, nil
}

// The expected errors are those of an independent implementation, whose solver takes other steps.
func TestPaperModelsMatchCVODES(t *testing.T) {
	for name, expected := range map[string]map[string]float64{
		"pka":    {"forward": 1e-4, "pbsr": 7e-3, "exp": 1.4e-2, "exp-midpoint": 1.1e-3},
		"camkii": {"forward": 1e-4, "pbsr": 2e-2, "exp": 2e-2, "exp-midpoint": 7e-3},
		"chua":   {"forward": 2e-3, "pbsr": 4.5e-3, "exp": 0.24, "exp-midpoint": 9e-3},
	} {
		m := loadPaperModel(t, name)
		for backend, typical := range expected {
			got, err := m.worstError(t, backend)
			t.Logf("%s, %s: error %.2g", name, backend, got)
			if err != nil || !(got <= 3*typical) {
				t.Errorf("%s, %s: error %.3g (%v), want at most %.3g", name, backend, got, err, 3*typical)
			}
		}
	}
}

func TestPBSFailsOnTheStiffPaperModelsOnly(t *testing.T) {
	for _, name := range []string{"pka", "camkii"} {
		if _, err := loadPaperModel(t, name).worstError(t, "pbs"); err == nil || !strings.Contains(err.Error(), "pbsr") {
			t.Errorf("%s: got %v, want an error that recommends pbsr", name, err)
		}
	}
	if _, err := loadPaperModel(t, "chua").worstError(t, "pbs"); err != nil {
		t.Errorf("chua: %v", err)
	}
}

// BenchmarkPaperModels times the state solve and the sensitivities together.
func BenchmarkPaperModels(b *testing.B) {
	for _, name := range []string{"pka", "camkii", "chua"} {
		m := loadPaperModel(b, name)
		theta := prior.Thetas(m.problem.Parameters)
		for _, backend := range []string{"forward", "pbsr", "exp", "exp-midpoint", "exp-steady"} {
			sim := m.simulator(b, backend)
			b.Run(name+"/"+backend, func(b *testing.B) {
				for b.Loop() {
					if _, _, err := sim.Sensitivities(0, theta, m.times); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
