package uqsa_test

import (
	"context"
	"fmt"
	"log"
	"os"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/infer"
)

// Sample a problem file into a run folder, as the sample command does. The data are synthetic.
func Example_problemFile() {
	in, err := formats.Load("models/enzyme/model.toml")
	if err != nil {
		log.Fatal(err)
	}
	out, err := os.MkdirTemp("", "enzyme")
	if err != nil {
		log.Fatal(err)
	}
	defer func() { _ = os.RemoveAll(out) }()

	result, err := infer.Sample(context.Background(), in.Problem, infer.Settings{Out: out, Seed: 1, Path: "models/enzyme/model.toml"})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("converged:", result.Converged) // if not, see result.Verdict and result.Advice
	for _, s := range result.Summary {
		if s.Variable == "kcat" {
			fmt.Printf("kcat is about %.0f\n", s.Median)
		}
	}
	// Output:
	// converged: true
	// kcat is about 2
}
