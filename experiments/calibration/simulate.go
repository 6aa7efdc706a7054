package main

import (
	"math"
	"math/rand/v2"

	"github.com/uqsa-go/uqsa-go/likelihood"
)

// This file restates model.toml without the packages under test, so that their faults cannot cancel.

var times = []float64{1, 2, 4, 6, 8}

// A truth holds natural values.
type truth struct{ vmax, km, leak, decay, yield, sigma float64 }

func (t truth) values() []float64 { return []float64{t.vmax, t.km, t.leak, t.decay, t.yield, t.sigma} }

func drawTruth(rng *rand.Rand) truth {
	t := truth{
		vmax:  math.Pow(10, 0.2*rng.NormFloat64()),
		km:    math.Exp(1.5 * rng.NormFloat64()),
		leak:  math.Pow(10, -2.5+rng.NormFloat64()),
		decay: math.Pow(10, -2+rng.NormFloat64()),
	}
	for !(t.yield > 0 && t.yield < 1) {
		t.yield = 0.8 + 0.3*rng.NormFloat64()
	}
	for range 4 {
		t.sigma += rng.ExpFloat64() / 20
	}
	return t
}

// simulate returns noisy measurements of both states. It uses the classical Runge-Kutta
// method, with steps of at most a twentieth of the shortest time scale.
func (t truth) simulate(rng *rand.Rand) (data []likelihood.Measurement) {
	rate := func(s, p float64) (ds, dp float64) {
		turnover := t.vmax * s / (t.km + s)
		return -turnover - t.leak*s, t.yield*turnover - t.decay*p
	}
	s, p, now := 5.0, 0.0, 0.0
	for _, next := range times {
		steps := math.Ceil(20 * (next - now) * (1 + t.vmax/t.km + t.leak + t.decay))
		h := (next - now) / steps
		for range int(steps) {
			s1, p1 := rate(s, p)
			s2, p2 := rate(s+h/2*s1, p+h/2*p1)
			s3, p3 := rate(s+h/2*s2, p+h/2*p2)
			s4, p4 := rate(s+h*s3, p+h*p3)
			s, p = s+h/6*(s1+2*s2+2*s3+s4), p+h/6*(p1+2*p2+2*p3+p4)
		}
		for observable, x := range []float64{s, p} {
			data = append(data, likelihood.Measurement{Observable: observable, Time: next, Value: x + t.sigma*rng.NormFloat64()})
		}
		now = next
	}
	return data
}
