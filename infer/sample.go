// Package infer does the whole job of sampling a problem's posterior: it runs
// the chains, writes the run folder and says whether the result can be trusted.
package infer

import (
	"context"
	"errors"
	"time"

	"github.com/uqsa-go/uqsa-go/internal/job"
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
	work, space, err := newJob(p, s)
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
	runErr := runChains(ctx, work, s, store)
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
	newKernel, err := job.Kernel(s.Method, s.Metric)
	if err != nil {
		return sampler.Job{}, nil, err
	}
	options, err := s.solverOptions()
	if err != nil {
		return sampler.Job{}, nil, err
	}
	posterior, err := job.NewPosterior(p, s.Path)
	if err != nil {
		return sampler.Job{}, nil, err
	}
	return posterior.Job(options, newKernel), posterior.Space, nil
}

// runChains samples into store, and notes the counts in its record. Running out of time gives context.DeadlineExceeded.
func runChains(ctx context.Context, work sampler.Job, s Settings, store *chainFiles) error {
	if s.MaxTime > 0 {
		store.deadline = s.Began.Add(s.MaxTime)
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, store.deadline)
		defer cancel()
	}
	run, err := sampler.New(work, sampler.Settings{
		Chains: s.Chains, Warmup: s.Warmup, Draws: s.Draws, Seed: s.Seed, Threads: s.Threads, Progress: s.Progress,
	})
	if err != nil {
		return err
	}
	err = run.Continue(ctx, store)
	store.record.note(run.State())
	return err
}
