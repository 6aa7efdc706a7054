package sens

import (
	"errors"
	"math"
	"slices"
	"testing"

	"github.com/uqsa-go/uqsa-go/internal/testenv"
	"github.com/uqsa-go/uqsa-go/ode"
)

// resting is ẋ = k(p − x) from x = p = 1, with the parameter p. x never moves, but S = 1 − exp(−kt) does.
type resting struct{ k float64 }

func (resting) Dims() (int, int)                                             { return 1, 1 }
func (r resting) Rate(dst []float64, _ float64, x []float64)                 { dst[0] = r.k * (1 - x[0]) }
func (r resting) Jacobian(dst []float64, _ float64, _ []float64)             { dst[0] = -r.k }
func (r resting) ParamJacobian(dst []float64, _ int, _ float64, _ []float64) { dst[0] = r.k }
func (r resting) exact(t float64) (x, s []float64) {
	return []float64{1}, []float64{-math.Expm1(-r.k * t)}
}

func solvedAt(t *testing.T, sys solvedSystem, start, end, tol float64) *ode.Trajectory {
	t.Helper()
	tr := new(ode.Trajectory)
	x0, _ := sys.exact(start)
	if err := ode.NewSolver().Solve(tr, sys, start, end, x0, ode.Options{RTol: tol, ATol: tol}); err != nil {
		t.Fatal(err)
	}
	return tr
}

// The times include both ends and repeats. A later start has S ≠ 0.
func TestForwardMatchesClosedForms(t *testing.T) {
	dimer := dimerising{0.7, 1.3}
	for _, sys := range []solvedSystem{dimer, sparseDimerising{dimer}, tracking{3}, tracking{1e6}, resting{2}} {
		for _, start := range []float64{0, 0.5} {
			for _, tol := range []float64{1e-5, 1e-8, 1e-11} {
				got := worstError(t, NewForward(), solvedAt(t, sys, start, 5, tol), start, start, 0.6, 1, 1, 3.3, 5, 5)
				if !(got < 20*math.Pow(tol, 5.0/6)) {
					t.Errorf("%T%v from %g at tolerance %g: error %g", sys, sys, start, tol, got)
				}
			}
		}
	}
}

func TestForwardResolvesSWhereTheStateRests(t *testing.T) {
	for _, k := range []float64{0.1, 1, 1e4, 1e9} {
		tr := solvedAt(t, resting{k}, 0, 1000, 1e-8)
		if tr.Steps() > 20 {
			t.Fatalf("the solver took %d steps, so this tests nothing", tr.Steps())
		}
		if got := worstError(t, NewForward(), tr, 0.5/k, 1/k, 3/k, 1000); !(got < 1e-5) {
			t.Errorf("k = %g: error %g", k, got)
		}
	}
}

func TestForwardIsPureAndAllocatesNothing(t *testing.T) {
	used := NewForward()
	for _, sys := range []solvedSystem{dimerising{0.7, 1.3}, resting{50}, sparseDimerising{dimerising{2, 1}}} {
		tr, ts := solvedAt(t, sys, 0, 5, 1e-7), []float64{1, 2}
		want, got := NewMatrix(sys.Dims()), NewMatrix(sys.Dims())
		ignore := func(int, *Matrix) {}
		if err := NewForward().Propagate(want, tr, nil, ignore); err != nil {
			t.Fatal(err)
		}
		allocs := testenv.Allocations(2, func() {
			clear(got.Data)
			if err := used.Propagate(got, tr, ts, ignore); err != nil || !slices.Equal(got.Data, want.Data) {
				t.Errorf("%T: got %v (%v), but a new backend gives %v", sys, got.Data, err, want.Data)
			}
		})
		if allocs != 0 {
			t.Errorf("%T: %g allocations", sys, allocs)
		}
	}
}

func TestForwardFailsWhereSOverflows(t *testing.T) {
	var failure interface{ Cause() string }
	if err := propagateError(NewForward(), solvedAt(t, resting{-1}, 0, 1000, 1e-6)); !errors.As(err, &failure) {
		t.Errorf("S = 1 − exp(1000) gave %v", err)
	}
}
