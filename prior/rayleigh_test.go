package prior

import (
	"math"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"
)

func TestRayleighIsWeibullOfShapeTwo(t *testing.T) {
	d, err := Rayleigh(3)
	if err != nil {
		t.Fatal(err)
	}
	want := distuv.Weibull{K: 2, Lambda: 3 * math.Sqrt2}
	for _, p := range []float64{0.001, 0.3, 0.6, 0.999} {
		v := want.Quantile(p)
		logp, slope := d.LogPDF(v)
		near(t, "log density", logp, want.LogProb(v), 1e-12)
		near(t, "slope", slope, want.ScoreInput(v), 1e-12)
		near(t, "CDF", d.CDF(v), p, 1e-12)
		near(t, "quantile", d.Quantile(p), v, 1e-12)
	}
}
