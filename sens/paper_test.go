package sens

import (
	"errors"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/internal/testenv"
	"github.com/uqsa-go/uqsa-go/ode"
)

var gridBackends = []string{"pbs", "pbsr", "exp", "exp-midpoint", "exp-steady"}

// A solvedSystem knows its own x(t) and S(t), the latter by rows, where S(0) = 0.
type solvedSystem interface {
	ode.System
	exact(t float64) (x, s []float64)
}

// dimerising is ẋ = −p x², ẏ = q x from (1, 0). Its A at different times do not commute.
type dimerising struct{ p, q float64 }

func (dimerising) Dims() (int, int) { return 2, 2 }
func (d dimerising) Rate(dst []float64, _ float64, x []float64) {
	dst[0], dst[1] = -d.p*x[0]*x[0], d.q*x[0]
}

func (d dimerising) Jacobian(dst []float64, _ float64, x []float64) {
	copy(dst, []float64{-2 * d.p * x[0], 0, d.q, 0})
}

func (dimerising) ParamJacobian(dst []float64, stride int, _ float64, x []float64) {
	dst[0], dst[stride+1] = -x[0]*x[0], x[0]
}

func (d dimerising) exact(t float64) (x, s []float64) {
	u, v := 1/(1+d.p*t), math.Log1p(d.p*t)/d.p
	return []float64{u, d.q * v}, []float64{-t * u * u, 0, d.q * (t*u - v) / d.p, v}
}

type sparseDimerising struct{ dimerising }

var dimerisingRowStart, dimerisingCol = []int{0, 1, 2}, []int{0, 0}

func (sparseDimerising) Pattern() (rowStart, col []int) { return dimerisingRowStart, dimerisingCol }
func (d sparseDimerising) Jacobian(dst []float64, _ float64, x []float64) {
	dst[0], dst[1] = -2*d.p*x[0], d.q
}

// fedExchange is X ⇌ Y at rate k, with X made at the rate of the last of its
// parameters, which is 1. A is constant and singular; for k = 0 this is ẋ = p.
type fedExchange struct {
	k      float64
	params int
}

func (e fedExchange) Dims() (int, int) { return 2, e.params }
func (e fedExchange) Rate(dst []float64, _ float64, x []float64) {
	dst[0], dst[1] = 1+e.k*(x[1]-x[0]), e.k*(x[0]-x[1])
}

func (e fedExchange) Jacobian(dst []float64, _ float64, _ []float64) {
	copy(dst, []float64{-e.k, e.k, e.k, -e.k})
}

func (e fedExchange) ParamJacobian(dst []float64, _ int, _ float64, _ []float64) {
	dst[e.params-1] = 1
}

func (e fedExchange) exact(t float64) (x, s []float64) {
	gap := t
	if e.k != 0 {
		gap = -math.Expm1(-2*e.k*t) / (2 * e.k)
	}
	x, s = []float64{(t + gap) / 2, (t - gap) / 2}, make([]float64, 2*e.params)
	s[e.params-1], s[2*e.params-1] = x[0], x[1]
	return x, s
}

// tracking is ẋ = −k(x − p t) + p at p = 1, so x = S = t, for any stiffness k.
type tracking struct{ k float64 }

func (tracking) Dims() (int, int)                                 { return 1, 1 }
func (r tracking) Rate(dst []float64, t float64, x []float64)     { dst[0] = 1 - r.k*(x[0]-t) }
func (r tracking) Jacobian(dst []float64, _ float64, _ []float64) { dst[0] = -r.k }
func (tracking) exact(t float64) (x, s []float64)                 { return []float64{t}, []float64{t} }
func (r tracking) ParamJacobian(dst []float64, _ int, t float64, _ []float64) {
	dst[0] = 1 + r.k*t
}

// evenGrid returns the exact states of sys at equal steps.
func evenGrid(sys solvedSystem, start, end float64, steps int) *ode.Trajectory {
	times, states := make([]float64, steps+1), make([][]float64, steps+1)
	for k := range times {
		times[k] = start + (end-start)*float64(k)/float64(max(steps, 1))
		states[k], _ = sys.exact(times[k])
	}
	return ode.NewTrajectory(sys, times, states)
}

func backendNamed(t *testing.T, name string) Backend {
	t.Helper()
	create, err := Lookup(name)
	if err != nil {
		t.Fatal(err)
	}
	return create()
}

func pbsrWith(t *testing.T, opts PBSROptions) Backend {
	t.Helper()
	b, err := NewPBSRWith(opts)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// worstError starts b from the exact S, and returns its largest error at ts and at the end of tr.
func worstError(t *testing.T, b Backend, tr *ode.Trajectory, ts ...float64) float64 {
	t.Helper()
	sys := tr.System.(solvedSystem)
	s := NewMatrix(sys.Dims())
	_, initial := sys.exact(tr.Start)
	for i := range s.Rows {
		copy(s.Row(i), initial[i*s.Cols:])
	}
	worst, visits := 0.0, 0
	compare := func(s *Matrix, time float64) {
		_, want := sys.exact(time)
		for i, w := range want {
			worst = max(worst, math.Abs(s.Row(i / s.Cols)[i%s.Cols]-w))
		}
	}
	err := b.Propagate(s, tr, ts, func(k int, s *Matrix) {
		if k != visits {
			t.Errorf("visit %d is for time %d", visits, k)
		}
		visits++
		compare(s, ts[k])
	})
	if err != nil || visits != len(ts) {
		t.Fatalf("visited %d of %d times; error: %v", visits, len(ts), err)
	}
	compare(s, tr.End)
	return worst
}

func propagateError(b Backend, tr *ode.Trajectory) error {
	return b.Propagate(NewMatrix(tr.System.Dims()), tr, nil, nil)
}

func TestOrderOfConvergence(t *testing.T) {
	orders := map[string]float64{"pbs": 2, "pbsr": 2, "exp": 1, "exp-midpoint": 2}
	for name, want := range orders {
		for _, sys := range []solvedSystem{dimerising{1.3, 0.8}, sparseDimerising{dimerising{1.3, 0.8}}, tracking{2}} {
			b := backendNamed(t, name)
			coarse, fine := worstError(t, b, evenGrid(sys, 0.5, 2.5, 100), 1.234), worstError(t, b, evenGrid(sys, 0.5, 2.5, 200), 1.234)
			if got := math.Log2(coarse / fine); !(math.Abs(got-want) <= 0.1) {
				t.Errorf("%s on %T: order %.3f (errors %.3g, %.3g), want %g", name, sys, got, coarse, fine, want)
			}
		}
	}
}

func TestGridBackendsOnSolverSteps(t *testing.T) {
	sys, tr := sparseDimerising{dimerising{1.3, 0.8}}, new(ode.Trajectory)
	x0, _ := sys.exact(0.1)
	if err := ode.NewSolver().Solve(tr, sys, 0.1, 0.7, x0, ode.Options{RTol: 1e-10, ATol: 1e-12}); err != nil {
		t.Fatal(err)
	}
	longest := 0.0
	for k := range tr.Steps() {
		longest = max(longest, tr.Elapsed(k+1)-tr.Elapsed(k))
	}
	for name, order := range map[string]float64{"pbs": 2, "pbsr": 2, "exp": 1, "exp-midpoint": 2} {
		if got, tol := worstError(t, backendNamed(t, name), tr, 0.1, 0.3, 0.3, 0.7), math.Pow(longest, order); !(got <= tol) {
			t.Errorf("%s: error %.3g, want at most %.3g", name, got, tol)
		}
	}
}

// One step from S = 0 on ẋ = −x², worked by hand: A = −2, −1 and B = −1, −1/4 at t = 0, 1.
func TestOneStepFollowsItsFormula(t *testing.T) {
	const i1, i2 = -1.5, 0.75
	for name, want := range map[string]float64{
		"pbs":          (1 + i1 + i2) * (-1 - (1-i1+i2)/4) / 2,
		"exp":          math.Expm1(-2) / 2,
		"exp-midpoint": math.Expm1(-1.5) / 1.5 * 0.625,
		"exp-steady":   math.Expm1(-1) / 4,
	} {
		steps := 1
		if name == "exp-steady" {
			steps = 7 // which it must ignore
		}
		s := NewMatrix(2, 2)
		err := backendNamed(t, name).Propagate(s, evenGrid(dimerising{1, 1}, 0, 1, steps), nil, nil)
		if err != nil || !(math.Abs(s.Data[0]-want) <= 1e-14) {
			t.Errorf("%s: got %.17g, %v; want %.17g", name, s.Data[0], err, want)
		}
	}
}

// Each backend serves systems of different widths in turn, so stale scratch would show.
func TestExactForConstantJacobians(t *testing.T) {
	for _, name := range gridBackends {
		b := backendNamed(t, name)
		for _, sys := range []fedExchange{{0.7, 19}, {0, 1}, {1e4, 3}, {3, 9}} {
			for _, ts := range [][]float64{nil, {1, 1, 1.3, 1.3, 1.4, 2, 2, 5, 5}, {3.5}} {
				if got := worstError(t, b, evenGrid(sys, 1, 5, 4), ts...); !(got <= 1e-14*(1+sys.k)) {
					t.Errorf("%s on %+v at %v: error %.3g", name, sys, ts, got)
				}
			}
		}
	}
}

func TestTrajectoryWithoutStepsKeepsS(t *testing.T) {
	for _, name := range gridBackends {
		if got := worstError(t, backendNamed(t, name), evenGrid(dimerising{1, 2}, 3, 3, 0), 3, 3); got != 0 {
			t.Errorf("%s changed S by %g", name, got)
		}
	}
}

// stateless is a model of algebraic formulas alone.
type stateless struct{}

func (stateless) Dims() (int, int)                                 { return 0, 2 }
func (stateless) Rate([]float64, float64, []float64)               {}
func (stateless) Jacobian([]float64, float64, []float64)           {}
func (stateless) ParamJacobian([]float64, int, float64, []float64) {}
func (stateless) exact(float64) (x, s []float64)                   { return nil, nil }

func TestSystemWithoutStatesIsVisited(t *testing.T) {
	for _, name := range gridBackends {
		worstError(t, backendNamed(t, name), evenGrid(stateless{}, 0, 1, 1), 0, 0.5, 1) // fails on a missed visit
	}
}

func TestGridBackendsArePureAndAllocateNothing(t *testing.T) {
	trajectories := []*ode.Trajectory{
		evenGrid(dimerising{1, 2}, 0, 2, 9), evenGrid(fedExchange{50, 19}, 0, 2, 3),
		evenGrid(tracking{2}, 0, 2, 5), evenGrid(sparseDimerising{dimerising{1, 2}}, 0, 2, 8),
	}
	for _, name := range gridBackends {
		b, s, ts := backendNamed(t, name), new(Matrix), []float64{0.3, 2}
		var seen []float64
		visit := func(_ int, s *Matrix) { seen = append(seen, s.Data...) }
		run := func() {
			seen = seen[:0]
			for _, tr := range trajectories {
				s.Reset(tr.System.Dims())
				if err := b.Propagate(s, tr, ts, visit); err != nil {
					t.Fatalf("%s: %v", name, err)
				}
			}
		}
		run()
		first := slices.Clone(seen)
		if allocs := testenv.Allocations(3, run); allocs != 0 {
			t.Errorf("%s allocates %g times", name, allocs)
		}
		if !slices.Equal(first, seen) {
			t.Errorf("%s depends on earlier calls", name)
		}
	}
}

func TestPBSRefusesStiffSteps(t *testing.T) {
	for _, k := range []float64{25, 1e6} {
		tr := evenGrid(tracking{k}, 0, 1, 10)
		if err := propagateError(NewPBS(), tr); !errors.Is(err, errUnstable) || !strings.Contains(err.Error(), "pbsr") {
			t.Errorf("k = %g: got %v, want an error that recommends pbsr", k, err)
		}
	}
	if got := worstError(t, NewPBSR(), evenGrid(tracking{25}, 0, 1, 10)); !(got <= 0.01) {
		t.Errorf("pbsr: error %.3g", got)
	}
}

// A large q, as from a change of y's unit, raises the norm of A but not its eigenvalues.
func TestPBSAcceptsBadlyScaledStates(t *testing.T) {
	const q = 1e9
	if got := worstError(t, NewPBS(), evenGrid(dimerising{1, q}, 0, 2, 100)); !(got <= 1e-3*q) {
		t.Errorf("error %.3g", got)
	}
}

func TestUndefinedJacobianIsACountableFailure(t *testing.T) {
	for _, name := range gridBackends {
		for _, k := range []float64{math.NaN(), math.Inf(1), -1e5} {
			var counted interface{ Cause() string }
			if err := propagateError(backendNamed(t, name), evenGrid(tracking{k}, 0, 1, 3)); !errors.As(err, &counted) || counted.Cause() == "" {
				t.Errorf("%s at k = %g: got %v, want an error with a cause", name, k, err)
			}
		}
	}
}

func TestPBSRRecordsItsChoices(t *testing.T) {
	for _, c := range []struct {
		sys      solvedSystem
		opts     PBSROptions
		formula  string
		substeps int
	}{
		{tracking{20}, PBSROptions{}, "pbs", 100},
		{tracking{20.1}, PBSROptions{}, "exp-stiff", 0},
		{tracking{20}, PBSROptions{MaxSubsteps: 99}, "exp-stiff", 0},
		{tracking{20}, PBSROptions{Refinement: 2}, "pbs", 20},
		{tracking{1e-4}, PBSROptions{}, "exp-constant", 0},
		{tracking{1e-4}, PBSROptions{ConstantTol: 1e-5}, "pbs", 1},
		{tracking{100}, PBSROptions{AlwaysRefine: true}, "pbs", 500},
		{fedExchange{0, 1}, PBSROptions{}, "exp-constant", 0},
		{fedExchange{0, 1}, PBSROptions{AlwaysRefine: true}, "pbs", 1},
	} {
		var steps []PBSRStep
		c.opts.Record = func(s PBSRStep) { steps = append(steps, s) }
		worstError(t, pbsrWith(t, c.opts), evenGrid(c.sys, 1, 2, 1), 1.5)
		if len(steps) != 2 {
			t.Fatalf("%+v: recorded %v, want two steps", c, steps)
		}
		for k, s := range steps {
			if start := 1 + float64(k)/2; s.Start != start || s.End != start+0.5 || s.Formula.String() != c.formula || s.Substeps != c.substeps {
				t.Errorf("%+v: step %d is %+v", c, k, s)
			}
		}
	}
}

// On ẋ = −x² from t = 0 to 1, 20 sub-steps must equal pbs on 20 steps along the chord.
func TestPBSRIsPBSOnInterpolatedStates(t *testing.T) {
	const substeps = 20
	coarse := evenGrid(dimerising{1, 1}, 0, 1, 1)
	var times []float64
	var states [][]float64
	for k := range substeps + 1 {
		times, states = append(times, float64(k)/substeps), append(states, make([]float64, 2))
		coarse.Interpolate(states[k], times[k])
	}
	got, want := NewMatrix(2, 2), NewMatrix(2, 2)
	if err := errors.Join(
		NewPBSR().Propagate(got, coarse, nil, nil),
		NewPBS().Propagate(want, ode.NewTrajectory(coarse.System, times, states), nil, nil),
	); err != nil {
		t.Fatal(err)
	}
	if !slices.EqualFunc(got.Data, want.Data, func(a, b float64) bool { return math.Abs(a-b) <= 1e-14 }) {
		t.Errorf("got %v, want %v", got.Data, want.Data)
	}
}

func TestPBSRRefusesEndlessRefinement(t *testing.T) {
	b := pbsrWith(t, PBSROptions{AlwaysRefine: true})
	if err := propagateError(b, evenGrid(tracking{1e30}, 0, 1, 2)); !errors.Is(err, errRefinement) {
		t.Errorf("got %v, want %v", err, errRefinement)
	}
}

func TestPBSRRefusesBadThresholds(t *testing.T) {
	for _, opts := range []PBSROptions{{Refinement: -1}, {Refinement: math.Inf(1)}, {MaxSubsteps: -1}, {ConstantTol: math.NaN()}} {
		if _, err := NewPBSRWith(opts); err == nil {
			t.Errorf("accepted %+v", opts)
		}
	}
}

func TestRegistry(t *testing.T) {
	if got, want := Names(), append([]string{"forward"}, gridBackends...); !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
	if _, err := Lookup("exp-midpiont"); err == nil || !strings.Contains(err.Error(), `did you mean "exp-midpoint"`) {
		t.Errorf("got %v, want a suggestion", err)
	}
}
