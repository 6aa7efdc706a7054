package sampler

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const maxStartsTried = 100

// dispersion is the distance of successive tries from the start, in units of Job.Spread.
// A start beside a region that fails needs nearer tries, and one inside it farther ones.
var dispersion = [...]float64{0.3, 0.3, 0.3, 0.3, 0.1, 0.03, 1, 0.003, 2, 1e-4}

// tryStart draws one point around the chain's start, and keeps it if it evaluates.
func (k *worker) tryStart(c *Chain, rng *rand.Rand) error {
	w, job := &c.Walker, k.job
	pt := NewPoint(k.target.Dim())
	scale := dispersion[w.StartsTried%len(dispersion)]
	for i, centre := range job.Starts[(c.ID-1)%len(job.Starts)] {
		pt.X[i] = centre + scale*job.Spread[i]*rng.NormFloat64()
	}
	w.StartsTried++
	c.Warmup.Evaluations++
	ok, cause, err := Evaluate(k.target, pt, Metric)
	switch {
	case err != nil:
		return err
	case ok:
		w.point, w.X = pt, slices.Clone(pt.X)
	case w.StartsTried >= maxStartsTried:
		return fmt.Errorf("chain %d found no start: none of %d points around the starting values could be evaluated (the last: %s)",
			c.ID, w.StartsTried, cmp.Or(cause, "the density is 0"))
	}
	return nil
}

// climb takes one Levenberg-Marquardt step uphill, within a trust region measured in prior widths.
// A Markov kernel needs thousands of steps to cross what this does in ten. Climbing ends at the
// edge of the typical set, where gᵀG⁻¹g ≈ n, so that the chains stay apart.
func (k *worker) climb(w *Walker) (Info, error) {
	cur, next := w.point, k.scratch
	gain, _ := k.dampedStep(cur, w.Beta, 0)
	if cur.Fallback || !(gain > float64(len(cur.X))) {
		w.Radius = 0
		return Info{}, nil
	}
	length := math.Inf(1)
	for damping := 0.0; length > w.Radius; damping = max(1, 4*damping) {
		gain, length = k.dampedStep(cur, w.Beta, damping)
	}
	if !(gain > 0.01) {
		w.Radius = 0
		return Info{}, nil
	}
	floats.AddTo(next.X, cur.X, k.step)
	ok, cause, err := Evaluate(k.target, next, Metric)
	info := Info{Evaluations: 1, Failure: cause}
	if ok && !next.Fallback && next.LogDensity(w.Beta) > cur.LogDensity(w.Beta)+0.1*gain {
		*cur, *next = *next, *cur
		w.Radius, info.Accepted = max(w.Radius, 2*length), true
	} else {
		w.Radius = length / 3
	}
	return info, err
}

// dampedStep sets k.step to δ = (G + damping·C)⁻¹g, where C is the prior's curvature.
// It returns gᵀδ and √(δᵀCδ), or NaNs if there is no such step.
func (k *worker) dampedStep(pt *Point, beta, damping float64) (gain, length float64) {
	k.factor.SetDiagonal(1+damping, pt.Curvature)
	k.factor.Add(beta, pt.Fisher)
	if !k.factor.Factorize() {
		return math.NaN(), math.NaN()
	}
	floats.AddScaledTo(k.step, pt.GradPrior, beta, pt.GradLik)
	k.factor.Solve(k.step)
	gain = floats.Dot(k.step, k.step)
	k.factor.SolveTransposed(k.step)
	for i, d := range k.step {
		length += d * d * pt.Curvature[i]
	}
	return gain, math.Sqrt(length)
}
