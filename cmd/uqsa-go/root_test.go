package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

// An outcome is what one command line did.
type outcome struct {
	status         int
	stdout, stderr string
}

func invokeOn(ctx context.Context, root *cobra.Command, args ...string) outcome {
	var stdout, stderr bytes.Buffer
	status := execute(ctx, root, args, &stdout, &stderr)
	return outcome{status, stdout.String(), stderr.String()}
}

// invoke runs a command line in this process, and requires its exit status.
func invoke(t *testing.T, status int, args ...string) outcome {
	t.Helper()
	o := invokeOn(t.Context(), newRootCommand(), args...)
	if o.status != status {
		t.Fatalf("%v: status %d, want %d\n%s%s", args, o.status, status, o.stdout, o.stderr)
	}
	return o
}

func (o outcome) decode(t *testing.T, v any) {
	t.Helper()
	if err := json.Unmarshal([]byte(o.stdout), v); err != nil {
		t.Fatalf("%v in\n%s", err, o.stdout)
	}
}

func (o outcome) rows(t *testing.T) [][]string {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(o.stdout)).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	return rows
}

func wantText(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("no %q in\n%s", part, got)
		}
	}
}

func wantNear(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-5*(math.Abs(want)+1e-3)) {
		t.Errorf("%s is %.10g, want %.10g", what, got, want)
	}
}

func cellValue(t *testing.T, cell string) float64 {
	t.Helper()
	v, err := strconv.ParseFloat(cell, 64)
	if err != nil {
		t.Fatal(err)
	}
	return v
}

func putFile(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// putDecay writes the problem x = x(0)·exp(−kt), with k = 0.5 and θ = ln k. The edits are pairs of old and new text.
func putDecay(t *testing.T, edits ...string) string {
	t.Helper()
	dir := t.TempDir()
	putFile(t, dir, "data.csv", "experiment,time,y\nsmall,2,0.8\nsmall,1,1.1\nlarge,1,6\n")
	return putFile(t, dir, "model.toml", strings.NewReplacer(edits...).Replace(`data = "data.csv"
[parameters]
k = { value = 0.5, scale = "log", prior = "lognormal(0, 1)" }
[states]
x = 1
[odes]
x = "-k*x"
[observables]
y = { formula = "2*x", sd = 0.1 }
[experiments.small]
[experiments.large]
set = { x = 5 }
`))
}

func TestBadUsageHasStatus2(t *testing.T) {
	model := putDecay(t)
	for line, want := range map[string]string{
		"simulat M":                         "simulate",
		"eval":                              "one PROBLEM",
		"eval M M":                          "one PROBLEM",
		"eval M --nope":                     "--nope",
		"eval missing.toml":                 "missing.toml",
		"eval M --rtol -1":                  "--rtol",
		"eval M --rtol NaN":                 "--rtol",
		"eval M --rtol 0":                   "--rtol",
		"eval M --rtol x":                   "--rtol",
		"eval M --atol Inf":                 "--atol",
		"eval M --threads 0":                "--threads",
		"eval M --repeat 0":                 "--repeat",
		"eval M --backend forwrd":           `"forward"`,
		"eval M --at missing.csv":           "missing.csv",
		"eval M --at=":                      "--at",
		"sens M --backend none":             "--backend",
		"simulate M --experiment larg":      `"large"`,
		"simulate M --columns xx":           "xx",
		"simulate M --columns x,":           "empty name",
		"simulate M --times=":               "--times",
		"simulate M --times 1,,2":           "--times",
		"simulate M --times NaN":            "--times",
		"simulate M --times 0:inf:3":        "too wide",
		"simulate M --times 0:1":            "start:stop:count",
		"simulate M --times 0:1:1":          "at least 2",
		"sample M --max-time 30":            "must be a duration with its unit",
		"simulate M --times 0:1:2.5":        "whole number",
		"simulate M --times 0:1:9999999999": "1000000",
		"simulate M --times 2:1:5":          "before start",
		"simulate M --times 0:1e308:9":      "too wide",
		"simulate M --times -1,1":           "t0 = 0",
		"init":                              "camkii",
		"init pkb":                          "camkii",
	} {
		t.Run(line, func(t *testing.T) {
			args := strings.Fields(line)
			for i := range args {
				if args[i] == "M" {
					args[i] = model
				}
			}
			o := invoke(t, statusBadInput, args...)
			wantText(t, o.stderr, want)
			if o.stdout != "" {
				t.Errorf("standard output has %q", o.stdout)
			}
		})
	}
}

func TestPanicIsAnInternalError(t *testing.T) {
	fault := func() error { panic("the fault") }
	for _, run := range []func(*cobra.Command, []string) error{
		func(*cobra.Command, []string) error { return fault() },
		func(cmd *cobra.Command, _ []string) error { return interruptible(cmd, fault) },
	} {
		root := newRootCommand()
		root.AddCommand(&cobra.Command{Use: "faulty", RunE: run})
		o := invokeOn(t.Context(), root, "faulty")
		if o.status != statusFailed {
			t.Errorf("status %d, want %d", o.status, statusFailed)
		}
		wantText(t, o.stderr, "internal error: the fault")
	}
}

func TestInterruptEndsABusyCommand(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	root := newRootCommand()
	root.AddCommand(&cobra.Command{Use: "busy", RunE: func(cmd *cobra.Command, _ []string) error {
		return interruptible(cmd, func() error {
			cancel()
			<-t.Context().Done()
			return nil
		})
	}})
	if o := invokeOn(ctx, root, "busy"); o.status != statusInterrupted {
		t.Errorf("status %d, want %d", o.status, statusInterrupted)
	}
}

func TestHelpAndVersion(t *testing.T) {
	wantText(t, invoke(t, statusDone, "--version").stdout, "uqsa-go v")
	wantText(t, invoke(t, statusDone, "version").stdout, "uqsa-go v")
	for _, name := range []string{"sample", "summary", "eval", "simulate", "sens", "check", "init"} {
		wantText(t, invoke(t, statusDone).stdout, name)
		wantText(t, invoke(t, statusDone, name, "--help").stdout, "uqsa-go "+name, "Examples:")
	}
}
