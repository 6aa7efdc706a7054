package sampler

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/uqsa-go/uqsa-go/internal/cholesky"
)

// A worker is the scratch space of one goroutine. Any worker can advance any chain, with the same result.
type worker struct {
	job     *Job
	warmup  int
	windows []int

	target  Target
	kernel  Kernel
	scratch *Point
	factor  *cholesky.Factor
	step    []float64
}

func newWorker(job *Job, warmup int) *worker {
	target := job.NewTarget()
	n := target.Dim()
	return &worker{
		job: job, warmup: warmup, windows: windowEnds(warmup),
		target: target, kernel: job.NewKernel(n),
		scratch: NewPoint(n), factor: cholesky.New(n), step: make([]float64, n),
	}
}

// advance does the chain's next piece of work: a try at a start, or an iteration.
func (k *worker) advance(c *Chain) error {
	w := &c.Walker
	rng := w.Stream.Rand()
	if len(w.X) == 0 {
		return k.tryStart(c, rng)
	}
	if err := k.restore(w); err != nil {
		return fmt.Errorf("chain %d: %w", c.ID, err)
	}
	if c.Iteration < k.warmup {
		info, err := k.warm(w, c.Iteration, rng)
		if err != nil {
			return err
		}
		c.Warmup.record(info)
	} else {
		pt := w.point
		info, err := k.kernel.Step(k.target, pt, w.Beta, &w.Tuning, rng)
		if err != nil {
			return err
		}
		c.Sampling.record(info)
		c.Pending = append(c.Pending, Draw{X: slices.Clone(pt.X), LogLik: pt.LogLik, LogPrior: pt.LogPrior, Info: info})
	}
	copy(w.X, w.point.X)
	c.Iteration++
	return nil
}

// restore evaluates the walker's position, unless that is cached.
func (k *worker) restore(w *Walker) error {
	if w.point != nil {
		return nil
	}
	pt := NewPoint(len(w.X))
	copy(pt.X, w.X)
	ok, cause, err := Evaluate(k.target, pt, Metric)
	if err != nil {
		return err
	}
	if !ok {
		return fmt.Errorf("the saved position no longer evaluates: %s", cmp.Or(cause, "the density is 0"))
	}
	w.point = pt
	return nil
}

// warm makes the warm-up iteration with the given number, from 0.
func (k *worker) warm(w *Walker, iteration int, rng *rand.Rand) (Info, error) {
	common := len(k.windows) > 0 && iteration < k.windows[len(k.windows)-1]
	if common && w.Radius > 0 {
		return k.climb(w)
	}
	info, err := k.kernel.Step(k.target, w.point, w.Beta, &w.Tuning, rng)
	if err != nil {
		return info, err
	}
	w.Tuning.StepSize = w.Step.update(w.Tuning.StepSize, info.Prob-k.kernel.Acceptance())
	if iteration == k.warmup-1 {
		w.Tuning.StepSize = math.Exp(w.Step.MeanLog)
	}
	if !common {
		return info, nil
	}
	pt, ok := w.point, true
	if k.kernel.Level() < Metric {
		pt = k.scratch
		copy(pt.X, w.point.X)
		info.Evaluations++
		ok, _, err = Evaluate(k.target, pt, Metric)
	}
	if ok {
		w.Window.observe(pt, w.Beta)
	}
	return info, err
}
