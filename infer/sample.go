// Package infer does the whole job of sampling a problem's posterior: it finds starts, runs
// the chains, writes the run folder and says whether the result can be trusted.
package infer

import (
	"context"
	"errors"
	"time"

	"github.com/uqsa-go/uqsa-go/likelihood"
)

// Sample samples the posterior of p into a run folder. A run that has not converged is
// no error: see [Record.Converged]. If ctx ends first, Sample writes what it has and returns
// that result together with ctx's error. Bad input is refused before anything is created.
func Sample(ctx context.Context, p *likelihood.Problem, settings Settings) (*Result, error) {
	s, err := settings.withDefaults(len(p.Parameters))
	if err != nil {
		return nil, err
	}
	plan, err := s.plan(p)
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

	space := plan.Posterior.Space
	r := &run{chainFiles: &chainFiles{dir: dir, record: record, space: space}, settings: s, plan: plan}
	runErr := r.sample(ctx)
	if err := r.close(); err != nil {
		runErr = err
	}
	switch {
	case runErr == nil:
		record.Status = Finished
	case errors.Is(runErr, errApart):
		record.Status, runErr = Stuck, nil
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

	if err := r.checkSolver(ctx, p.Parameters); err != nil {
		return nil, err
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
