package fit

import (
	"cmp"

	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// Unbounded returns the job of finding the modes of the posterior in the coordinates of space, where chains move.
// The options are those of the polish.
func Unbounded(compiled *likelihood.Compiled, space *prior.Space, options likelihood.Options) Job {
	job := Job{Start: make([]float64, space.Dim()), Spread: space.Spread(), FromUniform: space.FromUniform}
	space.Start(job.Start)
	job.setTargets(compiled, options, func(e *likelihood.Evaluator) sampler.Target { return likelihood.NewPosterior(e, space) })
	return job
}

func (j *Job) setTargets(compiled *likelihood.Compiled, exact likelihood.Options, wrap func(*likelihood.Evaluator) sampler.Target) {
	exact.Threads = 1
	rough := roughOptions(compiled, exact)
	j.NewTarget = func() sampler.Target { return wrap(compiled.NewEvaluator(exact)) }
	j.NewRoughTarget = func() sampler.Target { return wrap(compiled.NewEvaluator(rough)) }
}

// roughOptions returns the loosest tolerance that, at the parameters' own values, moves all predictions
// together by less than the noise of one, and a budget of steps far above what a solve needs there.
func roughOptions(compiled *likelihood.Compiled, exact likelihood.Options) likelihood.Options {
	const leastSteps, stepMargin = 2000, 5
	theta := prior.Thetas(compiled.Problem().Parameters)
	rough, tightest := exact, cmp.Or(exact.RTol, 1e-8)
	reference, err := compiled.NewEvaluator(exact).Eval(theta, sampler.Value)
	if err != nil {
		rough.RTol = max(tightest, 1e-6)
		return rough
	}
	for _, rtol := range []float64{1e-3, 1e-4, 1e-5, 1e-6, 1e-7, tightest} {
		rough.RTol = max(rtol, tightest)
		res, err := compiled.NewEvaluator(rough).Eval(theta, sampler.Value)
		if err == nil && squaredError(res, reference) <= 0.25 {
			rough.MaxSteps = cmp.Or(exact.MaxSteps, max(leastSteps, stepMargin*res.Steps))
			break
		}
	}
	return rough
}

func squaredError(res, reference *likelihood.Result) float64 {
	sum := 0.0
	for i, h := range reference.Predicted {
		if sd := reference.SD[i]; sd > 0 {
			z := (res.Predicted[i] - h) / sd
			sum += z * z
		}
	}
	return sum
}
