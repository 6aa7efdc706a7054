package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func TestFitWritesPEtabParameterTable(t *testing.T) {
	dir := t.TempDir()
	if err := os.CopyFS(dir, os.DirFS("../../testdata/petab")); err != nil {
		t.Fatal(err)
	}
	read := func(name string) string {
		text, err := os.ReadFile(filepath.Join(dir, name))
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	// The start lies outside its bounds, as in some published problems.
	putFile(t, dir, "v1-parameters.tsv", strings.Replace(read("v1-parameters.tsv"), "10\t0.5", "0.4\t0.5", 1))
	problem, out := filepath.Join(dir, "v1.yaml"), filepath.Join(dir, "best.tsv")
	var report fitReport
	for range 2 { // it may replace its own result
		invoke(t, statusDone, "fit", problem, "--starts", "3", "--json", "--out", out).decode(t, &report)
	}
	table := read("best.tsv")
	wantText(t, table, "base\tdecay rate\tlog10\t0.01\t0.4\t", "\tparameterScaleLaplace\t0;2\n", "high\t\tlin\t\t\t3\t0")

	replaced := putFile(t, dir, "fitted.yaml", strings.Replace(read("v1.yaml"), "v1-parameters.tsv, v1-fixed.tsv", "best.tsv", 1))
	for _, args := range [][]string{{"eval", problem, "--json", "--at", out}, {"eval", replaced, "--json"}} {
		var at evalReport
		invoke(t, statusDone, args...).decode(t, &at)
		wantNear(t, "log L", float64(at.LogLik), float64(report.LogLik))
		wantNear(t, "log prior", float64(*at.LogPrior), float64(report.LogPrior))
	}

	other := putFile(t, dir, "other.tsv", strings.Replace(table, "0;2", "0;3", 1))
	wantText(t, invoke(t, statusBadInput, "fit", problem, "--out", other).stderr, "exists")
	other = putFile(t, dir, "other.tsv", strings.Replace(table, "\t3\t0", "\t4\t0", 1))
	wantText(t, invoke(t, statusBadInput, "eval", problem, "--at", other).stderr, "other.tsv:6", "fixes it at 3")
}
