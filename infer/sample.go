// Package infer does the whole job of sampling a problem's posterior: it runs
// the chains, writes the run folder and says whether the result can be trusted.
package infer

import (
	"context"
	"errors"
	"math"
	"time"

	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// Sample samples the posterior of p into a run folder. A run that has not converged is
// no error: see [Record.Converged]. If ctx ends first, Sample writes what it has and returns
// that result together with ctx's error. Bad input is refused before anything is created.
func Sample(ctx context.Context, p *likelihood.Problem, settings Settings) (*Result, error) {
	s, err := settings.withDefaults(len(p.Parameters))
	if err != nil {
		return nil, err
	}
	job, space, err := newJob(p, s)
	if err != nil {
		return nil, err
	}
	record, err := newRecord(p, s)
	if err != nil {
		return nil, err
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	dir, err := claimFolder(s.Out, p.Name)
	if err != nil {
		return nil, err
	}
	if err := record.write(dir); err != nil {
		return nil, err
	}

	store := &chainFiles{dir: dir, record: record, space: space}
	runErr := runChains(ctx, job, s, store)
	if err := store.close(); err != nil {
		runErr = err
	}
	switch {
	case runErr == nil:
		record.Status = Finished
	case ctx.Err() != nil && errors.Is(runErr, ctx.Err()):
		record.Status = Interrupted
	case errors.Is(runErr, context.DeadlineExceeded):
		record.Status, runErr = OutOfTime, nil
	default:
		record.Status, record.Seconds = Failed, time.Since(s.Began).Seconds()
		record.Verdict = "The run failed: " + runErr.Error()
		_ = record.write(dir) // if this fails too, the first error is the one to report
		return nil, runErr
	}

	result, err := summarize(dir, record, space)
	if err != nil {
		return nil, err
	}
	result.Seconds = time.Since(s.Began).Seconds()
	if err := result.write(); err != nil {
		return nil, err
	}
	return result, runErr
}

// newJob checks that p can be sampled, and turns it into a job on unbounded coordinates.
func newJob(p *likelihood.Problem, s Settings) (sampler.Job, *prior.Space, error) {
	newKernel, err := s.newKernel()
	if err != nil {
		return sampler.Job{}, nil, err
	}
	options, err := s.solverOptions()
	if err != nil {
		return sampler.Job{}, nil, err
	}
	compiled, err := likelihood.Compile(p)
	if err != nil {
		return sampler.Job{}, nil, err
	}
	var faults input.List
	if len(p.Parameters) == 0 {
		faults.Addf(input.Pos{File: s.Path}, "there is nothing to sample: declare the unknowns under [parameters]")
	}
	if !hasData(p) {
		faults.Addf(input.Pos{File: s.Path}, `there are no measurements, so there is no posterior to sample: name a table with data = "data.csv"`)
	}
	space, err := prior.NewSpace(p.Parameters)
	faults.Add(err)
	if err := faults.Err(); err != nil {
		return sampler.Job{}, nil, err
	}
	start := make([]float64, space.Dim())
	space.Start(start)
	return sampler.Job{
		NewTarget: func() sampler.Target { return likelihood.NewPosterior(compiled.NewEvaluator(options), space) },
		NewKernel: newKernel,
		Starts:    [][]float64{start},
		Spread:    space.Spread(),
	}, space, nil
}

func hasData(p *likelihood.Problem) bool {
	for _, run := range p.Runs {
		for _, m := range run.Measurements {
			if !math.IsNaN(m.Value) {
				return true
			}
		}
	}
	return false
}

// runChains samples into store, and notes the counts in its record. Running out of time gives context.DeadlineExceeded.
func runChains(ctx context.Context, job sampler.Job, s Settings, store *chainFiles) error {
	if s.MaxTime > 0 {
		store.deadline = s.Began.Add(s.MaxTime)
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, store.deadline)
		defer cancel()
	}
	run, err := sampler.New(job, sampler.Settings{
		Chains: s.Chains, Warmup: s.Warmup, Draws: s.Draws, Seed: s.Seed, Threads: s.Threads, Progress: s.Progress,
	})
	if err != nil {
		return err
	}
	err = run.Continue(ctx, store)
	store.record.note(run.State())
	return err
}
