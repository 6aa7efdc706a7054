package ode_test

import (
	"errors"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/internal/testenv"
	"github.com/uqsa-go/uqsa-go/ode"
)

// Control of each step's error at order 5 gives a global error of about tol^(5/6).
func TestErrorFollowsTolerance(t *testing.T) {
	for _, c := range closedForms() {
		for _, tol := range []float64{1e-4, 1e-6, 1e-8, 1e-10} {
			tr := solve(t, c.sys, 0, c.end, c.start(), ode.Options{RTol: tol, ATol: tol})
			scale, worst := math.Pow(tol, 5.0/6), c.worstError(tr)
			t.Logf("%s at %g: %d steps, error %.2g", c.name, tol, tr.Steps(), worst)
			if !(worst < 10*scale && worst > tol/100) || float64(tr.Steps()) > 30*math.Pow(tol, -1.0/6) {
				t.Errorf("%s at %g: the error or the work is out of proportion", c.name, tol)
			}
		}
	}
}

func TestDenseOutputMeetsTheNodesInAnyOrder(t *testing.T) {
	c := closedForms()[4]
	tr := solve(t, c.sys, 3, 3+c.end, c.start(), ode.Options{})
	if tr.Start != 3 || tr.End != 3+c.end || tr.Elapsed(tr.Steps()) != c.end {
		t.Errorf("the trajectory runs from %g to %g", tr.Start, tr.End)
	}
	x, some := c.start(), c.start()
	for j := range tr.Steps() {
		k := 1 + j*7919%tr.Steps()
		if tr.Interpolate(x, tr.Elapsed(k)); !slices.Equal(x, tr.State(k)) {
			t.Fatalf("node %d: got %v, want %v", k, x, tr.State(k))
		}
		middle := (tr.Elapsed(k-1) + tr.Elapsed(k)) / 2
		tr.InterpolateOnly(some, []int{5, 1}, middle)
		tr.Interpolate(x, middle)
		for _, i := range []int{1, 5} {
			if want := c.exact(i, middle); !(math.Abs(x[i]-want) < 1e-6 && math.Abs(some[i]-x[i]) < 1e-15) {
				t.Fatalf("x[%d] at %g: got %g and %g, want %g", i, middle, x[i], some[i], want)
			}
		}
	}
}

func TestFailuresGiveCauseAndTime(t *testing.T) {
	for _, c := range []struct {
		name     string
		rate     func(x, t complex128) complex128
		budget   int
		cause    string
		from, to float64
	}{
		{"budget", func(_, t complex128) complex128 { return cmplx.Cos(1000 * t) }, 100, "step budget used up", 1e-9, 0.1},
		{"blow-up at 1", func(x, _ complex128) complex128 { return x * x }, 0, "step size too small", 0.999, 1.001},
		{"NaN at once", func(_, _ complex128) complex128 { return cmplx.NaN() }, 0, "state or rate not finite", 0, 0},
		{"NaN after 1", func(_, t complex128) complex128 { return complex(math.Sqrt(1-real(t)), 0) }, 0, "state or rate not finite", 0.999, 1},
	} {
		var tr ode.Trajectory
		var failure *ode.Error
		err := ode.NewSolver().Solve(&tr, scalar(c.rate), 0, 2, []float64{1}, ode.Options{MaxSteps: c.budget})
		if !errors.As(err, &failure) || failure.Cause() != c.cause || !strings.Contains(err.Error(), c.cause) {
			t.Errorf("%s: got %v, want %q", c.name, err, c.cause)
		} else if !(failure.Time >= c.from && failure.Time <= c.to) || tr.End != failure.Time || tr.Steps() > 10_000 {
			t.Errorf("%s: %v, with %d steps up to %g", c.name, err, tr.Steps(), tr.End)
		}
	}
}

// The whole transient is shorter than the spacing of floating-point numbers at the start.
func TestTinyStepsSurviveALateStart(t *testing.T) {
	const t0, k = 1e9, 1e10
	tr := solve(t, scalar(func(x, _ complex128) complex128 { return -k * x }), t0, t0+1, []float64{1}, ode.Options{})
	x := []float64{0}
	if tr.Interpolate(x, 1/k); !(math.Abs(x[0]-1/math.E) < 1e-6 && math.Abs(last(tr)[0]) < 1e-10) {
		t.Errorf("got %g after one time constant, and %g at the end", x[0], last(tr)[0])
	}
}

func TestRatesSeeAbsoluteTime(t *testing.T) {
	tr := solve(t, scalar(func(_, t complex128) complex128 { return 2 * t }), -1, 3, []float64{1}, ode.Options{})
	if x := last(tr)[0]; !(math.Abs(x-9) < 1e-6) {
		t.Errorf("t² at 3 is %g", x)
	}
}

func TestNothingToSolve(t *testing.T) {
	if tr := solve(t, newChain(1), 2, 2, []float64{7}, ode.Options{}); tr.Steps() != 0 || last(tr)[0] != 7 {
		t.Errorf("an empty span gave %v in %d steps", last(tr), tr.Steps())
	}
	if tr := solve(t, newDense(0, nil), 0, 2, nil, ode.Options{}); tr.End != 2 {
		t.Errorf("a system without states ended at %g", tr.End)
	}
}

func TestMaxStepBoundsEveryStep(t *testing.T) {
	tr := solve(t, newChain(1), 0, 10, []float64{0}, ode.Options{MaxStep: 0.3})
	for k := range tr.Steps() {
		if h := tr.Elapsed(k+1) - tr.Elapsed(k); !(h > 0 && h <= 1.05*0.3) { // the last may stretch to the end
			t.Errorf("step %d is %g long", k, h)
		}
	}
}

func TestEachStateHasItsOwnATol(t *testing.T) {
	sys := newDense(2, func(f, x []complex128, _ complex128) { f[0], f[1] = 0, -x[1] })
	tr := solve(t, sys, 0, 5, []float64{1, 1e-20}, ode.Options{ATols: []float64{1, 1e-32}})
	if got := last(tr)[1] / 1e-20; !(math.Abs(got/math.Exp(-5)-1) < 1e-5) {
		t.Errorf("got %g, want %g", got, math.Exp(-5))
	}
}

func TestSolvesAreIndependentAndAllocateNothing(t *testing.T) {
	solver, tr := ode.NewSolver(), new(ode.Trajectory)
	blowUp := scalar(func(x, _ complex128) complex128 { return x * x })
	same := solved{"dense after sparse of one size", newDense(8, hires), 5, func(int, float64) float64 { return 1 }}
	for round := range 2 {
		for _, c := range slices.Insert(closedForms(), 5, same) {
			if round == 1 && solver.Solve(tr, blowUp, 0, 2, []float64{1}, ode.Options{RTol: 1e-3}) == nil {
				t.Fatal("the blow-up went unnoticed")
			}
			x0, x := c.start(), c.start()
			fresh := solve(t, c.sys, 0, c.end, x0, ode.Options{})
			again := func() {
				err := solver.Solve(tr, c.sys, 0, c.end, x0, ode.Options{})
				if tr.Interpolate(x, 1); err != nil || tr.Steps() != fresh.Steps() || !slices.Equal(last(tr), last(fresh)) {
					t.Errorf("%s: got %v (%v), but a new solver gives %v", c.name, last(tr), err, last(fresh))
				}
			}
			if allocs := testenv.Allocations(2, again); allocs != 0 {
				t.Errorf("%s: %g allocations", c.name, allocs)
			}
		}
	}
}
