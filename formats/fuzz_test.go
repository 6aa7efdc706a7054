package formats_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/uqsa-go/uqsa-go/input"
)

// fuzzFiles varies one file at a time of a problem in testdata. The problem must compile, or give an input error.
func fuzzFiles(f *testing.F, folder, problem string, files ...string) {
	dir := f.TempDir()
	if err := os.CopyFS(dir, os.DirFS(filepath.Join("..", "testdata", folder))); err != nil {
		f.Fatal(err)
	}
	originals := make([][]byte, len(files))
	for i, name := range files {
		var err error
		if originals[i], err = os.ReadFile(filepath.Join(dir, name)); err != nil {
			f.Fatal(err)
		}
		f.Add(uint8(i), originals[i])
	}
	f.Fuzz(func(t *testing.T, file uint8, content []byte) {
		i := int(file) % len(files)
		must(t, os.WriteFile(filepath.Join(dir, files[i]), content, 0o600))
		if _, err := compile(filepath.Join(dir, problem)); err != nil && !input.IsError(err) {
			t.Errorf("not an input error: %v", err)
		}
		must(t, os.WriteFile(filepath.Join(dir, files[i]), originals[i], 0o600))
	})
}

func FuzzModel(f *testing.F) {
	fuzzFiles(f, "native", "config.toml", "model.toml", "config.toml", "long.csv")
}

func FuzzSBML(f *testing.F) { fuzzFiles(f, "sbml", "dosing.xml", "dosing.xml") }

func FuzzPEtab(f *testing.F) {
	fuzzFiles(f, "petab", "v2.yaml", "v2.yaml", "model.xml", "v2-conditions.tsv", "v2-experiments.tsv",
		"v2-mapping.tsv", "v2-measurements.tsv", "v2-observables.tsv", "v2-parameters.tsv")
}

func FuzzFolder(f *testing.F) {
	fuzzFiles(f, "tables", "", "Compound.tsv", "Parameter.tsv", "Reaction.tsv", "Output.tsv", "Experiments.tsv",
		"Transformation.tsv", "course.tsv", "doses.tsv", "schedule.tsv")
}
