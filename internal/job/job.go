// Package job holds what the commands that run chains have in common: it
// turns a problem into a job for the sampler, and finds a folder for the results.
package job

import (
	"math"

	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/internal/suggest"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
	"github.com/uqsa-go/uqsa-go/smmala"
)

// A Posterior is a compiled problem that can be sampled, with its unbounded coordinates.
type Posterior struct {
	Compiled *likelihood.Compiled
	Space    *prior.Space
}

// NewPosterior checks that p has unknowns, priors and data. The path is only for messages.
func NewPosterior(p *likelihood.Problem, path string) (*Posterior, error) {
	compiled, err := likelihood.Compile(p)
	if err != nil {
		return nil, err
	}
	var faults input.List
	if len(p.Parameters) == 0 {
		faults.Addf(input.Pos{File: path}, "there is nothing to sample: declare the unknowns under [parameters]")
	}
	if !hasData(p) {
		faults.Addf(input.Pos{File: path}, `there are no measurements, so there is no posterior to sample: name a table with data = "data.csv"`)
	}
	space, err := prior.NewSpace(p.Parameters)
	faults.Add(err)
	if err := faults.Err(); err != nil {
		return nil, err
	}
	return &Posterior{Compiled: compiled, Space: space}, nil
}

func hasData(p *likelihood.Problem) bool {
	for _, run := range p.Runs {
		for _, m := range run.Measurements {
			if !math.IsNaN(m.Value) {
				return true
			}
		}
	}
	return false
}

// Target returns a new target, for one goroutine.
func (p *Posterior) Target(options likelihood.Options) sampler.Target {
	return likelihood.NewPosterior(p.Compiled.NewEvaluator(options), p.Space)
}

// Job returns a job that starts around the parameters' own values.
func (p *Posterior) Job(options likelihood.Options, newKernel func(dim int) sampler.Kernel) sampler.Job {
	start := make([]float64, p.Space.Dim())
	p.Space.Start(start)
	return sampler.Job{
		NewTarget: func() sampler.Target { return p.Target(options) },
		NewKernel: newKernel,
		Starts:    [][]float64{start},
		Spread:    p.Space.Spread(),
	}
}

// Kernel returns the constructor of the kernel with these names, or an input error.
func Kernel(method, metric string) (func(dim int) sampler.Kernel, error) {
	if method != "smmala" {
		return nil, input.Errorf(input.Pos{}, "method %q is not available; use \"smmala\"", method)
	}
	m, ok := map[string]smmala.Metric{"blended": smmala.Blended, "fisher": smmala.Fisher}[metric]
	if !ok {
		return nil, input.Errorf(input.Pos{}, "unknown metric %q%s", metric, suggest.Nearest(metric, []string{"blended", "fisher"}))
	}
	return func(dim int) sampler.Kernel { return smmala.New(dim, m) }, nil
}
