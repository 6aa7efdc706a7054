package job

import (
	"cmp"
	"context"
	"slices"

	"github.com/uqsa-go/uqsa-go/fit"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// leastWeight is the share of the mass from which a mode counts.
const leastWeight = 0.01

// A Search is what the start search has found. It is plain data.
type Search struct {
	Modes     []Mode // those that hold mass, the heaviest first
	Starts    int
	Confirmed bool // see [fit.Result]
}

// A Mode is a mode in the sampler's coordinates.
type Mode struct {
	fit.Mode
	Weight float64
	Metric []float64 // F + C there, by rows
}

// Distance returns (x − m)ᵀ(F + C)(x − m).
func (m *Mode) Distance(x []float64) float64 {
	sum := 0.0
	for i := range x {
		row := 0.0
		for j, g := range m.Metric[i*len(x):][:len(x)] {
			row += g * (x[j] - m.X[j])
		}
		sum += row * (x[i] - m.X[i])
	}
	return sum
}

// Search looks for the modes that hold mass. If ctx ends first, it returns the best point so far with ctx's error.
// It always uses the forward backend and a tight rtol, since errors of either would pass for modes.
func (p *Plan) Search(ctx context.Context, seed uint64, progress func(done, total int)) (*Search, error) {
	options := p.Options()
	options.Backend, options.Adjoint, options.RTol = nil, false, min(options.RTol, DefaultRTol)
	settings := fit.Settings{Seed: seed, Threads: p.Threads}
	if progress != nil {
		settings.AfterRound = func(s *fit.State) error {
			progress(max(0, s.Starts-len(s.Active)), max(s.Starts, s.Planned))
			return nil
		}
	}
	found, err := fit.Find(ctx, fit.Unbounded(p.Posterior.Compiled, p.Posterior.Space, options), settings)
	if found == nil || len(found.Modes) == 0 {
		return &Search{}, err
	}
	search := &Search{Starts: found.Starts, Confirmed: found.Confirmed}
	target, shares := p.Posterior.Target(options), found.Shares()
	for k, m := range found.Modes {
		if shares[k] >= min(leastWeight, slices.Max(shares)) {
			search.Modes = append(search.Modes, Mode{Mode: m, Weight: shares[k], Metric: metricAt(target, m.X)})
		}
	}
	slices.SortStableFunc(search.Modes, func(a, b Mode) int { return cmp.Compare(b.Weight, a.Weight) })
	return search, err
}

// metricAt returns F + C, or C alone where F is unknown.
func metricAt(target sampler.Target, x []float64) []float64 {
	pt := sampler.NewPoint(len(x))
	copy(pt.X, x)
	_ = target.Eval(pt, sampler.Metric) // a failure leaves F at 0
	for i, c := range pt.Curvature {
		pt.Fisher[i*len(x)+i] += c
	}
	return pt.Fisher
}
