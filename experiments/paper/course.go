package main

import (
	"errors"
	"math"

	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/ode"
	"github.com/uqsa-go/uqsa-go/sens"
)

// A course holds each method's S at the solver's steps, at the paper's tolerances.
type course struct {
	problem  *likelihood.Problem
	times    []float64
	formulas []sens.Formula // by which pbsr reached each time
	s        map[string][][][]float64
}

var courseMethods = []string{"pbsr", "exp", "forward"}

func (s study) course() (*course, error) {
	p, err := s.load()
	if err != nil {
		return nil, err
	}
	c := &course{problem: p, s: map[string][][][]float64{}}
	if _, err := sensitivities(p, with(paperTolerance, recorder{c}), s.end); err != nil {
		return nil, err
	}
	for _, method := range courseMethods {
		backend, err := newBackend(method)
		if err != nil {
			return nil, err
		}
		if c.s[method], err = sensitivities(p, with(paperTolerance, backend), c.times...); err != nil {
			return nil, err
		}
	}
	return c, nil
}

// A recorder is a backend that only notes the solver's steps in a course, with pbsr's choice for each.
// A step that is both too stiff and constant counts as constant, as in the paper's plots.
type recorder struct{ *course }

func (r recorder) Propagate(s *sens.Matrix, tr *ode.Trajectory, _ []float64, _ func(int, *sens.Matrix)) error {
	var choice sens.Formula
	record := func(step sens.PBSRStep) { choice = step.Formula }
	usual, errUsual := sens.NewPBSRWith(sens.PBSROptions{Record: record})
	neverStiff, errNeverStiff := sens.NewPBSRWith(sens.PBSROptions{Record: record, Refinement: math.SmallestNonzeroFloat64})
	if err := errors.Join(errUsual, errNeverStiff); err != nil {
		return err
	}
	for k := range tr.Steps() {
		times := []float64{tr.Start + tr.Elapsed(k), tr.Start + tr.Elapsed(k+1)}
		step := ode.NewTrajectory(tr.System, times, [][]float64{tr.State(k), tr.State(k + 1)})
		for _, pbsr := range []sens.Backend{neverStiff, usual} {
			if err := pbsr.Propagate(sens.NewMatrix(s.Rows, s.Cols), step, nil, nil); err != nil {
				return err
			}
			if choice == sens.ExpConstant {
				break
			}
		}
		r.times, r.formulas = append(r.times, times[1]), append(r.formulas, choice)
	}
	return nil
}
