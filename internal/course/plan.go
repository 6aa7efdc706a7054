// Package course follows one run of a model through time. It cuts the run into smooth segments,
// has each one solved and differentiated, and makes the jumps in x and S between them.
package course

import (
	"math"
	"slices"

	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/internal/compiled"
	"github.com/uqsa-go/uqsa-go/internal/expr"
	"github.com/uqsa-go/uqsa-go/models"
)

// A Protocol is what is done to the model in one run. Its fields mean what they do in likelihood.Run.
type Protocol struct {
	T0             float64
	Initial, Set   []models.Definition
	Preequilibrate bool
	Events         []models.Event
	Pos            input.Pos
}

// A Plan is a compiled Protocol. It is immutable.
type Plan struct {
	// Columns lists the parameters that the run depends on. The first Moving of them move its states, and S has only those.
	Columns []int
	Moving  int

	t0    float64
	start *compiled.Function
	set   *change
	timed []*change
	times *compiled.Function // of timed

	watch []int // the states that the caller reads
	dependence
}

// A change is a simultaneous assignment.
type change struct {
	targets []compiled.Symbol
	values  *compiled.Function
	pos     input.Pos
}

// NewPlan compiles a protocol for a caller who reads the given states and constants.
func NewPlan(m *compiled.Model, protocol Protocol, reads []compiled.Symbol) (*Plan, error) {
	var faults input.List
	p := &Plan{t0: protocol.T0}
	if math.IsNaN(p.t0) || math.IsInf(p.t0, 0) {
		return nil, input.Errorf(protocol.Pos, "the start time is %g; it must be a finite number", p.t0)
	}
	if protocol.Preequilibrate {
		faults.Addf(protocol.Pos, "pre-equilibration (a steady state) is not supported yet")
	}
	var err error
	p.start, err = m.Start(p.t0, protocol.Initial)
	faults.Add(err)
	p.set, err = newChange(m, protocol.Set, protocol.Pos)
	faults.Add(err)
	faults.Add(p.addEvents(m, protocol.Events))
	if err := faults.Err(); err != nil {
		return nil, err
	}
	p.findColumns(m, slices.Concat(reads, p.times.Terms))
	for k, c := range p.timed {
		for _, sym := range p.times.TermsOf(k) {
			if len(p.columnsOf[sym.Index]) > 0 {
				faults.Addf(c.pos, "an estimated event time is not supported yet")
			}
		}
	}
	return p, faults.Err()
}

func (p *Plan) addEvents(m *compiled.Model, events []models.Event) error {
	var faults input.List
	var times []expr.Node
	for _, e := range events {
		c, err := newChange(m, e.Set, e.Pos)
		faults.Add(err)
		if e.When != nil {
			faults.Addf(e.Pos, "a triggered event (when) is not supported yet")
			continue
		}
		at, err := p.eventTime(m, e)
		faults.Add(err)
		p.timed, times = append(p.timed, c), append(times, at)
	}
	if faults.Err() == nil {
		p.times = m.Function(times)
	}
	return faults.Err()
}

func (p *Plan) eventTime(m *compiled.Model, e models.Event) (expr.Node, error) {
	at, err := m.Running().Lower(e.Time, e.Pos)
	if err != nil {
		return at, err
	}
	for _, sym := range m.Reads(at) {
		if sym.Kind != compiled.Constant {
			return at, input.Errorf(e.Pos, "an event's time may use only parameters and inputs; use `when` for a condition on states")
		}
	}
	if t, known := m.Graph.Value(at); known && !(t >= p.t0) {
		return at, input.Errorf(e.Pos, "the event at time %g comes before the start, t0 = %g", t, p.t0)
	}
	return at, nil
}

func newChange(m *compiled.Model, set []models.Definition, pos input.Pos) (*change, error) {
	var faults input.List
	c := &change{pos: pos}
	var nodes []expr.Node
	for _, d := range set {
		target, err := m.Target(d)
		faults.Add(err)
		node, err := m.Running().Lower(d.Formula, d.Pos)
		faults.Add(err)
		c.targets, nodes = append(c.targets, target), append(nodes, node)
	}
	if err := faults.Err(); err != nil {
		return nil, err
	}
	c.values = m.Function(nodes)
	return c, nil
}

// changes returns every assignment that the run can make.
func (p *Plan) changes() []*change { return append([]*change{p.set}, p.timed...) }
