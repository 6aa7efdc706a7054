package formats_test

import (
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/input"
)

func checkMistakes(t *testing.T, folder, problem string, mistakes []mistake, first ...change) {
	t.Helper()
	for _, m := range mistakes {
		t.Run(m.cause, func(t *testing.T) {
			_, err := compile(filepath.Join(changed(t, folder, append(first, m.change())...), problem))
			checkMessage(t, err, m.place, m.cause)
		})
	}
}

func TestMistakesInConfig(t *testing.T) {
	const f = "config.toml"
	checkMistakes(t, "native", f, []mistake{
		{f, "[sampler]", "[smapler]", f + ":4", `did you mean "sampler"`},
		{f, "max_time", "max-time", f + ":8", `did you mean "max_time"`},
		{f, `"90s"`, "90", f + ":8", "a duration"},
		{f, "pbsr", "pbrs", f + ":6", `did you mean "pbs`},
		{f, "pbsr", "none", f + ":6", "forward"},
		{f, "seed = 7", "seed = -7", f + ":7", "whole number from 0"},
		{f, "seed = 7", "chains = 2.5", f + ":7", "whole number from 1"},
		{f, "1e-7", "1e7", f + ":11", "below 1"},
		{f, `"basal"`, `"basl"`, f + ":2", `did you mean "basal"`},
		{f, `"titration", "basal"`, "", f + ":2", "the list is empty"},
		{f, "model.toml", "modle.toml", f + ":1", "does not exist"},
		{f, "model.toml", "config.toml", f + ":1", "this is a config file"},
		{f, "model.toml", "long.csv", "long.csv", "not a problem description"},
	})
}

func TestMistakesInModel(t *testing.T) {
	const f = "model.toml"
	checkMistakes(t, "native", f, []mistake{
		{f, "[reactions]", "[reaction]", f + ":25", `did you mean "reactions"`},
		{f, "lower = 0", "lowr = 0", f + ":7", `did you mean "lower"`},
		{f, "value = 0.7, ", "", f + ":5", "value: missing"},
		{f, "value = 0.7", `value = "fast"`, f + ":5", `a finite number, not "fast"`},
		{f, "value = 0.7", "value = -0.7", f + ":5", "needs a positive value"},
		{f, `"log10"`, `"lg"`, f + ":5", "unknown scale"},
		{f, "uniform(0, 5)", "flat(0, 5)", f + ":8", "unknown prior"},
		{f, "uniform(0, 5)", "uniform(0)", f + ":8", "uniform(a, b)"},
		{f, "lower = 0", "lower = 3, upper = 1", f + ":7", "must be below upper"},
		{f, "bath = 37", `bath = "2*k"`, f + ":13", "an input is a number"},
		{f, "B = 0", "B = [0]", f + ":17", "not a list"},
		{f, "B = 0", "B = nan", f + ":17", "finite number"},
		{f, `A = "a0"`, "A = a0", f + ":16", "need quotes"},
		{f, `A = "a0"`, "A = “a0”", f + ":16", "straight quotes"},
		{f, "B = 0", "B = 0\nB = 1", f + ":18", "already"},
		{f, "B = 0", "B = 0\nk = 1", f + ":18", `"k" is already a parameter`},
		{f, "B = 0", "B = 0\nt = 1", f + ":18", `"t" is time`},
		{f, "B = 0", "B = 0\nB-P = 1", f + ":18", "cannot name a state"},
		{f, "bath - 20", "bth - 20", f + ":23", `did you mean "bath"`},
		{f, "bath - 20", "relative", f + ":23", "defined through itself"},
		{f, "bath - 20", "2 bath", f + ":23", "an operator is missing"},
		{f, "A -> B; k*A", "A -> B", f + ":27", "reactants -> products; flux"},
		{f, "A -> B;", "A -> B -> C;", f + ":27", "reactants -> products; flux"},
		{f, "A -> B;", "A -> b;", f + ":27", `unknown species "b" (did you mean "B"?)`},
		{f, "A -> B;", "A + k -> B;", f + ":27", `"k" is a parameter`},
		{f, "A -> B;", "A + -> B;", f + ":27", "cannot read"},
		{f, `T = "k*`, `A = "k*`, f + ":31", "the reaction at line 26 changes it too"},
		{f, `T = "k*`, `u = "k*`, f + ":31", "is not a state"},
		{f, `"laplace"`, `"laplce"`, f + ":36", `did you mean "laplace"`},
		{f, `sd = "sigma" }`, "sd = -1 }", f + ":35", "must be positive"},
		{f, "u = 0.5", "k = 0.5", f + ":43", "only inputs and states can be set"},
		{f, "time = 2, ", "", f + ":46", "exactly one of time and when"},
		{f, "time = 2", "time = -2", f + ":46", "before the start"},
		{f, ", u = 0 }", ", uu = 0 }", f + ":46", `did you mean "u"`},
		{f, "long.csv", "lng.csv", f + ":2", "does not exist"},
		{f, `"long.csv"`, `["long.csv", "./long.csv"]`, f + ":2", "listed twice"},
		{f, "", "# nothing yet", f, "no states"},
		{f, "B = 0", "B = " + strings.Repeat("[", 100_000), f + ":17", "limit of 32 levels"},
		{f, "B = 0", strings.Repeat("B.", 100_000) + "B = 0", f + ":17", "limit of 32 levels"},
		{f, "bath - 20", strings.Repeat("(", 100_000), f + ":23", "more than 200 deep"},
		{f, "bath - 20", strings.Repeat("1+", 1<<19) + "1", f + ":23", "the limit is 1048576"},
		{f, "# A", "#" + strings.Repeat(" ", 8<<20), f, "limit of 8 MiB"},
	})
}

func TestMistakesInData(t *testing.T) {
	const long, wide = "long.csv", "wide.csv"
	checkMistakes(t, "native", "model.toml", []mistake{
		{long, "pulse,level", "plse,level", long + ":10", `unknown experiment "plse" (did you mean "pulse"?)`},
		{long, "pulse,level", "pulse,lavel", long + ":10", `unknown observable "lavel" (did you mean "level"?)`},
		{long, "pulse,level", ",level", long + ":10", "the experiment is empty"},
		{long, "experiment,", "run,", long + ":1", `no column "experiment"`},
		{long, "sd,u", "sd,B", long + ":1", "declare it under [observables]"},
		{long, "sd,u", "sd,value", long + ":1", `both headed "value"`},
		{long, "4,0.15", "4 s,0.15", long + ":2", "not a number"},
		{long, "4,0.15", ",0.15", long + ":2", "needs a number"},
		{long, "4,0.15", "-4,0.15", long + ":2", "before the start"},
		{long, "4,0.15", "4,inf", long + ":2", "finite number"},
		{long, "0.15,0.05", "0.15,0", long + ":2", "must be above 0"},
		{long, "0.15,0.05", "0.15,", long + ":2", "has no sd"},
		{long, "0.15,0.05", "0,15,0,05", long + ":2", "write decimals with a point"},
		{long, "-1,5.2", "-1,0", long + ":9", "log scale needs a positive value"},
		{long, "0.1,2", "0.1,high", long + ":17", `u: "high" is not a number`},
	})
	checkMistakes(t, "native", "model.toml", []mistake{
		{wide, "monomer", "C", wide + ":1", "declare it under [observables]"},
		{wide, "level,", "lvl,", wide + ":1", `no column "level"`},
		{wide, "", "experiment,time,levl\nbasal,1,1", wide + ":1", `did you mean "level"`},
		{"model.toml", "warmth =", "u =", wide + ":1", "the observable or the condition"},
		{"model.toml", "warmth =", "level_sd =", wide + ":1", "or the sd of level"},
	}, useWide)
}

func TestAllFaultsAreListed(t *testing.T) {
	_, err := compile(changed(t, "native", change{"model.toml", "lower", "lowr"}, change{"long.csv", "pulse", "plse"}, change{"config.toml", "seed", "sed"}))
	for _, place := range []string{"model.toml:7", "long.csv:9", "config.toml:7"} {
		checkMessage(t, err, place, "did you mean")
	}
}

// Slips of the keyboard may leave a valid problem, but never cause a panic or a fault without a file.
func TestDamagedFilesGiveInputErrors(t *testing.T) {
	const keys = "\"'[]{}=,.;#\\\t\n -+(0e"
	rng := rand.New(rand.NewPCG(1, 2))
	for _, folder := range []string{"native", "tables"} {
		dir := changed(t, folder)
		files, err := filepath.Glob(filepath.Join(dir, "*"))
		must(t, err)
		for range 1000 {
			file := files[rng.IntN(len(files))]
			text := readFile(t, file)
			at := rng.IntN(len(text))
			end := min(len(text), at+rng.IntN(1<<rng.IntN(10)))
			damaged := text[:at] + string(keys[rng.IntN(len(keys))]) + text[end:]
			must(t, os.WriteFile(file, []byte(damaged), 0o600))
			if _, err := formats.Load(dir); err != nil && (!input.IsError(err) || !strings.HasPrefix(err.Error(), dir)) {
				t.Fatalf("%s as\n%s\ngave %v", file, damaged, err)
			}
			must(t, os.WriteFile(file, []byte(text), 0o600))
		}
	}
}

func TestSlipsThatWouldSurfaceElsewhere(t *testing.T) {
	const f = "model.toml"
	checkMistakes(t, "native", f, []mistake{
		{f, `A = "a0"`, `A = "1/0"`, f + ":16", "must be a finite number"},
		{f, "u = 0\n", "data = 'wide.csv'\n", f + ":12", "move this line above the first [heading]"},
	})
}
