package formats_test

import (
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/internal/testenv"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// The examples of the R package uqsa, with log L of the full system at the tables' values.
func TestPublishedFolders(t *testing.T) {
	for _, c := range []struct {
		name         string
		measurements int
		logLik       float64
		hasFisher    bool
	}{
		{"AKAR4", 675, -2491.24897, true},
		{"AKAP79", 2244, -27490.410, true},
		{"CaMKIIs", 94, -203.69367, true},
		{"CaMKII", 140, -585.86339, false},
		{"Spike", 1, -5224.36403, false},
	} {
		t.Run(c.name, func(t *testing.T) {
			t.Parallel()
			problem := mustCompile(t, testenv.Data(t, "uqsa/"+c.name))
			level := sampler.Value
			if c.hasFisher {
				level = sampler.Metric
			}
			got := evaluate(t, problem, tight, level)
			if len(got.Predicted) != c.measurements {
				t.Errorf("%d measurements, want %d", len(got.Predicted), c.measurements)
			}
			checkClose(t, "log L", []float64{got.LogLik}, []float64{c.logLik}, 1e-6)
			byBackend(t, problem, likelihood.Options{RTol: 1e-3})
			if !c.hasFisher {
				return
			}
			theta, gradient, fisher := readFisher(t, testenv.Data(t, "reference/"+c.name+"-fisher.tsv"))
			checkClose(t, "θ", prior.Thetas(problem.Problem().Parameters), theta, 1e-9)
			checkClose(t, "gradient", got.Gradient, gradient, 1e-4)
			checkClose(t, "F", got.Fisher, fisher, 1e-4)
		})
	}
}

// readFisher reads a row for each parameter: its name, θ, ∂log L/∂θ, and that row of F.
func readFisher(t *testing.T, path string) (theta, gradient, fisher []float64) {
	t.Helper()
	for _, line := range slices.Collect(strings.Lines(readFile(t, path)))[1:] {
		var row []float64
		for _, cell := range strings.Fields(line)[1:] {
			v, err := strconv.ParseFloat(cell, 64)
			must(t, err)
			row = append(row, v)
		}
		theta, gradient, fisher = append(theta, row[0]), append(gradient, row[1]), append(fisher, row[2:]...)
	}
	return theta, gradient, fisher
}
