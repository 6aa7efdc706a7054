//go:build linux

package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/uqsa-go/uqsa-go/experiments/internal/cvodes"
	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/prior"
)

const (
	batchSeconds = 0.02 // a quicker evaluation is repeated to fill one timing
	tighter      = 1e-3 // the reference's tolerances, as a fraction of those measured
	peerName     = "CVODES"
	staggered    = "staggered"
)

// A table is the result for one benchmark. CVODES' rows come first: the state, then the staggered method.
type table struct {
	benchmark
	states, parameters, runs int
	rows                     []*row
}

type row struct {
	solver, method string // solver is CVODES or our code path
	ask            func(repeat int) (answer, error)

	first   answer
	timings []float64 // sorted
	// The errors are NaN where they do not apply.
	derivativeError, logLikError float64
}

func (r *row) seconds() float64 {
	return (r.timings[len(r.timings)/2] + r.timings[(len(r.timings)-1)/2]) / 2
}

// speedup is CVODES' time for the same job over the row's.
func (t table) speedup(r *row) float64 {
	if r.method == stateOnly {
		return t.rows[0].seconds() / r.seconds()
	}
	return t.rows[1].seconds() / r.seconds()
}

func measure(b benchmark) (t table, err error) {
	in, err := formats.Load(b.Path)
	if err != nil {
		return t, err
	}
	p, theta := in.Problem, prior.Thetas(in.Problem.Parameters)
	t = table{benchmark: b, states: len(p.Model.States), parameters: len(theta), runs: len(p.Runs)}
	solver, err := cvodes.Start(p)
	if err != nil {
		return t, err
	}
	defer func() { err = errors.Join(err, solver.Close()) }()
	peer := func(method cvodes.Method, scale float64) func(int) (answer, error) {
		return func(repeat int) (answer, error) {
			return askPeer(solver, b, theta, cvodes.Options{Method: method, RTol: *rtol * scale, ATol: *atol * scale, Repeat: repeat})
		}
	}
	reference, err := peer(cvodes.Staggered, tighter)(1)
	if err != nil {
		return t, fmt.Errorf("the reference solve: %w", err)
	}
	t.rows = []*row{
		{solver: peerName, method: stateOnly, ask: peer(cvodes.State, 1)},
		{solver: peerName, method: staggered, ask: peer(cvodes.Staggered, 1)},
	}
	if *dense {
		t.rows = append(t.rows, &row{solver: peerName, method: "one dense system", ask: peer(cvodes.Dense, 1)})
	}
	for path := range strings.SplitSeq(*paths, ",") {
		ours, startErr := startProcess(path)
		if startErr != nil {
			return t, startErr
		}
		defer func() { err = errors.Join(err, ours.Close()) }()
		for backend := range strings.SplitSeq(stateOnly+","+*backends, ",") {
			t.rows = append(t.rows, &row{solver: path, method: backend, ask: func(repeat int) (answer, error) {
				return ours.ask(request{b, backend, *rtol, *atol, repeat})
			}})
		}
	}
	if err := t.warmUp(reference, p.Parameters); err != nil {
		return t, err
	}
	return t, t.time()
}

func askPeer(s *cvodes.Solver, b benchmark, theta []float64, opt cvodes.Options) (answer, error) {
	var res *cvodes.Result
	var err error
	if b.Times == nil {
		res, err = s.Eval(theta, opt)
	} else {
		res, err = s.Course(0, theta, b.Times, opt)
	}
	if err != nil {
		return answer{}, err
	}
	return answer{Seconds: res.CPUSeconds, Steps: res.Steps, LogLik: res.LogLik, Gradient: res.Gradient, S: res.S, CPU: peerName}, nil
}

// warmUp evaluates each row once and finds its errors. It drops the rows of ours that fail, and says so.
func (t *table) warmUp(reference answer, parameters []prior.Parameter) error {
	var kept []*row
	for _, r := range t.rows {
		var err error
		if r.first, err = r.ask(1); err != nil && r.solver == peerName {
			return err
		} else if err != nil {
			fmt.Fprintf(os.Stderr, "%s: %s on the %s path failed: %v\n", t.Name, r.method, r.solver, err)
			continue
		}
		r.solver, r.derivativeError, r.logLikError = r.first.CPU, math.NaN(), math.NaN()
		if t.Times == nil {
			r.logLikError = math.Abs(r.first.LogLik - reference.LogLik)
		}
		switch {
		case r.method == stateOnly:
		case t.Times == nil:
			r.derivativeError = relativeError(r.first.Gradient, reference.Gradient)
		default:
			r.derivativeError = sensitivityError(r.first.S, reference.S, parameters)
		}
		kept = append(kept, r)
	}
	t.rows = kept
	return nil
}

// time takes the rows in turn, round after round, so that a drift of the machine meets all alike.
func (t *table) time() error {
	for range *rounds {
		for _, r := range t.rows {
			last := r.first.Seconds
			if len(r.timings) > 0 {
				last = r.timings[len(r.timings)-1]
			}
			a, err := r.ask(int(math.Ceil(batchSeconds / max(last, 1e-6))))
			if err != nil {
				return err
			}
			r.timings = append(r.timings, a.Seconds)
		}
	}
	for _, r := range t.rows {
		slices.Sort(r.timings)
	}
	return nil
}

func relativeError(got, want []float64) float64 {
	return floats.Distance(got, want, 2) / floats.Norm(want, 2)
}

// sensitivityError is the worst relative error over the times, in the Frobenius norm, with each column made relative to its parameter.
func sensitivityError(got, want [][][]float64, parameters []prior.Parameter) (worst float64) {
	scaled := func(s [][]float64) (flat []float64) {
		for _, row := range s {
			for j, p := range parameters {
				if flat = append(flat, row[j]); p.Scale == prior.Linear {
					flat[len(flat)-1] *= p.Value
				}
			}
		}
		return flat
	}
	for k := range want {
		worst = max(worst, relativeError(scaled(got[k]), scaled(want[k])))
	}
	return worst
}
