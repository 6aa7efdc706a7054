package main

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/uqsa-go/uqsa-go/sampler"
)

func TestSampleAndSummary(t *testing.T) {
	model := putDecay(t)
	var chains []string
	for _, threads := range []string{"1", "3"} {
		out := t.TempDir()
		wantText(t, invoke(t, 0, "sample", model, "--out", out, "--threads", threads).stdout, "ess_bulk", "Converged:")
		invoke(t, 2, "sample", model, "--out", out)
		var got resultJSON
		invoke(t, 0, "summary", out, "--json").decode(t, &got)
		if !got.Converged || got.Seed != 1 || got.Problem != model || got.Summary[0].Variable != "k" {
			t.Errorf("got %+v", got)
		}
		text, err := os.ReadFile(filepath.Join(out, "chains", "chain-4.csv"))
		if err != nil {
			t.Fatal(err)
		}
		chains = append(chains, string(text))
	}
	if chains[0] != chains[1] {
		t.Error("the draws depend on --threads")
	}
}

func TestTemperedRunReportsItsEvidence(t *testing.T) {
	out := t.TempDir()
	o := invoke(t, 0, "sample", putDecay(t), "--out", out, "--method", "nuts", "--temperatures", "6", "--draws", "300")
	wantText(t, o.stdout, "Log evidence:", "round trips", "Solver: rtol")
	if again := invoke(t, 0, "summary", out); again.stdout != o.stdout {
		t.Errorf("summary printed\n%s\nbut sample\n%s", again.stdout, o.stdout)
	}
	wantText(t, invoke(t, 0, "summary", out, "--json").stdout, `"log_evidence":`, `"log_evidence_se":`, `"betas":`, `"solver_error":`)
}

func TestShortRunSaysSoAndSucceeds(t *testing.T) {
	o := invoke(t, 0, "sample", putDecay(t), "--out", t.TempDir(), "--warmup", "0", "--draws", "2")
	wantText(t, o.stdout, "Not converged", "--draws")
}

func TestSampleRefusesBadSettings(t *testing.T) {
	for _, flag := range []string{"--chains=0", "--chains=99999", "--draws=0", "--warmup=-1", "--max-time=0s", "--metric=blend", "--method=gibbs", "--temperatures=0", "--temperatures=99999"} {
		invoke(t, 2, "sample", putDecay(t), "--out", t.TempDir(), flag)
	}
	invoke(t, 2, "summary", t.TempDir())
}

func TestProgressIsSparseOffATerminal(t *testing.T) {
	var out strings.Builder
	p := newProgress(&out)
	start := p.lineAt
	for second := range 20 {
		p.now = func() time.Time { return start.Add(time.Duration(second) * time.Second) }
		p.update(sampler.Progress{Done: 10 * second, Total: 200})
	}
	if want := "sampling 50/200, about 15s left\nsampling 150/200, about 5s left\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}
