package sampler

import (
	"context"
	"slices"
)

// typicalPerChain is how many points each chain sets aside in a window, for Job.Calibrate.
const typicalPerChain, mostTypical = 6, 24

// isTypical picks iterations evenly from the later part of each window.
func (r *Run) isTypical(iteration int) bool {
	start := 0
	for _, end := range r.windows {
		if iteration < end {
			gap, left := max(1, (end-start)/(typicalPerChain+2)), end-1-iteration
			return r.job.Calibrate != nil && left%gap == 0 && left/gap < typicalPerChain
		}
		start = end
	}
	return false
}

// calibrateAtStarts spares the first window the cost of Job.Accuracy, where the chains start among typical points.
func (r *Run) calibrateAtStarts(ctx context.Context) error {
	s := r.state
	if s.Calibrated || s.iteration() > 0 || !r.job.AtModes || r.job.Calibrate == nil || len(r.windows) == 0 {
		return nil
	}
	typical := slices.Clone(r.job.Starts)
	for _, c := range s.Chains {
		typical = append(typical, slices.Clone(c.Walker.X))
	}
	err := r.calibrate(ctx, typical[:min(len(typical), mostTypical)])
	s.Calibrated = err == nil
	return err
}

func (r *Run) calibrateAtTypical(ctx context.Context) error {
	s := r.state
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
	return r.calibrate(ctx, typical)
}

func (r *Run) calibrate(ctx context.Context, typical [][]float64) error {
	s := r.state
	accuracy, err := r.job.Calibrate(ctx, typical, s.Accuracy)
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
