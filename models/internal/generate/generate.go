package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
)

const seed = 1

// stream returns the random numbers for one purpose, so that changing a design leaves its priors as they are.
func (d design) stream(purpose string) *rand.Rand {
	return rand.New(rand.NewChaCha8(sha256.Sum256(fmt.Append(nil, seed, "/", d.name, "/", purpose))))
}

// generate returns the model.toml and data.csv of the example in dir.
func (d design) generate(dir string) (model, data []byte, err error) {
	if model, err = os.ReadFile(filepath.Join(dir, "model.toml")); err != nil {
		return nil, nil, err
	}
	p, err := loadWithoutData(model)
	if err != nil {
		return nil, nil, err
	}
	if p.Parameters, _, err = formats.ReadValues(filepath.Join(dir, "truth.csv"), p.Parameters); err != nil {
		return nil, nil, err
	}
	if d.drawPriors {
		if model, err = drawPriors(model, p.Parameters, d.stream("priors")); err != nil {
			return nil, nil, err
		}
	}
	data, err = d.measure(p, d.stream("noise"))
	return model, data, err
}

// loadWithoutData reads a model whose data file may be missing or stale.
func loadWithoutData(model []byte) (*likelihood.Problem, error) {
	dir, err := os.MkdirTemp("", "uqsa-generate")
	if err != nil {
		return nil, err
	}
	defer os.RemoveAll(dir) //nolint:errcheck // a temporary folder
	path := filepath.Join(dir, "model.toml")
	if err := os.WriteFile(path, bytes.Replace(model, []byte(`data = "data.csv"`), nil, 1), 0o666); err != nil {
		return nil, err
	}
	in, err := formats.Load(path)
	if err != nil {
		return nil, err
	}
	return in.Problem, nil
}

// drawPriors rewrites each parameter's line with a new prior centre, which is also its value.
// The truth is then a draw from the prior, so posterior intervals are calibrated.
func drawPriors(model []byte, truth []prior.Parameter, rng *rand.Rand) ([]byte, error) {
	for _, p := range truth {
		line := regexp.MustCompile(`(?m)^(` + regexp.QuoteMeta(p.Name) + ` *= )\{.*"log10normal\([^,]+, ([0-9.]+)\)" \}`)
		match := line.FindSubmatch(model)
		if match == nil {
			return nil, fmt.Errorf("%s has no log10normal prior to draw", p.Name)
		}
		sd, err := strconv.ParseFloat(string(match[2]), 64)
		if err != nil {
			return nil, err
		}
		centre := math.Round(100*(math.Log10(p.Value)+sd*rng.NormFloat64())) / 100
		model = line.ReplaceAllLiteral(model, fmt.Appendf(nil, `%s{ value = %g, scale = "log10", prior = "log10normal(%.2f, %g)" }`,
			match[1], round(math.Pow(10, centre), 4), centre, sd))
	}
	return model, nil
}

// measure simulates every observable at the parameters' values, adds noise, and returns a wide table.
func (d design) measure(p *likelihood.Problem, rng *rand.Rand) ([]byte, error) {
	table := []byte("experiment,time")
	var columns []string
	var sds []float64
	for _, o := range p.Observables {
		sd, err := noiseScale(o, p.Parameters)
		if err != nil {
			return nil, err
		}
		table, columns, sds = fmt.Append(table, ",", o.Name), append(columns, o.Name), append(sds, sd)
	}
	sim, err := likelihood.NewSimulator(p, columns, likelihood.Options{RTol: 1e-10, ATol: 1e-12})
	if err != nil {
		return nil, err
	}
	for r, run := range p.Runs {
		times := d.times[run.ID]
		if len(times) == 0 {
			return nil, fmt.Errorf("the design has no times for experiment %s", run.ID)
		}
		values, err := sim.Values(r, prior.Thetas(p.Parameters), times)
		if err != nil {
			return nil, err
		}
		for k, t := range times {
			table = fmt.Appendf(table, "\n%s,%g", run.ID, t)
			for j, o := range p.Observables {
				table = fmt.Appendf(table, ",%g", round(perturb(values[k][j], o.Transform, sds[j]*rng.NormFloat64()), 4))
			}
		}
	}
	return append(table, '\n'), nil
}

// noiseScale returns the sd of an observable's normal noise, which must be a number or a parameter.
func noiseScale(o likelihood.Observable, params []prior.Parameter) (float64, error) {
	if o.Noise == likelihood.Normal && o.SD != nil {
		if sd, ok := o.SD.Constant(); ok {
			return sd, nil
		}
		if i := slices.IndexFunc(params, func(p prior.Parameter) bool { return p.Name == o.SD.String() }); i >= 0 {
			return params[i].Value, nil
		}
	}
	return 0, fmt.Errorf("%s needs normal or lognormal noise whose sd is a number or a parameter", o.Name)
}

// perturb adds noise to h on the scale of the transformation.
func perturb(h float64, transform likelihood.Transform, noise float64) float64 {
	switch transform {
	case likelihood.Ln:
		return h * math.Exp(noise)
	case likelihood.Log10:
		return h * math.Pow(10, noise)
	default:
		return h + noise
	}
}
