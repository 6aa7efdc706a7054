package infer_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/infer"
	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/sampler"
)

func put(t *testing.T, dir, name, text string) string {
	t.Helper()
	path := filepath.Join(dir, name)
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// ramp is x = kt measured as 2 ± 1 at t = 1, so the posterior of k is N(1, ½). The edits are pairs of old and new text.
func ramp(t *testing.T, edits ...string) *likelihood.Problem {
	t.Helper()
	dir := t.TempDir()
	put(t, dir, "data.csv", "time,y\n1,2\n")
	in, err := formats.Load(put(t, dir, "model.toml", strings.NewReplacer(edits...).Replace(`data = "data.csv"
[parameters]
k = { value = 0.5, prior = "normal(0, 1)" }
[states]
x = 0
[odes]
x = "k"
[observables]
y = { formula = "x", sd = 1 }
`)))
	if err != nil {
		t.Fatal(err)
	}
	return in.Problem
}

func TestSampleWritesARunFolder(t *testing.T) {
	p := ramp(t)
	p.Name = "ramp"
	t.Chdir(t.TempDir())
	for _, want := range []string{"ramp-1", "ramp-2"} {
		r, err := infer.Sample(t.Context(), p, infer.Settings{Seed: 1})
		if err != nil {
			t.Fatal(err)
		}
		if s := r.Summary[0]; !r.Converged || r.Dir != filepath.Join("results", want) || !(math.Abs(s.Mean-1) < 4*s.MCSEMean) {
			t.Errorf("got %+v", r)
		}
		if _, err := infer.Sample(t.Context(), p, infer.Settings{Out: r.Dir}); !input.IsError(err) {
			t.Errorf("a folder with draws gave %v", err)
		}
		again, err := infer.Summarize(r.Dir)
		if err != nil || !reflect.DeepEqual(again.Summary, r.Summary) || again.Verdict != r.Verdict {
			t.Errorf("Summarize gave %+v, %v", again, err)
		}
	}
}

func TestRefusalCreatesNothing(t *testing.T) {
	for want, p := range map[string]*likelihood.Problem{
		"prior":           ramp(t, `, prior = "normal(0, 1)"`, ""),
		"no measurements": ramp(t, `data = "data.csv"`, ""),
	} {
		out := filepath.Join(t.TempDir(), "run")
		_, err := infer.Sample(t.Context(), p, infer.Settings{Out: out})
		if _, statErr := os.Stat(out); !input.IsError(err) || !strings.Contains(err.Error(), want) || statErr == nil {
			t.Errorf("%s: error %v, folder %v", want, err, statErr)
		}
	}
}

func TestOutOfTimeBeforeTheFirstDraw(t *testing.T) {
	out := t.TempDir()
	r, err := infer.Sample(t.Context(), ramp(t), infer.Settings{Out: out, MaxTime: time.Nanosecond})
	if err != nil || r.Converged || !strings.Contains(r.Advice[0], "--max-time") {
		t.Fatalf("got %+v, %v", r, err)
	}
	if record, err := infer.ReadRecord(out); err != nil || record.Status != infer.OutOfTime || !math.IsNaN(float64(record.MaxRhat)) {
		t.Errorf("got %+v, %v", record, err)
	}
}

func TestInterruptKeepsTheDraws(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	r, err := infer.Sample(ctx, ramp(t), infer.Settings{Out: t.TempDir(), Draws: 1e8, Progress: func(p sampler.Progress) {
		if !p.Warmup && p.Done > 2000 {
			cancel()
		}
	}})
	if !errors.Is(err, context.Canceled) || r == nil || r.Status != infer.Interrupted || !r.Converged {
		t.Fatalf("got %+v, %v", r, err)
	}
	if text := judgement(r); !strings.Contains(text, "interrupted") {
		t.Errorf("the interrupt goes unmentioned in %q", text)
	}
}

func TestVerdictNamesTheTrouble(t *testing.T) {
	for want, edits := range map[string][]string{
		"piles up":        {`"normal(0, 1)"`, `"uniform(0, 1)"`, "sd = 1", "sd = 0.1"},
		"failed to solve": {`x = "k"`, `x = "sqrt(k)"`},
	} {
		r, err := infer.Sample(t.Context(), ramp(t, edits...), infer.Settings{Out: t.TempDir(), Chains: 8, Warmup: 200, Draws: 300})
		if err != nil {
			t.Fatal(err)
		}
		if text := strings.Join(append(r.Warnings, r.Advice...), "\n"); !strings.Contains(text, want) {
			t.Errorf("no %q in %q", want, text)
		}
	}
}
