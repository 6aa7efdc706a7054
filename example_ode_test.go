package uqsa_test

import (
	"context"
	"fmt"
	"log"

	"github.com/uqsa-go/uqsa-go/diagnostics"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/ode"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
	"github.com/uqsa-go/uqsa-go/sens"
	"github.com/uqsa-go/uqsa-go/smmala"
)

// logistic is the ode.System ẋ = r x (1 − x/k), with the parameters (r, k).
type logistic struct{ r, k float64 }

func (logistic) Dims() (states, params int) { return 1, 2 }

func (m logistic) Rate(dst []float64, _ float64, x []float64) { dst[0] = m.r * x[0] * (1 - x[0]/m.k) }

func (m logistic) Jacobian(dst []float64, _ float64, x []float64) { dst[0] = m.r * (1 - 2*x[0]/m.k) }

func (m logistic) ParamJacobian(dst []float64, _ int, _ float64, x []float64) {
	dst[0] = x[0] * (1 - x[0]/m.k)
	dst[1] = m.r * x[0] * x[0] / (m.k * m.k)
}

// newGrowthLikelihood compares the model with synthetic data: the solution for r = 0.8, k = 10 and x(0) = 0.5, to one decimal.
func newGrowthLikelihood() likelihood.Func {
	times, measured := []float64{1, 2, 3, 4, 6, 8, 12}, []float64{1.0, 2.1, 3.7, 5.6, 8.6, 9.7, 10.0}
	solver, backend := ode.NewSolver(), sens.NewForward()
	var trajectory ode.Trajectory
	var s sens.Matrix
	x := make([]float64, 1)

	return func(dst *likelihood.Result, theta []float64, _ sampler.Level) error {
		system := logistic{r: theta[0], k: theta[1]}
		if err := solver.Solve(&trajectory, system, 0, 12, []float64{0.5}, ode.Options{RTol: 1e-6}); err != nil {
			return err // the sampler rejects this point
		}
		s.Reset(system.Dims()) // S(0) = 0, since x(0) is known
		return backend.Propagate(&s, &trajectory, times, func(k int, s *sens.Matrix) {
			trajectory.Interpolate(x, times[k]-trajectory.Start)
			dst.AddNormal(measured[k], x[0], 0.2, s.Row(0))
		})
	}
}

// Estimate the parameters of an ODE that is written in Go.
func Example_handWrittenODE() {
	wide, err := prior.LogNormal(0, 2)
	if err != nil {
		log.Fatal(err)
	}
	parameters := []prior.Parameter{{Name: "r", Value: 1, Prior: wide}, {Name: "k", Value: 5, Prior: wide}}
	space, err := prior.NewSpace(parameters) // chains move in its unbounded coordinates
	if err != nil {
		log.Fatal(err)
	}
	start := make([]float64, space.Dim())
	space.Start(start)

	draws, err := sampler.Sample(context.Background(), sampler.Job{
		NewTarget: func() sampler.Target { return newGrowthLikelihood().Posterior(space) },
		NewKernel: func(dim int) sampler.Kernel { return smmala.New(dim, smmala.Blended) },
		Starts:    [][]float64{start},
	}, sampler.Settings{Seed: 1})
	if err != nil {
		log.Fatal(err)
	}

	for _, chain := range draws.Chains {
		for _, draw := range chain {
			space.Natural(draw.X, draw.X)
		}
	}
	for j, p := range parameters {
		s := diagnostics.Summarize(p.Name, draws.Column(j))
		fmt.Printf("%s = %.1f, converged: %v\n", s.Variable, s.Mean, sampler.Converged(s))
	}
	// Output:
	// r = 0.8, converged: true
	// k = 10.0, converged: true
}
