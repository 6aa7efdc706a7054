package sampler

import (
	"context"
	"math"
	"slices"
)

// typicalPerChain is how many points each chain sets aside in a window, for Job.Calibrate.
const typicalPerChain, mostTypical = 6, 24

// isTypical picks iterations evenly from the later part of each window.
func (k *worker) isTypical(iteration int) bool {
	start := 0
	for _, end := range k.windows {
		if iteration < end {
			gap, left := max(1, (end-start)/(typicalPerChain+2)), end-1-iteration
			return k.job.Calibrate != nil && left%gap == 0 && left/gap < typicalPerChain
		}
		start = end
	}
	return false
}

// endWindow lets the chains share what they have learnt: the accuracy, the metrics and the ladder.
// If ctx ends first it changes nothing, so that a resumed run does it again.
func (r *Run) endWindow(ctx context.Context) error {
	s := r.state
	if err := r.calibrate(ctx); err != nil {
		return err
	}
	if s.Pooled++; s.Chains[0].Ladder != nil && s.Pooled < len(r.windows) { // the last window only measures the final rungs
		tuneLadder(s.Chains)
	}
	shaper, _ := r.workers[0].kernel.(Shaper)
	walkers := make([]*Walker, len(s.Chains))
	for rung := range s.Chains[0].rungs() {
		for i, c := range s.Chains {
			walkers[i], c.Typical = c.rung(rung), nil
		}
		poolMetrics(walkers, r.dim, shaper)
	}
	return nil
}

func (r *Run) calibrate(ctx context.Context) error {
	s, job := r.state, r.workers[0].job
	var typical [][]float64
	for back := 1; back <= typicalPerChain; back++ {
		for _, c := range s.Chains {
			if back <= len(c.Typical) && len(typical) < mostTypical {
				typical = append(typical, slices.Clone(c.Typical[len(c.Typical)-back]))
			}
		}
	}
	if len(typical) == 0 {
		return nil
	}
	accuracy, err := job.Calibrate(ctx, typical, s.Accuracy)
	if err != nil || accuracy == s.Accuracy {
		return err
	}
	s.Accuracy = accuracy
	for _, k := range r.workers {
		k.setAccuracy(accuracy)
	}
	for _, c := range s.Chains {
		for rung := range c.rungs() {
			c.rung(rung).point = nil
		}
	}
	return nil
}

// poolMetrics ends a window. The walkers that have reached the best one's level of log density
// share their mean metric. One that lags, or sits in a poor mode, keeps its own and spoils no other.
func poolMetrics(walkers []*Walker, dim int, shaper Shaper) {
	best := math.Inf(-1)
	for _, w := range walkers {
		if w.Window.Count > 0 {
			best = max(best, w.Window.LogDensity)
		}
	}
	// The log density of a Gaussian has standard deviation √(n/2) over its typical set.
	level := best - 5 - 4*math.Sqrt(float64(dim)/2)
	var pooled Window
	for _, w := range walkers {
		if w.Window.Count > 0 && w.Window.LogDensity >= level {
			pooled.merge(w.Window)
		}
	}
	for _, w := range walkers {
		source := pooled
		if w.Window.Count > 0 && w.Window.LogDensity < level {
			source = w.Window
		}
		if source.Count > 0 {
			w.Tuning.Fisher, w.Tuning.Curvature = source.Fisher, source.Curvature
			if shaper != nil {
				shaper.Shape(&w.Tuning, w.Beta, source.Covariance, source.Count)
			}
		}
		w.Window, w.Step = Window{}, StepAdapter{}
	}
}
