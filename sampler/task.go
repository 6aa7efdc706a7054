package sampler

import (
	"context"
	"slices"
	"time"
)

// A Worker moves walkers. The result of a task depends on the task and the job alone, so it may be done anywhere:
// by a goroutine, as [NewWorker]'s are, or in another process, to which a Worker sends the task and whose reply it copies back.
type Worker interface {
	// Do makes at least one of the task's transitions, unless it returns an error. If that is
	// because ctx has ended, the task is left as it was after its last whole transition.
	Do(ctx context.Context, task *Task) error
}

// A Task asks for up to Count transitions of one walker, for about as long as Turn. It is plain data.
type Task struct {
	Accuracy         float64
	Iteration, Count int
	Turn             time.Duration

	// The worker changes these. Point is the walker's position evaluated, or nil; keeping it only saves an evaluation.
	Walker *Walker
	Point  *Point
	Draws  []Draw // one for each transition made
}

// NewWorker returns a Worker for a run of this job with these settings. It serves one goroutine at a time.
func NewWorker(job Job, settings Settings) (Worker, error) {
	settings.Threads, settings.Workers = 1, nil
	r, err := prepare(job, settings)
	if err != nil {
		return nil, err
	}
	return r.workers[0], nil
}

// Do implements [Worker].
func (k *worker) Do(ctx context.Context, task *Task) error {
	w, began := task.Walker, time.Now()
	k.setAccuracy(task.Accuracy)
	k.target.ctx, w.point = ctx, task.Point
	defer func() { k.target.ctx, task.Point = nil, w.point }()
	for n := range task.Count {
		before, stream := *w, *w.Stream // what a transition changes in place, it changes after its last evaluation
		info, err := k.move(w, task.Iteration+n)
		if err != nil {
			*w, *before.Stream = before, stream
			w.point = nil
			return err
		}
		task.Draws = append(task.Draws, Draw{X: slices.Clone(w.X), LogLik: w.LogLik, LogPrior: w.LogPrior, Info: info})
		if time.Since(began) > task.Turn {
			break
		}
	}
	return nil
}

// A cancellable target ends even a long transition within one evaluation.
type cancellable struct {
	Target
	ctx context.Context // of the task under way, or nil
}

func (t *cancellable) Eval(pt *Point, level Level) error {
	if err := t.ended(); err != nil {
		return err
	}
	return t.Target.Eval(pt, level)
}

func (t *cancellable) ended() error {
	if t.ctx == nil {
		return nil
	}
	return t.ctx.Err()
}
