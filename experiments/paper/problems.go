package main

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/uqsa-go/uqsa-go/formats/native"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/models"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sens"
)

var (
	paperTolerance = likelihood.Options{RTol: 1e-5, ATol: 1e-6}
	tightTolerance = likelihood.Options{RTol: 1e-11, ATol: 1e-13}
)

// A study is one of the paper's models on the time span [0, end].
type study struct {
	title, example string
	end            float64
}

var (
	pka    = study{"PKA", "pka", 600}
	camkii = study{"CaMKII", "camkii", 600}
	chua   = study{"Chua", "chua", 10}
)

func (s study) load() (*likelihood.Problem, error) {
	text, err := exampleFile(s.example, "paper.toml")
	if err != nil {
		return nil, err
	}
	return parseModel(text)
}

func exampleFile(example, file string) (string, error) {
	for _, e := range models.Examples() {
		if e.Name == example {
			text, err := fs.ReadFile(e.Files, file)
			return string(text), err
		}
	}
	return "", fmt.Errorf("no example is named %q", example)
}

// parseModel reads the text of a model.toml that names no data.
func parseModel(text string) (*likelihood.Problem, error) {
	dir, err := os.MkdirTemp("", "uqsa-paper")
	if err != nil {
		return nil, err
	}
	defer func() { _ = os.RemoveAll(dir) }()
	path := filepath.Join(dir, "model.toml")
	if err := os.WriteFile(path, []byte(text), 0o666); err != nil {
		return nil, err
	}
	return native.ReadModel(path)
}

func stateNames(p *likelihood.Problem) (names []string) {
	for _, s := range p.Model.States {
		names = append(names, s.Name)
	}
	return names
}

// measureStates gives p a measurement of 0 ± 1 for every state at one time, so that the gradient of log L is −Sᵀx there.
func measureStates(p *likelihood.Problem, time float64) error {
	for i, name := range stateNames(p) {
		formula, err := models.Parse(name)
		if err != nil {
			return err
		}
		p.Observables = append(p.Observables, likelihood.Observable{Name: name + "_obs", Formula: formula})
		p.Runs[0].Measurements = append(p.Runs[0].Measurements, likelihood.Measurement{Observable: i, Time: time, SD: 1})
	}
	return nil
}

// alwaysRefine names pbsr without exponential steps.
const alwaysRefine = "pbsr always refining"

func newBackend(method string) (sens.Backend, error) {
	if method == alwaysRefine {
		return sens.NewPBSRWith(sens.PBSROptions{AlwaysRefine: true})
	}
	create, err := sens.Lookup(method)
	if err != nil {
		return nil, err
	}
	return create(), nil
}

// with returns opt with a backend, for one goroutine.
func with(opt likelihood.Options, backend sens.Backend) likelihood.Options {
	opt.Backend, opt.Threads = func() sens.Backend { return backend }, 1
	return opt
}

// sensitivities returns S at each time, by rows.
func sensitivities(p *likelihood.Problem, opt likelihood.Options, times ...float64) ([][][]float64, error) {
	sim, err := likelihood.NewSimulator(p, stateNames(p), opt)
	if err != nil {
		return nil, err
	}
	_, s, err := sim.Sensitivities(0, prior.Thetas(p.Parameters), times)
	return s, err
}
