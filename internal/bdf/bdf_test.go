package bdf

import (
	"math"
	"testing"
)

// On any grid, the formula and the weights of order q are exact for polynomials of degree q.
func TestNodesAreExactForPolynomials(t *testing.T) {
	const newest, between = 2.0, 1.93
	past := []float64{1.9, 1.6, 1.5, 0.9, 0.2}
	for q := 1; q <= MaxOrder; q++ {
		var nodes Nodes
		var c, w [MaxOrder + 1]float64
		nodes.Set(newest, past[:q])
		alpha, count := nodes.Formula(c[:]), nodes.Weights(&w, between)
		for degree := 0.0; degree <= float64(q); degree++ {
			slope, value := alpha*math.Pow(newest, degree), w[0]*math.Pow(newest, degree)
			for j, at := range past[:count-1] {
				slope -= c[j] * math.Pow(at, degree)
				value += w[j+1] * math.Pow(at, degree)
			}
			if !(math.Abs(slope-degree*math.Pow(newest, degree-1)) < 1e-11 && math.Abs(value-math.Pow(between, degree)) < 1e-12) {
				t.Errorf("order %d on t^%g: slope %g, value %g", q, degree, slope, value)
			}
		}
	}
}
