package uqsa_test

import (
	"context"
	"fmt"
	"log"

	"github.com/uqsa-go/uqsa-go/nuts"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// banana is the sampler.Target with x₁ ~ N(0, 1) and x₂ ~ N(x₁²/2, 1). The mean of x₂ is 1/2, and its variance 3/2.
type banana struct{}

func (banana) Dim() int { return 2 }

// Eval puts the whole density into the likelihood, and fills every level, since that costs little.
func (banana) Eval(pt *sampler.Point, _ sampler.Level) error {
	x1 := pt.X[0]
	r := pt.X[1] - x1*x1/2
	pt.LogLik = -(x1*x1 + r*r) / 2
	copy(pt.GradLik, []float64{-x1 + r*x1, -r})
	// Any positive semidefinite stand-in for −∇²log L will do, such as this Gauss-Newton matrix.
	copy(pt.Fisher, []float64{1 + x1*x1, -x1, -x1, 1})
	// A flat prior has no curvature, but the metric needs a positive floor.
	copy(pt.Curvature, []float64{1e-6, 1e-6})
	return nil
}

// Sample a density that has no ODE.
func Example_density() {
	draws, err := sampler.Sample(context.Background(), sampler.Job{
		NewTarget: func() sampler.Target { return banana{} },
		NewKernel: nuts.New,
	}, sampler.Settings{Draws: 20000, Seed: 1})
	if err != nil {
		log.Fatal(err)
	}
	s := draws.Summary(1)
	fmt.Printf("mean %.1f, sd %.1f, converged: %v\n", s.Mean, s.SD, sampler.Converged(s))
	// Output: mean 0.5, sd 1.2, converged: true
}
