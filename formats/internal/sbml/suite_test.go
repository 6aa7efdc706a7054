package sbml_test

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/formats/internal/sbml"
	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/internal/testenv"
	"github.com/uqsa-go/uqsa-go/likelihood"
)

func lines(path string) []string {
	return strings.Split(strings.TrimSpace(string(must(os.ReadFile(path)))), "\n")
}

func fields(text string) []string { return strings.Fields(strings.ReplaceAll(text, ",", " ")) }

func number(text string) float64 { return must(strconv.ParseFloat(strings.TrimSpace(text), 64)) }

func TestSuite(t *testing.T) {
	dir := testenv.Data(t, "sbml-suite")
	for _, line := range lines(filepath.Join(dir, "index.tsv"))[1:] {
		row := strings.Split(line, "\t")
		t.Run(row[0], func(t *testing.T) { checkCase(t, filepath.Join(dir, row[1]), filepath.Join(dir, row[0], row[0])) })
	}
}

func checkCase(t *testing.T, model, stem string) {
	settings := map[string]string{}
	for _, line := range lines(stem + "-settings.txt") {
		key, value, _ := strings.Cut(line, ":")
		settings[key] = value
	}
	columns := fields(settings["variables"])
	for k, name := range columns {
		if slices.Contains(fields(settings["concentration"]), name) {
			columns[k] = "[" + name + "]"
		}
	}
	rows := lines(stem + "-results.csv")[1:]
	times := make([]float64, len(rows))
	for k := range times {
		times[k] = number(settings["start"]) + number(settings["duration"])*float64(k)/number(settings["steps"])
	}
	p := read(t, model)
	for _, opt := range []likelihood.Options{{}, {RTol: 1e-10, ATol: 1e-14}} {
		for k, got := range simulate(t, p, columns, times, opt) {
			for c, want := range fields(rows[k])[1:] {
				if !near(got[c], number(want), number(settings["absolute"]), number(settings["relative"])) {
					t.Fatalf("rtol %g: %s at t=%g: got %g, want %s", opt.RTol, columns[c], times[k], got[c], want)
				}
			}
		}
	}
}

func TestSuiteRefusals(t *testing.T) {
	dir := testenv.Data(t, "sbml-suite/unsupported")
	names := map[string]string{
		"AlgebraicRule": "algebraic rules", "EventWithDelay": "event delays", "EventPriority": "event priorities",
		"FastReaction": "fast reactions", "CSymbolDelay": "delay function", "comp:": "package comp", "fbc:": "package fbc",
	}
	for _, line := range lines(filepath.Join(dir, "index.tsv"))[1:] {
		file := filepath.Join(dir, strings.Split(line, "\t")[1])
		_, err := sbml.Read(file)
		named := false
		for tag, name := range names {
			named = named || input.IsError(err) && strings.Contains(line, tag) && strings.Contains(err.Error(), name)
		}
		if !named {
			t.Errorf("%s: got %v, want a refusal by name", line, err)
		}
	}
}
