package likelihood_test

import (
	"fmt"
	"testing"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/internal/testenv"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// BenchmarkPublished times one evaluation at each level. Run it under each UQSA_CPU to compare the paths.
func BenchmarkPublished(b *testing.B) {
	for _, name := range []string{"AKAP79", "CaMKIIs"} {
		in, err := formats.Load(testenv.Data(b, "uqsa/"+name))
		if err != nil {
			b.Fatal(err)
		}
		c, err := likelihood.Compile(in.Problem)
		if err != nil {
			b.Fatal(err)
		}
		e, theta := c.NewEvaluator(likelihood.Options{RTol: 1e-5, ATol: 1e-6, Adjoint: true}), prior.Thetas(in.Problem.Parameters)
		for level, label := range []string{"state", "adjoint", "fisher"} {
			b.Run(fmt.Sprint(name, "/", label), func(b *testing.B) {
				b.ReportAllocs()
				steps := 0
				for b.Loop() {
					res, err := e.Eval(theta, sampler.Level(level))
					if err != nil {
						b.Fatal(err)
					}
					steps = res.Steps
				}
				b.ReportMetric(float64(steps), "steps")
			})
		}
	}
}
