package formats_test

import (
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/sampler"
)

func TestMistakesInTables(t *testing.T) {
	checkMistakes(t, "tables", "", []mistake{
		{"Parameter.tsv", "", "", "", "Parameter.tsv is missing"},
		{"Parameter.tsv", "-0.3", "500", "Parameter.tsv:2", "must be the logarithm"},
		{"Parameter.tsv", "0\t1\n", "0\t-1\n", "Parameter.tsv:2", "prior of kf"},
		{"Compound.tsv", "0.5", "1/2", "Compound.tsv:3", "not a number"},
		{"Compound.tsv", "initial value", "start", "Compound.tsv:1", `no column "value"`},
		{"Compound.tsv", "B\t", "kb\t", "Compound.tsv:3", "already a parameter"},
		{"Compound.tsv", "3\tµM\n", "3\tµM\nTotal\t5.5\n", "Compound.tsv:5", "a spreadsheet's total"},
		{"Parameter.tsv", "1\t0.5\n", "1\t0.5\nSum\t-2\n", "Parameter.tsv:6", "a spreadsheet's total"},
		{"course.tsv", "3.1;0.2", "#VALUE!", "course.tsv:2", "spreadsheet error"},
		{"Reaction.tsv", "A + L", "A + Ligand", "Reaction.tsv:2", `unknown species "Ligand"`},
		{"Reaction.tsv", "C^2", "C^2^3", "Reaction.tsv:3", "ambiguous"},
		{"Reaction.tsv", "pair", "bind", "Reaction.tsv:3", "already used at line 2"},
		{"Expression.tsv", "gain", "gian", "Expression.tsv:2", `did you mean "gain"`},
		{"Output.tsv", "L*A", "2*signal", "Output.tsv:4", `unknown name "signal"`},
		{"Experiments.tsv", "response\t0", "response\t", "Experiments.tsv:4", "needs its starting time"},
		{"Experiments.tsv", "2.5", "", "Experiments.tsv:4", "needs a time of measurement"},
		{"steps.tsv", "", "", "Experiments.tsv:3", "has no data table"},
		{"schedule.tsv", "refill", "refil", "schedule.tsv:2", `did you mean "refill"`},
		{"schedule.tsv", "e1\t1", "e1\t-1", "schedule.tsv:2", "before the start"},
		{"course.tsv", "time", "when", "course.tsv:1", `no column "time"`},
		{"course.tsv", "3.1;0.2", "3.1;-0.2", "course.tsv:2", "above 0"},
		{"course.tsv", "3.1;0.2", "3.1 mM", "course.tsv:2", "cannot read"},
		{"course.tsv", "3.1;0.2\t1.05±0.1", "3,1\t1,05±0,1", "course.tsv:2", "ambiguous"},
	})
}

func TestTableWarnings(t *testing.T) {
	for _, m := range []mistake{
		{"course.tsv", "3.1;0.2", "3.1", "course.tsv:2", "without a standard deviation"},
		{"course.tsv", "3.1;0.2", "3,1", "course.tsv:2", "is read as 3 ± 1"},
		{"course.tsv", "monomer", "monomr", "course.tsv:1", `did you mean "monomer"`},
		{"course.tsv", "monomer", "FRET", "course.tsv:1", "seems to hold measurements"},
		{"course.tsv", "monomer", "signal", "course.tsv:1", "repeats the heading"},
		{"Compound.tsv", "3\tµM\n", "3\tµM\nTotal\t7\n", "Compound.tsv:5", "is read as a quantity"},
		{"doses.tsv", "0.5\t2", "0.5\t", "doses.tsv:2", "a dose is missing"},
		{"Experiments.tsv", "schedule", "shedule", "Experiments.tsv:3", `no events (did you mean "schedule"?)`},
		{"Experiments.tsv", "\ton\t", "\tkd\t", "Experiments.tsv:1", "it is a parameter"},
		{"Parameter.tsv", "log10", "lg", "Parameter.tsv:2", "read as linear"},
		{"Input.tsv", "value\nL\t1", "value\tscale\nL\t1\tlog10", "Input.tsv:1", "scale has no effect"},
	} {
		warnings := mustCompile(t, changed(t, "tables", m.change())).Problem().Warnings
		checkMessage(t, errors.Join(warnings...), m.place, m.cause)
	}
}

func TestMeasurementCells(t *testing.T) {
	skipped := [2]float64{}
	for cell, want := range map[string][2]float64{
		"109.6;14.41": {109.6, 14.41}, "109.6 ± 14.41": {109.6, 14.41}, "109.6,14.41": {109.6, 14.41}, "109.6 14.41": {109.6, 14.41},
		"1.23(4)": {1.23, 0.04}, "1.10(6)E2": {110, 6}, "9.994(45)E1": {99.94, 0.45}, "-1.234(1)e-6": {-1.234e-6, 1e-9},
		"12(3)": {12, 3}, "12,3": {12, 3}, "1,5;0,2": {1.5, 0.2},
		"": skipped, "NA": skipped, "1;NaN": skipped, "lost": skipped, "7": skipped, "7;0": skipped, "7;Inf": skipped, "7+-1": skipped,
	} {
		var got [2]float64
		dir := changed(t, "tables", change{"course.tsv", "", "id\ttime\tsignal\nc1\t1\t" + cell})
		for _, m := range mustCompile(t, dir).Problem().Runs[0].Measurements {
			got = [2]float64{m.Value, m.SD}
		}
		if got != want {
			t.Errorf("%q reads as %v, want %v", cell, got, want)
		}
	}
}

func TestOtherSpellingsOfTablesReadTheSame(t *testing.T) {
	want := exact(tablesPoints, tablesTheta).LogLik
	for name, rewrite := range map[string]func(cells []string) string{
		"blank lines and trailing tabs": func(c []string) string { return strings.Join(c, "\t") + "\t\t\r\n\r\n" },
		"short rows":                    func(c []string) string { return strings.TrimRight(strings.Join(c, "\t"), "\t") + "\n" },
		"quoted":                        func(c []string) string { return `"` + strings.Join(c, "\"\t\"") + "\"\n" },
		"columns reversed":              func(c []string) string { slices.Reverse(c); return strings.Join(c, "\t") + "\n" },
	} {
		t.Run(name, func(t *testing.T) {
			entries, err := os.ReadDir("../testdata/tables")
			must(t, err)
			var changes []change
			for _, e := range entries {
				c := change{file: e.Name()}
				for line := range strings.Lines(readFile(t, filepath.Join("../testdata/tables", e.Name()))) {
					c.new += rewrite(strings.Split(strings.TrimSuffix(line, "\n"), "\t"))
				}
				changes = append(changes, c)
			}
			checkLogLik(t, changed(t, "tables", changes...), want)
		})
	}
	for name, changes := range map[string][]change{
		"no ids":         {{"doses.tsv", "", "signal\tL\tA\n1.7;0.1\t0.5\t2\n5.2;0.3\t2\t4\n"}},
		"a second id":    {{"Constant.tsv", "", "name\tid\tvalue\nbackground\tC001\t0.25\n"}},
		"repeated terms": {{"Reaction.tsv", "2 C", "C + C"}},
		"similar name":   {{"Experiment1.tsv", "", "id\n"}},
		"time in the dose rows": {
			{"Experiments.tsv", "2.5", ""},
			{"doses.tsv", "", "id\ttime\tL\tA\tsignal\nd1\t2.5\t0.5\t2\t1.7;0.1\nd2\t2.5\t2\t4\t5.2;0.3\n"},
		},
	} {
		t.Run(name, func(t *testing.T) { checkLogLik(t, changed(t, "tables", changes...), want) })
	}
}

func TestEventChangesParameter(t *testing.T) {
	dir := changed(t, "tables", change{"Transformation.tsv", "L\n", "L\tgain\n"}, change{"Transformation.tsv", "2*L", "2*L\t3*gain"})
	want := exact(func(theta []float64) []point {
		points := tablesPoints(theta)
		for _, afterSwap := range []int{7, 9} {
			points[afterSwap].h = 3*(points[afterSwap].h-0.25) + 0.25
		}
		return points
	}, tablesTheta)
	checkLogLik(t, dir, want.LogLik)
	checkClose(t, "gradient", evaluate(t, mustCompile(t, dir), tight, sampler.Gradient).Gradient, want.Gradient, 1e-7)
}
