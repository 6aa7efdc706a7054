//go:build linux

package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/infer"
	"github.com/uqsa-go/uqsa-go/likelihood"
)

const (
	chains     = 2
	firstDraws = 10
)

// threadTable gives the draws per second of two chains on one and on two threads.
func threadTable(path string, draws int) ([][]string, error) {
	in, err := formats.Load(path)
	if err != nil {
		return nil, err
	}
	table := [][]string{{"threads", "draws_per_second", "speedup", "cores_used"}}
	var single float64
	for _, threads := range []int{1, 2} {
		// The difference of two runs with one seed leaves out loading, the start search and warm-up.
		shortWall, shortBusy, err := sample(in.Problem, threads, firstDraws)
		if err != nil {
			return nil, err
		}
		wall, busy, err := sample(in.Problem, threads, firstDraws+draws)
		if err != nil {
			return nil, err
		}
		if wall < 2*shortWall {
			fmt.Fprintln(os.Stderr, "warm-up took most of the run, so draws per second are rough; raise -draws")
		}
		rate := float64(chains*draws) / (wall - shortWall)
		if threads == 1 {
			single = rate
		}
		table = append(table, []string{fmt.Sprint(threads), fmt.Sprintf("%.0f", rate), fmt.Sprintf("%.2f", rate/single), fmt.Sprintf("%.2f", (busy-shortBusy)/(wall-shortWall))})
	}
	return table, nil
}

// sample returns the wall time and the processor time of one run, in seconds.
func sample(p *likelihood.Problem, threads, draws int) (wall, busy float64, err error) {
	dir, err := os.MkdirTemp("", "uqsa-scaling-")
	if err != nil {
		return 0, 0, err
	}
	began, used := time.Now(), processorMilliseconds()
	_, err = infer.Sample(context.Background(), p, infer.Settings{
		Out: filepath.Join(dir, "run"), Chains: chains, Warmup: 100, Draws: draws, Seed: 1, Threads: threads, RTol: 1e-5, ATol: 1e-6,
	})
	return time.Since(began).Seconds(), (processorMilliseconds() - used) / 1e3, errors.Join(err, os.RemoveAll(dir))
}
