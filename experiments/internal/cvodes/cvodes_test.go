package cvodes_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/uqsa-go/uqsa-go/experiments/internal/cvodes"
	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/internal/testenv"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/models"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func small() *likelihood.Problem { return must(formats.Load("testdata/model.toml")).Problem }

// switched returns the small problem without its events, and with a first state that only a condition feeds.
func switched(condition string) *likelihood.Problem {
	p := small()
	p.Model.States[0].Rate = must(models.Parse("piecewise(2, " + condition + ", 0) - A"))
	for r := range p.Runs {
		p.Runs[r].Events = nil
	}
	return p
}

func TestRefusesSwitchesThatMove(t *testing.T) {
	for condition, want := range map[string]string{"A < 1": "a switch", "sin(t) < 0": "a switch", "t < K": "an estimated time"} {
		if _, err := cvodes.Source(switched(condition)); !errors.Is(err, cvodes.ErrUnsupported) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", condition, err)
		}
	}
}

func TestSourceKeepsParameterWorkOutOfTheRates(t *testing.T) {
	_, rates, _ := strings.Cut(must(cvodes.Source(small())), "static void rates(")
	rates, _, _ = strings.Cut(rates, "}")
	if got := strings.Count(rates, "pow("); got != 1 {
		t.Errorf("the rates take %d powers; want A^n alone, with K^n hoisted:\n%s", got, rates)
	}
}

func TestRefusesByName(t *testing.T) {
	for want, spoil := range map[string]func(*likelihood.Run){
		"pre-equilibration": func(r *likelihood.Run) { r.Preequilibrate = true },
		"triggered event":   func(r *likelihood.Run) { r.Events = []models.Event{{When: must(models.Parse("A < 1"))}} },
		"steady-state":      func(r *likelihood.Run) { r.Measurements[0].Time = math.Inf(1) },
	} {
		p := small()
		spoil(&p.Runs[0])
		if _, err := cvodes.Source(p); !errors.Is(err, cvodes.ErrUnsupported) || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", want, err)
		}
	}
}

func TestAgreesWithOurs(t *testing.T) {
	testenv.Long(t)
	t.Run("small", func(t *testing.T) { agree(t, small(), cvodes.Staggered, cvodes.Dense) })
	t.Run("switch", func(t *testing.T) { agree(t, switched("t > 0.7"), cvodes.Staggered) })
	for _, name := range []string{"AKAP79", "CaMKIIs"} {
		t.Run(name, func(t *testing.T) {
			agree(t, must(formats.Load(testenv.Data(t, "uqsa/"+name))).Problem, cvodes.Staggered)
		})
	}
}

// agree allows 1e-5 between two independent solves at tolerances of 1e-9.
func agree(t *testing.T, p *likelihood.Problem, methods ...cvodes.Method) {
	theta := prior.Thetas(p.Parameters)
	want := must(must(likelihood.Compile(p)).NewEvaluator(likelihood.Options{RTol: 1e-9, ATol: 1e-9}).Eval(theta, sampler.Metric))
	s := must(cvodes.Start(p))
	for _, method := range methods {
		got := must(s.Eval(theta, cvodes.Options{Method: method, RTol: 1e-9, ATol: 1e-9}))
		for name, pair := range map[string][2][]float64{
			"log L": {{got.LogLik}, {want.LogLik}}, "gradient": {got.Gradient, want.Gradient}, "F": {got.Fisher, want.Fisher},
		} {
			if e := floats.Distance(pair[0], pair[1], 2) / floats.Norm(pair[1], 2); !(e < 1e-5) {
				t.Errorf("method %d: %s differs by %g", method, name, e)
			}
		}
	}
	if err := s.Close(); err != nil {
		t.Error(err)
	}
}
