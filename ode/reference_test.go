package ode_test

import (
	"math"
	"testing"

	"github.com/uqsa-go/uqsa-go/ode"
)

func robertson(f, x []complex128, _ complex128) {
	f[0], f[2] = -0.04*x[0]+1e4*x[1]*x[2], 3e7*x[1]*x[1]
	f[1] = -f[0] - f[2]
}

func vanDerPol(f, x []complex128, _ complex128) { f[0], f[1] = x[1], 1e6*((1-x[0]*x[0])*x[1]-x[0]) }

func hires(f, x []complex128, _ complex128) {
	f[6] = 280*x[5]*x[7] - 1.81*x[6]
	f[7] = -f[6]
	f[0] = -1.71*x[0] + 0.43*x[1] + 8.32*x[2] + 0.0007
	f[1] = 1.71*x[0] - 8.75*x[1]
	f[2] = -10.03*x[2] + 0.43*x[3] + 0.035*x[4]
	f[3] = 8.32*x[1] + 1.71*x[2] - 1.12*x[3]
	f[4] = -1.745*x[4] + 0.43*(x[5]+x[6])
	f[5] = -280*x[5]*x[7] + 0.69*x[3] + 1.71*x[4] - 0.43*x[5] + 0.69*x[6]
}

// The values are those of the Test Set for IVP Solvers (Mazzia and Magherini, University of Bari).
func TestStiffProblemsMatchPublishedValues(t *testing.T) {
	for _, c := range []struct {
		name      string
		rates     func(f, x []complex128, t complex128)
		end, size float64 // size is that of the smallest state that matters
		maxSteps  int
		x0, want  []float64
	}{
		{"Robertson", robertson, 1e11, 1e-14, 5000, []float64{1, 0, 0},
			[]float64{0.2083340149701255e-7, 0.8333360770334713e-13, 0.9999999791665050}},
		{"Van der Pol", vanDerPol, 2, 1, 8000, []float64{2, 0}, []float64{1.706167732170483, -0.8928097010247975}},
		{"HIRES", hires, 321.8122, 1e-4, 2500, []float64{1, 0, 0, 0, 0, 0, 0, 0.0057}, []float64{
			0.7371312573325668e-3, 0.1442485726316185e-3, 0.5888729740967575e-4, 0.1175651343283149e-2,
			0.2386356198831331e-2, 0.6238968252742796e-2, 0.2849998395185769e-2, 0.2850001604814231e-2}},
	} {
		for _, rtol := range []float64{1e-4, 1e-6, 1e-8} {
			tr := solve(t, newDense(len(c.x0), c.rates), 0, c.end, c.x0, ode.Options{RTol: rtol, ATol: rtol * c.size})
			worst := 0.0
			for i, x := range last(tr) {
				worst = max(worst, math.Abs(x/c.want[i]-1))
			}
			t.Logf("%s at rtol %g: %d steps, relative error %.2g", c.name, rtol, tr.Steps(), worst)
			if !(worst <= 200*rtol) || tr.Steps() > c.maxSteps {
				t.Errorf("%s: want an error within 200 rtol, in at most %d steps", c.name, c.maxSteps)
			}
		}
	}
}
