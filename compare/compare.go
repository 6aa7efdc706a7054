// Package compare measures how well each sensitivity backend samples one problem: its error
// in the gradient and in F, its cost, and the effective samples that it gives for that cost.
//
// All backends continue from one warm-up, tune their own step size and share the time equally.
// Since the clock ends each stage, a comparison is a measurement, and does not repeat exactly.
package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/uqsa-go/uqsa-go/internal/cpu"
	"github.com/uqsa-go/uqsa-go/internal/job"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/sampler"
	"github.com/uqsa-go/uqsa-go/sens"
)

// The shares of the time limit by which the common warm-up and the error measurement end at the latest.
const warmupEnds, errorsEnd = 0.3, 0.4

// A comparison is what the stages share.
type comparison struct {
	Settings
	posterior *job.Posterior
	newKernel func(dim int) sampler.Kernel
}

// Run compares backends on p, and writes compare.csv, compare.json and compare.png. A backend that fails or
// does not mix is no error: see [Row.Status]. If ctx ends after the warm-up, Run writes what it has and returns
// that together with ctx's error. A result that could not be written is also returned with the error.
func Run(ctx context.Context, p *likelihood.Problem, settings Settings) (*Result, error) {
	s, err := settings.withDefaults()
	if err != nil {
		return nil, err
	}
	c := &comparison{Settings: s}
	if c.newKernel, err = job.Kernel(s.Method, s.Metric); err != nil {
		return nil, err
	}
	if c.posterior, err = job.NewPosterior(p, s.Path); err != nil {
		return nil, err
	}
	if err := cmp.Or(ctx.Err(), prepareFolder(s.Out)); err != nil {
		return nil, err
	}
	r := &Result{
		Name: p.Name, Problem: s.Path, Version: s.Version, CPU: cpu.Describe(), Method: s.Method, Metric: s.Metric,
		Seed: s.Seed, Chains: chains, Threads: s.Threads, MaxSeconds: s.MaxTime.Seconds(),
		RTol: s.RTol, ATol: s.ATol, ReferenceRTol: s.tightOptions().RTol, Notes: []string{},
	}
	starts, err := c.warmUp(ctx, r)
	if err != nil {
		return nil, err
	}
	names := s.Backends
	if len(names) == 0 {
		names = sens.Names()
	}
	for _, name := range names {
		r.Backends = append(r.Backends, newRow(name))
	}
	if err := c.measureErrors(ctx, starts, r); err != nil {
		return nil, err
	}
	var lanes []*lane
	for i := range r.Backends {
		if row := &r.Backends[i]; row.Status == NotMixed {
			lanes = append(lanes, c.newLane(row, starts))
		}
	}
	c.race(ctx, lanes)
	for _, l := range lanes {
		l.summarize()
	}
	r.recommend()
	r.Seconds = time.Since(s.Began).Seconds()
	return r, cmp.Or(r.write(s.Out), ctx.Err())
}

// A start is where the common warm-up left a chain.
type start struct {
	x      []float64
	tuning sampler.Tuning
}

// warmUp runs the sampler's usual warm-up with the reference backend, or as much of it as time allows.
func (c *comparison) warmUp(ctx context.Context, r *Result) ([]start, error) {
	began := time.Now()
	options := c.options(reference)
	options.Threads = max(1, c.Threads/chains)
	settings := sampler.Settings{Chains: chains, Draws: 1, Seed: c.Seed, Threads: c.Threads}
	settings.Progress = func(at sampler.Progress) {
		if at.Warmup && c.Progress != nil {
			c.Progress(at)
		}
	}
	run, err := sampler.New(c.posterior.Job(options, c.newKernel), settings)
	if err != nil {
		return nil, err
	}
	limited, cancel := context.WithDeadline(ctx, c.after(warmupEnds))
	defer cancel()
	err = run.Continue(limited, &sampler.Memory{})
	cut := errors.Is(err, context.DeadlineExceeded) && ctx.Err() == nil
	if err != nil && !cut {
		return nil, err
	}
	var starts []start
	for _, chain := range run.State().Chains {
		if len(chain.Walker.X) == 0 {
			return nil, fmt.Errorf("%v is too short to start the chains; raise --max-time", c.MaxTime)
		}
		starts = append(starts, start{slices.Clone(chain.Walker.X), chain.Walker.Tuning})
	}
	counts, _ := run.State().Totals()
	r.Warmup, r.WarmupSeconds = counts.Transitions/chains, time.Since(began).Seconds()
	if cut {
		r.Notes = append(r.Notes, fmt.Sprintf("The time limit cut the common warm-up short, at %d iterations per chain.", r.Warmup))
	}
	return starts, nil
}
