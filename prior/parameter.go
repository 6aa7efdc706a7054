// Package prior describes unknown parameters: their scales, bounds and prior densities.
package prior

import (
	"math"

	"github.com/uqsa-go/uqsa-go/input"
)

// A Parameter is one unknown.
type Parameter struct {
	Name         string
	Value        float64 // natural
	Scale        Scale
	Lower, Upper float64 // natural; they truncate the prior. Both 0 means no bounds, as do ∓Inf.
	Prior        Density // of the natural value; nil if there is none
	Pos          input.Pos
}

// A Density is a normalised distribution on the real line.
type Density interface {
	// LogPDF returns the log density at v and its derivative.
	LogPDF(v float64) (logp, slope float64)
	CDF(v float64) float64
	Quantile(p float64) float64
	// Support returns the interval outside which the density is 0.
	Support() (lower, upper float64)
	// String returns the density as a model file has it, such as "normal(2, 1)".
	String() string
}

// A Scale is the base of the logarithm that takes a natural value to θ, or 0 for none.
type Scale float64

// The usual scales.
const (
	Linear Scale = 0
	Log    Scale = math.E
	Log10  Scale = 10
)

// Theta returns the natural value v on the scale.
func (s Scale) Theta(v float64) float64 {
	switch s {
	case Linear:
		return v
	case Log10:
		return math.Log10(v)
	default:
		return math.Log(v) / math.Log(float64(s))
	}
}

// Natural returns the natural value at theta, and its derivative.
func (s Scale) Natural(theta float64) (v, slope float64) {
	if s == Linear {
		return theta, 1
	}
	lnBase := math.Log(float64(s))
	v = math.Exp(theta * lnBase)
	return v, v * lnBase
}
