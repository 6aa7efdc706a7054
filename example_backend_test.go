package uqsa_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"sync/atomic"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/infer"
	"github.com/uqsa-go/uqsa-go/ode"
	"github.com/uqsa-go/uqsa-go/sens"
)

// coarse is a sens.Backend that takes exponential steps on every third node of the solver's grid.
type coarse struct {
	steps sens.Backend
	calls *atomic.Int64
}

func (c coarse) Propagate(s *sens.Matrix, tr *ode.Trajectory, ts []float64, visit func(int, *sens.Matrix)) error {
	c.calls.Add(1)
	var times []float64
	var states [][]float64
	for k := 0; k < tr.Steps(); k += 3 {
		times, states = append(times, tr.Start+tr.Elapsed(k)), append(states, tr.State(k))
	}
	times, states = append(times, tr.End), append(states, tr.State(tr.Steps()))
	return c.steps.Propagate(s, ode.NewTrajectory(tr.System, times, states), ts, visit)
}

// Sample a problem with a sensitivity method of one's own. A rough one may slow the chains, but cannot change the posterior.
func Example_ownBackend() {
	in, err := formats.Load("models/enzyme/model.toml")
	if err != nil {
		log.Fatal(err)
	}
	out, err := os.MkdirTemp("", "enzyme")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(out) }()

	var calls atomic.Int64
	result, err := infer.Sample(context.Background(), in.Problem, infer.Settings{
		Out:        out,
		Seed:       1,
		Path:       "models/enzyme/model.toml",
		Backend:    "coarse",
		NewBackend: func() sens.Backend { return coarse{sens.NewExpMidpoint(), &calls} },
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Backend, "was used:", calls.Load() > 0)
	fmt.Println("converged:", result.Converged)
	fmt.Printf("%s is about %.0f\n", result.Summary[2].Variable, result.Summary[2].Median)
	// Output:
	// coarse was used: true
	// converged: true
	// kcat is about 2
}
