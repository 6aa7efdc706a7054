package nuts

import (
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/uqsa-go/uqsa-go/internal/cholesky"
	"github.com/uqsa-go/uqsa-go/internal/dense"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// An integrator follows Hamilton's equations. With M = LLᵀ, momenta and forces are kept multiplied by L⁻¹.
type integrator struct {
	target   sampler.Target
	beta     float64
	mass     *cholesky.Factor
	velocity []float64
}

// A phase is a position with its momentum.
type phase struct {
	point           *sampler.Point
	momentum, force []float64
}

func newPhase(n int) phase { return phase{sampler.NewPoint(n), make([]float64, n), make([]float64, n)} }

func (p *phase) set(from *phase) {
	copyPoint(p.point, from.point)
	copy(p.momentum, from.momentum)
	copy(p.force, from.force)
}

// copyPoint copies all but the Fisher information.
func copyPoint(to, from *sampler.Point) {
	copy(to.X, from.X)
	copy(to.GradLik, from.GradLik)
	copy(to.GradPrior, from.GradPrior)
	copy(to.Curvature, from.Curvature)
	to.LogLik, to.LogPrior, to.Fallback = from.LogLik, from.LogPrior, from.Fallback
}

// prepare factors M, or else takes the identity.
func (g *integrator) prepare(target sampler.Target, beta float64, tuning *sampler.Tuning) {
	g.target, g.beta = target, beta
	if len(tuning.Curvature) > 0 {
		g.mass.SetDiagonal(1, tuning.Curvature)
		g.mass.Add(-1, tuning.Relief)
		if g.mass.Add(beta, tuning.Fisher); g.mass.Factorize() {
			return
		}
	}
	for i := range g.velocity {
		g.velocity[i] = 1
	}
	g.mass.SetDiagonal(1, g.velocity)
}

// launch puts p at the given point, with a random momentum.
func (g *integrator) launch(p *phase, at *sampler.Point, rng *rand.Rand) {
	copyPoint(p.point, at)
	g.findForce(p)
	for i := range p.momentum {
		p.momentum[i] = rng.NormFloat64()
	}
}

// findForce takes no force where the gradient is not finite. Any function of the position alone keeps the kernel exact.
func (g *integrator) findForce(p *phase) {
	floats.AddScaledTo(p.force, p.point.GradPrior, g.beta, p.point.GradLik)
	if g.mass.Solve(p.force); !dense.Finite(p.force) {
		clear(p.force)
		p.point.Fallback = true
	}
}

// leapfrog takes one step. Its results are those of sampler.Evaluate.
func (g *integrator) leapfrog(p *phase, step float64) (ok bool, cause string, err error) {
	floats.AddScaled(p.momentum, step/2, p.force)
	copy(g.velocity, p.momentum)
	g.mass.SolveTransposed(g.velocity)
	floats.AddScaled(p.point.X, step, g.velocity)
	if ok, cause, err = sampler.Evaluate(g.target, p.point, sampler.Gradient); ok {
		g.findForce(p)
		floats.AddScaled(p.momentum, step/2, p.force)
	}
	return ok, cause, err
}

func (g *integrator) hamiltonian(p *phase) float64 {
	return floats.Dot(p.momentum, p.momentum)/2 - p.point.LogDensity(g.beta)
}

// Rough implements sampler.Prober. It follows a few paths with the tuned step and with half of it. The energy error of
// the integrator falls fourfold; that of a wrong gradient or of a noisy density does not fall.
func (k *kernel) Rough(target sampler.Target, at *sampler.Point, beta float64, tuning *sampler.Tuning, rng *rand.Rand) (rough bool, evaluations int, err error) {
	const paths, steps, leastRatio = 3, 8, 0.6
	k.prepare(target, beta, tuning)
	start, end := &k.ends[0], &k.ends[1]
	for range paths {
		k.launch(start, at, rng)
		var squares [2]float64
		for halved := range squares {
			end.set(start)
			for n := range steps << halved {
				evaluations++
				if ok, _, err := k.leapfrog(end, tuning.StepSize/float64(1+halved)); !ok {
					return false, evaluations, err
				}
				if n&halved == halved {
					squares[halved] += math.Pow(k.hamiltonian(end)-k.hamiltonian(start), 2)
				}
			}
		}
		// An unstable step gives errors that are huge at both sizes.
		if !(squares[1] > leastRatio*leastRatio*squares[0] && squares[0] < 1e6) {
			return false, evaluations, nil
		}
	}
	return true, evaluations, nil
}
