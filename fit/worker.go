package fit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/uqsa-go/uqsa-go/sampler"
)

// roundEvaluations is what one climb may spend in one round.
const roundEvaluations = 12

// A precision says when a climb has converged: when a step promises, or a whole round gains, less than this.
type precision struct{ step, round float64 }

var roughly, exactly = precision{0.01, 0.1}, precision{1e-9, 1e-4}

// A worker performs tasks on one thread. Nothing in it outlives a task but scratch space.
type worker struct {
	job          *Job
	exact, rough sampler.Target
	model        *quadratic
	trial, retry *sampler.Point

	// Of the task at hand:
	ctx         context.Context
	target      sampler.Target
	evaluations int
	failure     string
	err         error
}

func newWorker(job *Job) *worker {
	n := len(job.Start)
	w := &worker{job: job, exact: job.NewTarget(), model: newQuadratic(job), trial: sampler.NewPoint(n), retry: sampler.NewPoint(n)}
	w.rough = w.exact
	if job.NewRoughTarget != nil {
		w.rough = job.NewRoughTarget()
	}
	return w
}

// do performs a task. If ctx ends, the outcome is as far as it came.
func (w *worker) do(ctx context.Context, task Task) (Outcome, error) {
	w.ctx, w.target, w.evaluations, w.err = ctx, w.rough, 0, nil
	goal := roughly
	if task.Exact {
		w.target, goal = w.exact, exactly
		goal.round *= float64(task.Climb.Rounds * task.Climb.Rounds) // where F is far from the Hessian, the last digits come slowly
	}
	out := Outcome{Climb: task.Climb}
	pt := w.pointAt(task.Climb.X)
	switch c := &out.Climb; {
	case pt == nil:
		out.Failure = w.failure
	case task.To != nil:
		out.Linked = w.linked(pt, w.pointAt(task.To))
	default:
		before := pt.LogDensity(1)
		c.Converged = w.ascend(pt, &c.Radius, ascent{budget: roundEvaluations, tolerance: goal.step, enough: math.Inf(1)})
		c.Converged = w.err == nil && (c.Converged || c.Rounds > 0 && pt.LogDensity(1)-before < goal.round)
		c.X, c.LogLik, c.LogPrior, c.LogMass = slices.Clone(pt.X), pt.LogLik, pt.LogPrior, w.model.logMass(pt)
		c.Rounds, c.Found = c.Rounds+1, max(c.Found, 1)
	}
	out.Evaluations = w.evaluations
	return out, w.err
}

// pointAt returns a new evaluated point, or nil if x has no density.
func (w *worker) pointAt(x []float64) *sampler.Point {
	pt := sampler.NewPoint(len(x))
	copy(pt.X, x)
	if !w.evaluate(pt) {
		return nil
	}
	return pt
}

// evaluate reports whether pt has a finite density. After an error, which w keeps, no point has.
func (w *worker) evaluate(pt *sampler.Point) (ok bool) {
	if w.err = cmp.Or(w.err, w.ctx.Err()); w.err != nil {
		return false
	}
	w.evaluations++
	ok, w.failure, w.err = sampler.Evaluate(w.target, pt, sampler.Metric)
	w.failure = cmp.Or(w.failure, "the density is zero")
	return ok
}

// An ascent says how far to climb.
type ascent struct {
	budget    int       // evaluations
	tolerance float64   // the least gain that a step must promise
	enough    float64   // the log density at which to stop
	across    []float64 // if set, steps are orthogonal to this
}

// maxRadius keeps the trust region finite.
const maxRadius = 1e6

// ascend moves pt uphill by Levenberg-Marquardt steps, and reports whether it has converged.
//
// A straight step leaves a curved valley. So a step that gains too little is followed by a second
// from where it landed, which falls back into the valley, and the two are judged together.
func (w *worker) ascend(pt *sampler.Point, radius *float64, a ascent) (converged bool) {
	for limit := w.evaluations + a.budget; w.evaluations < limit && w.err == nil && pt.LogDensity(1) < a.enough; {
		promised, length := w.model.step(w.trial.X, pt, *radius, a.across)
		if !(promised > a.tolerance) && (length < *radius/2 || !(promised > a.tolerance/100)) {
			return true
		}
		gain := w.gain(w.trial, pt)
		if gain < promised/4 && !math.IsInf(gain, -1) {
			if more, _ := w.model.step(w.retry.X, w.trial, length/2, a.across); gain+more > promised/4 {
				if second := w.gain(w.retry, pt); second > gain {
					w.trial, w.retry, gain = w.retry, w.trial, second
				}
			}
		}
		switch {
		case gain > promised*0.6:
			*radius = min(max(*radius, 2*length), maxRadius)
		case gain <= 0:
			*radius = length / 3
		case gain < promised/4:
			*radius = length / 2
		}
		if gain > 0 {
			*pt, *w.trial = *w.trial, *pt
		}
	}
	return false
}

// gain evaluates to, and returns its log density less that of from. It is −Inf where no climb could go on.
func (w *worker) gain(to, from *sampler.Point) float64 {
	if !w.evaluate(to) || to.Fallback && !from.Fallback {
		return math.Inf(-1)
	}
	return to.LogDensity(1) - from.LogDensity(1)
}
