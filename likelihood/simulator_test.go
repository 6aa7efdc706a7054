package likelihood_test

import (
	"errors"
	"math"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/sampler"
)

func TestSimulatorMatchesClosedForms(t *testing.T) {
	p := compile(t, decay+"g = {value = 3, scale = 'log'}\n[expressions]\nflux = 'k*x'"+observe("g*x + t"), "time,y\n1,1\n").Problem()
	s, err := likelihood.NewSimulator(p, []string{"x", "flux", "y", "g"}, likelihood.Options{RTol: 1e-10})
	if err != nil {
		t.Fatal(err)
	}
	columns := []curve{
		decayed,
		func(p []float64, t float64) float64 { return p[0] * decayed(p, t) },
		func(p []float64, t float64) float64 { return math.Exp(p[2])*decayed(p, t) + t },
		func(p []float64, _ float64) float64 { return math.Exp(p[2]) },
	}
	theta := []float64{0.4, 1.5, -0.3}
	for _, times := range [][]float64{{5, 0, 1, 5, 0.5}, {0}} {
		values, derivs, err := s.Sensitivities(0, theta, times)
		alone, errAlone := s.Values(0, theta, times)
		if err != nil || errAlone != nil {
			t.Fatal(err, errAlone)
		}
		for k, time := range times {
			checkClose(t, "values without derivatives", 0, alone[k], values[k])
			for c, exact := range columns {
				checkClose(t, "value and derivatives", 1e-7, append(derivs[k][c], values[k][c]), append(exact.gradient(theta, time), exact(theta, time)))
			}
		}
	}
}

func TestSimulatorErrors(t *testing.T) {
	c := compile(t, single("1", "a*x^2")+"[expressions]\nflux = 'x'"+observe("x"), "time,y\n1,1\n")
	if _, err := likelihood.NewSimulator(c.Problem(), []string{"flox"}, likelihood.Options{}); !input.IsError(err) || !strings.Contains(err.Error(), "flux") {
		t.Errorf("a misspelt column gave %v", err)
	}
	s, err := likelihood.NewSimulator(c.Problem(), []string{"x"}, likelihood.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, time := range []float64{-1, math.NaN()} {
		if _, err := s.Values(0, nominal(c), []float64{1, time}); !input.IsError(err) {
			t.Errorf("time %g gave %v", time, err)
		}
	}
	var failure sampler.Failure
	if _, err := s.Values(0, nominal(c), []float64{2}); !errors.As(err, &failure) {
		t.Errorf("a time after the blow-up gave %v", err)
	}
	if _, err := s.Values(1, nominal(c), []float64{1}); err == nil {
		t.Error("a run that does not exist was simulated")
	}
}
