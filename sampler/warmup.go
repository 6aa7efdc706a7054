package sampler

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

// DefaultWarmup returns a number of warm-up iterations that suits a kernel and dim parameters.
// A kernel that needs no metric of its points takes many steps in each transition, and so needs few of those.
func DefaultWarmup(kernel Kernel, dim int) int {
	if kernel.Level() < Metric {
		return 200
	}
	return min(1000+25*dim, 3000)
}

// windowEnds returns the iterations at which the chains pool their metrics. Each window starts
// afresh, so the transient is forgotten. The last one ends the common stage: from there on
// the chains do not communicate, and only tune their step sizes.
func windowEnds(warmup int) []int {
	const shortest = 5
	var ends []int
	previous := 0
	for _, percent := range []int{4, 10, 20, 35, 70} {
		if end := warmup * percent / 100; end-previous >= shortest {
			ends, previous = append(ends, end), end
		}
	}
	return ends
}

// A StepAdapter moves log ε by stochastic approximation until acceptance meets its target.
type StepAdapter struct {
	Count   int
	MeanLog float64 // of ε, with weights that grow with Count
	// Probed is the ε at which a Prober was last asked. Floor, if not 0, is the ε below which it saw no gain.
	Probed, Floor float64
}

// These limits keep ε finite when every proposal is rejected, or every one accepted.
const minStep, maxStep = 1e-9, 1e2

// update returns the step size to follow step, given by how much acceptance exceeded its target.
func (a *StepAdapter) update(step, excess float64) float64 {
	a.Count++
	gain := 2 * math.Pow(float64(a.Count+5), -0.6)
	step = min(max(step*math.Exp(gain*excess), minStep, a.Floor), maxStep)
	a.MeanLog += (math.Log(step) - a.MeanLog) * 2 / float64(a.Count+1)
	return step
}

// A Window holds the means over a walker's points since metrics were last pooled.
type Window struct {
	Count             int
	LogDensity        float64
	Fisher, Curvature []float64
	// Mean and Covariance are of the points themselves. Only a [Shaper] has them.
	Mean, Covariance []float64
}

func (w *Window) observe(pt *Point, beta float64, withMoments bool) {
	one := Window{Count: 1, LogDensity: pt.LogDensity(beta), Fisher: pt.Fisher, Curvature: pt.Curvature}
	if withMoments {
		one.Mean = pt.X
	}
	if !pt.Fallback && finite(pt.Fisher) && finite(pt.Curvature) {
		w.merge(one)
	}
}

func (w *Window) merge(other Window) {
	if w.Count == 0 {
		w.Fisher, w.Curvature = make([]float64, len(other.Fisher)), make([]float64, len(other.Curvature))
		w.Mean, w.Covariance = make([]float64, len(other.Mean)), make([]float64, len(other.Mean)*len(other.Mean))
	}
	w.Count += other.Count
	weight := float64(other.Count) / float64(w.Count)
	w.LogDensity += weight * (other.LogDensity - w.LogDensity)
	for k, n := 0, len(w.Mean); k < n*n; k++ {
		i, j := k/n, k%n
		w.Covariance[k] = (1 - weight) * (w.Covariance[k] + weight*(other.Mean[i]-w.Mean[i])*(other.Mean[j]-w.Mean[j]))
	}
	for k, v := range other.Covariance {
		w.Covariance[k] += weight * v
	}
	for i, v := range other.Mean {
		w.Mean[i] += weight * (v - w.Mean[i])
	}
	for i, v := range other.Fisher {
		w.Fisher[i] += weight * (v - w.Fisher[i])
	}
	for i, v := range other.Curvature {
		w.Curvature[i] += weight * (v - w.Curvature[i])
	}
}

func finite(v []float64) bool {
	sum := floats.Sum(v)
	return !math.IsNaN(sum) && !math.IsInf(sum, 0)
}
