//go:build unix

package main

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"syscall"
	"testing"

	"github.com/uqsa-go/uqsa-go/formats/stancsv"
	"github.com/uqsa-go/uqsa-go/internal/testenv"
)

func TestSignalsLeaveARunThatResumes(t *testing.T) {
	model, out, whole := putDecay(t), t.TempDir(), t.TempDir()
	for _, signal := range []os.Signal{syscall.SIGINT, syscall.SIGTERM} {
		before := lastSaved(out, "run").Record.SamplingCounts.Transitions
		c := spawn(t, sampleLine(model, out, "--resume --draws 100000000 --checkpoint-every 10ms")...)
		c.await(t, out, "run", func(s saved) bool { return hasDraws(s) && s.Record.SamplingCounts.Transitions > before })
		if err := c.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		wantText(t, c.wantStatus(t, 130), "ess_bulk", "interrupted")
		wantText(t, fileText(t, out, "run.json"), `"status": "interrupted"`)
		wantText(t, fileText(t, out, "summary.csv"), "\nk,")
		if rows, kept := wantWholeRows(t, filepath.Join(out, "chains", "chain-4.csv")), lastSaved(out, "run").State.Kept; rows != kept {
			t.Errorf("%v: the file has %d draws, and the checkpoint %d", signal, rows, kept)
		}
	}
	draws := fmt.Sprint("--draws ", lastSaved(out, "run").State.Kept+2000)
	invoke(t, 0, sampleLine(model, out, "--resume", draws)...)
	invoke(t, 0, sampleLine(model, whole, draws)...)
	wantSameRun(t, out, whole)
}

// A limit on the size of files fails a write half way, as a full disk does.
func TestFullDiskKeepsWhatWasWritten(t *testing.T) {
	const flags = "--chains 2 --warmup 100 --draws 2000 --checkpoint-every 1ms --resume"
	model, whole := putDecay(t), t.TempDir()
	invoke(t, 0, sampleLine(model, whole, flags)...)
	const roomForDraws = "100"
	for _, blocks := range []string{"1", "6", roomForDraws} { // the first two stop run.json and a checkpoint
		out := t.TempDir()
		limited := []string{"sh", "-c", `ulimit -f "$0" && exec "$@"`, blocks, os.Args[0]}
		wantText(t, spawnBy(t, slices.Concat(limited, sampleLine(model, out, flags))...).wantStatus(t, 1), "cannot write", "too large", "--resume")
		if blocks == roomForDraws {
			wantWholeRows(t, filepath.Join(out, "chains", "chain-1.csv"))
			wantText(t, invoke(t, 0, "summary", out).stdout, "when the run failed")
		}
		invoke(t, 0, sampleLine(model, out, flags)...)
		wantSameRun(t, out, whole)
	}
}

func wantUnderAGigabyte(t *testing.T, args ...string) {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("other systems count memory in other units")
	}
	c := spawn(t, args...)
	wantText(t, c.wantStatus(t, 0), "4 × 2500000 draws")
	peak := 1024 * float64(c.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
	if t.Logf("peak memory %.0f MB, processor time %v", peak/1e6, c.ProcessState.UserTime()+c.ProcessState.SystemTime()); peak >= 1e9 {
		t.Error("that is over 1 GB")
	}
}

func TestMemoryOfTenMillionRealDraws(t *testing.T) {
	testenv.Long(t)
	wantUnderAGigabyte(t, sampleLine(testenv.Data(t, "uqsa/AKAR4"), t.TempDir(), "--draws 2500000 --quiet")...)
}

// The rows have the shape of AKAR4's. The last parameter mixes so slowly that its ESS needs the longest transforms.
func TestMemoryOfTenMillionSyntheticDraws(t *testing.T) {
	testenv.Long(t)
	out, rng := t.TempDir(), rand.New(rand.NewPCG(1, 2))
	err := os.Mkdir(filepath.Join(out, "chains"), 0o777)
	for k := 1; k <= 4 && err == nil; k++ {
		var w *stancsv.Writer
		if w, err = stancsv.Create(filepath.Join(out, "chains", stancsv.FileName(k)), stancsv.Header{
			ID: k, Extra: []string{"n_leapfrog", "log_likelihood"}, Parameters: []string{"a", "b", "c"},
		}); err != nil {
			break
		}
		row := make([]float64, 10)
		for range 2_500_000 {
			for j, memory := range []float64{0.5, 0.95, 0.99999} {
				row[7+j] = memory*row[7+j] + rng.NormFloat64()
			}
			w.Append(row)
		}
		err = w.Close()
	}
	if err != nil {
		t.Fatal(err)
	}
	wantUnderAGigabyte(t, "summary", out)
}
