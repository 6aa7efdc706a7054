package course

import (
	"math"

	"github.com/uqsa-go/uqsa-go/internal/compiled"
	"github.com/uqsa-go/uqsa-go/internal/dense"
	"github.com/uqsa-go/uqsa-go/ode"
	"github.com/uqsa-go/uqsa-go/sens"
)

// fewestSteps divides a run whose rates depend on time, lest one long step pass over a smooth pulse.
const fewestSteps = 32

// A Point is the parameters of one evaluation.
type Point struct {
	Natural []float64
	Slope   []float64 // of the natural value by θ
	Typical []float64 // the size of a large change in θ
}

// A Request says what to compute of a run.
type Request struct {
	Times       []float64 // ascending, from the plan's start
	Derivatives bool
	// Reverse allows a tape in the place of S, for a caller who wants the gradient of one sum: see Runner.Taping.
	Reverse bool
	Solver  ode.Options
	// Visit is called at each time in turn. Only the states that the plan watches are valid in x.
	// It may call the Runner's Chain unless DerivativeErr is set.
	Visit func(k int, x []float64)
}

// A Runner follows plans of one model. It owns its scratch space, and no run depends on an earlier one.
type Runner struct {
	System *compiled.System
	// DerivativeErr says why S was given up during the last run. The states were still followed to its end.
	DerivativeErr error
	Steps         int // of the last run

	model      *compiled.Model
	solver     *ode.Solver
	backend    sens.Backend
	trajectory *ode.Trajectory // of the current segment
	tape       tape
	taping     bool
	peaks      []float64 // if not nil, the largest size of each state so far
	culling    *culling  // if not nil, each segment starts without its traces

	plan    *Plan
	request Request
	now     float64
	x, seen []float64
	next    int // the first time not yet visited
	agenda  []appointment
	visitS  func(k int, s *sens.Matrix)
	derivatives
}

// An appointment is a timed event of the current run.
type appointment struct {
	time  float64
	event int
}

// NewRunner returns a Runner for the plans that have been made of m.
func NewRunner(m *compiled.Model, backend sens.Backend) *Runner {
	r := &Runner{System: m.NewSystem(), model: m, solver: ode.NewSolver(), backend: backend}
	r.x, r.seen = dense.Zeroed(nil, m.States()), dense.Zeroed(nil, m.States())
	r.visitS = func(_ int, s *sens.Matrix) {
		r.current = s
		r.visit()
	}
	return r
}

// Run follows the plan to the last time of the request. An error is a sampler.Failure.
func (r *Runner) Run(plan *Plan, at Point, request Request) error {
	r.plan, r.request, r.now, r.next, r.Steps, r.DerivativeErr = plan, request, plan.t0, 0, 0, nil
	r.taping = request.Derivatives && request.Reverse
	r.tape.reset()
	times := request.Times
	if len(times) == 0 {
		return nil
	}
	last := times[len(times)-1]
	if r.model.TimeDependent() {
		r.request.Solver.MaxStep = (last - r.now) / fewestSteps
	}
	r.begin(at)
	r.apply(plan.set)
	if err := r.schedule(); err != nil {
		return err
	}
	for agenda := r.agenda; r.next < len(times); {
		for ; len(agenda) > 0 && agenda[0].time <= r.now; agenda = agenda[1:] {
			r.apply(plan.timed[agenda[0].event])
		}
		end, visits := last, len(times)
		if len(agenda) > 0 && agenda[0].time <= last {
			end = agenda[0].time
			for visits = r.next; times[visits] < end; {
				visits++
			}
		}
		if err := r.segment(end, visits); err != nil {
			return err
		}
	}
	return nil
}

// begin sets the constants and states to their starting values.
func (r *Runner) begin(at Point) {
	values := r.System.Values(r.plan.start, r.now, at.Natural)
	copy(r.x, values[copy(r.System.Constants, values):])
	if r.differentiating() {
		r.beginDerivatives(at)
	}
}

// schedule sorts the timed events, keeping the order of those at one time.
func (r *Runner) schedule() error {
	r.agenda = r.agenda[:0]
	for event, t := range r.System.Values(r.plan.times, r.now, r.x) {
		if math.IsNaN(t) {
			return &ode.Error{Reason: "event time not a number", Time: r.now}
		}
		r.agenda = append(r.agenda, appointment{t, event})
		for k := event; k > 0 && r.agenda[k-1].time > t; k-- {
			r.agenda[k-1], r.agenda[k] = r.agenda[k], r.agenda[k-1]
		}
	}
	return nil
}

// segment solves up to end, and visits the times before index visits.
func (r *Runner) segment(end float64, visits int) error {
	r.System.Prepare()
	tr := r.newTrajectory()
	if r.culling != nil {
		r.culling.apply(r.x)
	}
	err := r.solver.Solve(tr, r.System, r.now, end, r.x, r.request.Solver)
	r.Steps += tr.Steps()
	r.notePeaks()
	if err != nil {
		return err
	}
	if r.differentiating() && r.plan.Moving > 0 {
		r.prepareSeeds()
		r.DerivativeErr = r.backend.Propagate(&r.s, tr, r.request.Times[r.next:visits], r.visitS)
		r.current = &r.s
	}
	for r.next < visits {
		r.visit()
	}
	r.now = end
	copy(r.x, tr.State(tr.Steps()))
	return nil
}

// newTrajectory returns room for the next segment, on the tape if there is one.
func (r *Runner) newTrajectory() *ode.Trajectory {
	t := &r.tape
	if r.Taping() && t.segments > 0 {
		if t.stored += len(r.x) * r.trajectory.Steps(); t.stored > maxTapeValues {
			r.DerivativeErr = errNoWayBack
		}
	}
	if !r.Taping() {
		t.reset()
	}
	if r.trajectory = t.nextTrajectory(); r.Taping() {
		t.record(nil, r.trajectory, r.System.Prepared())
	}
	return r.trajectory
}

func (r *Runner) visit() {
	tr := r.trajectory
	tr.InterpolateOnly(r.seen, r.plan.watch, r.request.Times[r.next]-tr.Start)
	r.request.Visit(r.next, r.seen)
	r.next++
}

// apply makes a change to the states and constants, and to their derivatives.
func (r *Runner) apply(c *change) {
	if len(c.targets) == 0 {
		return
	}
	if r.differentiating() {
		r.applyDerivatives(c)
	} else if r.Taping() {
		r.tape.record(c, nil, r.System.Partials(c.values, r.now, r.x))
	}
	for k, v := range r.System.Values(c.values, r.now, r.x) {
		if target := c.targets[k]; target.Kind == compiled.State {
			r.x[target.Index] = v
		} else {
			r.System.Constants[target.Index] = v
		}
	}
}
