package formats_test

import (
	"errors"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

func TestConfigSelectsExperimentsAndSettings(t *testing.T) {
	in, err := formats.Load("../testdata/native")
	must(t, err)
	s := in.Config.Sampler
	if s.Method != "smmala" || s.Backend != "pbsr" || *s.Seed != 7 || *s.MaxTime != 90*time.Second || s.Chains != nil || *in.Config.Solver.RTol != 1e-7 {
		t.Errorf("settings are %+v", in.Config)
	}
	var runs []string
	for _, run := range in.Problem.Runs {
		runs = append(runs, run.ID)
	}
	if want := []string{"basal", "titration", "titration[u=1]", "titration[u=2]"}; !slices.Equal(runs, want) {
		t.Errorf("runs are %q, want %q", runs, want)
	}
	withoutPulse := func(theta []float64) []point { return slices.Delete(nativePoints(theta), 6, 11) }
	checkLogLik(t, "../testdata/native", exact(withoutPulse, nativeTheta).LogLik)
}

func checkLogLik(t *testing.T, path string, want float64) {
	t.Helper()
	checkClose(t, "log L", []float64{evaluate(t, mustCompile(t, path), tight, sampler.Value).LogLik}, []float64{want}, 1e-8)
}

func TestPriorsAreReadOnTheirScales(t *testing.T) {
	normal := func(x, mean, sd float64) float64 { return point{"normal", x, mean, sd}.logDensity() }
	aboveZero := 0.5 * math.Erfc(-2/math.Sqrt2)
	for path, want := range map[string]float64{
		"../testdata/native": normal(math.Log10(0.7), 0, 1) - math.Log(math.Log(1e6)) + normal(2, 2, 1) - math.Log(aboveZero) - math.Log(5) - 0.1 + math.Log(0.1),
		"../testdata/tables": normal(-0.3, 0, 1) + normal(-1.2, -1, 2) + normal(-2, -2.5, 1.5) + normal(1.5, 1, 0.5),
	} {
		parameters := mustCompile(t, path).Problem().Parameters
		got, _ := prior.LogDensity(parameters, prior.Thetas(parameters))
		checkClose(t, path, []float64{got}, []float64{want}, 1e-12)
	}
}

func TestValuesReplaceOnlyListedParameters(t *testing.T) {
	own := mustCompile(t, "../testdata/native").Problem().Parameters
	got, _, err := formats.ReadValues("../testdata/native/at.csv", own)
	must(t, err)
	checkClose(t, "θ", prior.Thetas(got), []float64{math.Log10(1.5), math.Log(0.2), 2, 1.5, math.Log(0.25)}, 1e-15)
	checkClose(t, "the original θ", prior.Thetas(own), nativeTheta, 1e-15)
	for _, m := range []mistake{
		{"at.csv", "sigma", "sigm", "at.csv:2", `did you mean "sigma"`},
		{"at.csv", "k,", "sigma,", "at.csv:3", "already has a value, at line 2"},
		{"at.csv", "1.5", "-1.5", "at.csv:3", "natural values"},
		{"at.csv", "1.5", "NA", "at.csv:3", "finite number"},
		{"at.csv", "value", "estimate", "at.csv:1", `no column "value"`},
	} {
		_, _, err := formats.ReadValues(filepath.Join(changed(t, "native", m.change()), "at.csv"), own)
		checkMessage(t, err, m.place, m.cause)
	}
}

func TestOtherSpellingsOfNativeFilesReadTheSame(t *testing.T) {
	long, model := readFile(t, "../testdata/native/long.csv"), readFile(t, "../testdata/native/model.toml")
	lines := strings.SplitAfter(long, "\n")
	reversed := slices.Clone(lines)
	slices.Reverse(reversed[1:])
	_, pulse, _ := strings.Cut(model, "events = [")
	pulse, _, _ = strings.Cut(pulse, "\n]\n")
	for name, changes := range map[string][]change{
		"rows reversed":  {{"long.csv", "", strings.Join(reversed, "")}},
		"short rows":     {{"long.csv", "", strings.NewReplacer(",,\n", "\n", ",\n", "\n").Replace(long)}},
		"trailing tabs":  {{"long.csv", "", strings.NewReplacer(",", "\t", "\n", "\t\t\n\n").Replace(long)}},
		"decimal commas": {{"long.csv", "", strings.NewReplacer(",", ";", ".", ",", "\n", "\r\n").Replace(long)}},
		"heading words":  {useWide, {"wide.csv", "total_sd", "Total SD"}},
		"Notepad":        {{"model.toml", "", "\uFEFF" + strings.ReplaceAll(model, "\n", "\r\n")}},
		"coefficients":   {{"model.toml", "2 C -> ;", "C + 1.5*C + u <=> 1/2 C;"}},
		"flux by name":   {{"model.toml", `"2 C -> ; kd*C^2"`, "\"C -> ; kd*C^2\"\nagain = \"C -> ; pair\""}},
		"two data files": {
			{"model.toml", `"long.csv"`, `["long.csv", "more.csv"]`},
			{"long.csv", lines[1], ""},
			{"more.csv", "", lines[0] + lines[1]},
		},
		"event tables": {{"model.toml", "events = [" + pulse + "\n]", `
			[[experiments.pulse.events]]
			time = 2
			set.A = "A + boost"
			set.u = 0
			[[experiments.pulse.events]]
			time = -1
			set.B = 1`}},
		"awkward names": {{"model.toml", "", strings.NewReplacer("boost", "lambda", "bath", "pi", "span", "gamma", "a0", "E", "kd", "N").Replace(model)}},
	} {
		t.Run(name, func(t *testing.T) {
			checkLogLik(t, changed(t, "native", changes...)+"/model.toml", exact(nativePoints, nativeTheta).LogLik)
		})
	}
}

func TestNativeWarnings(t *testing.T) {
	for _, m := range []mistake{
		{"wide.csv", "monomer", "monomr", "wide.csv:1", `"monomr" is ignored (did you mean "monomer"?)`},
		{"wide.csv", "warmth", "operator", "wide.csv:1", `"operator" is ignored`},
		{"wide.csv", "experiment", "Plate 7\nexperiment", "wide.csv:1", "ignored as a title"},
		{"wide.csv", "", "experiment,time,level\n", "wide.csv:1", "no rows"},
	} {
		warnings := mustCompile(t, changed(t, "native", useWide, m.change())).Problem().Warnings
		checkMessage(t, errors.Join(warnings...), m.place, m.cause)
	}
}
