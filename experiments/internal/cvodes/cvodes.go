// Package cvodes runs a likelihood.Problem under SUNDIALS CVODES, as the peer of our own solver.
//
// [Start] prints the problem's expression graph as C, compiles it with gcc -O3 -march=native and starts
// it as a child process. The child times itself, so its runs can be interleaved with ours. On first
// use, build-sundials.sh builds an optimised SUNDIALS in the user's cache folder.
package cvodes

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"os/exec"
	"slices"

	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
)

// Method is what CVODES solves. Each uses BDF with a dense LU, and reuses its memory.
type Method int

const (
	// State solves x alone, with the analytic Jacobian.
	State Method = iota
	// Staggered adds S as an expert would: an analytic sparse right-hand side for
	// all parameters at once, the staggered corrector, and S outside the error test.
	Staggered
	// Dense is the paper's baseline: x and S as one dense system of n(1+p)
	// equations, all in the error test, with a difference-quotient Jacobian.
	Dense
)

// Options are the settings of one request.
type Options struct {
	Method     Method
	RTol, ATol float64
	Repeat     int // how often to do the work, for a mean time; at least once
}

// A Result is the answer to one request. Derivatives are by θ, and 0 under [State].
type Result struct {
	// Seconds is the wall time of one repetition, without the pipe, and CPUSeconds its processor time.
	Seconds, CPUSeconds float64
	Steps               int

	// From Eval.
	LogLik           float64
	Gradient, Fisher []float64 // F by rows

	// From Course: X[k][i] is state i at times[k], and S[k][i][j] its derivative by θⱼ.
	X [][]float64
	S [][][]float64
}

// A Solver is one compiled problem in its child process. It is for one goroutine.
type Solver struct {
	problem  *likelihood.Problem
	dir      string
	child    *exec.Cmd
	requests io.WriteCloser
	answers  io.Reader
}

// Start compiles p and starts its process. The caller must Close the Solver.
// If the driver lacks a feature that p needs, the error names it and wraps [ErrUnsupported].
func Start(p *likelihood.Problem) (*Solver, error) {
	model, err := Source(p)
	if err != nil {
		return nil, err
	}
	s := &Solver{problem: p}
	if s.dir, err = os.MkdirTemp("", "uqsa-cvodes-"); err != nil {
		return nil, err
	}
	if err := s.launch(model); err != nil {
		return nil, errors.Join(err, os.RemoveAll(s.dir))
	}
	return s, nil
}

func (s *Solver) launch(model string) error {
	program, err := build(s.dir, model)
	if err != nil {
		return err
	}
	s.child = exec.Command(program)
	s.child.Stderr = os.Stderr
	if s.requests, err = s.child.StdinPipe(); err != nil {
		return err
	}
	if s.answers, err = s.child.StdoutPipe(); err != nil {
		return err
	}
	return s.child.Start()
}

// Close ends the process and removes its files.
func (s *Solver) Close() error {
	return errors.Join(s.requests.Close(), s.child.Wait(), os.RemoveAll(s.dir))
}

// Eval returns log L at theta, with its gradient and F unless the method is [State].
func (s *Solver) Eval(theta []float64, opt Options) (*Result, error) {
	p := len(theta)
	res, v, err := s.ask(-1, theta, nil, opt, 1+p+p*p)
	if err != nil {
		return nil, err
	}
	res.LogLik, res.Gradient, res.Fisher = v[0], v[1:1+p], v[1+p:]
	return res, nil
}

// Course returns x and S of one run at the ascending times. It ignores the measurements.
func (s *Solver) Course(run int, theta, times []float64, opt Options) (*Result, error) {
	if run < 0 || run >= len(s.problem.Runs) {
		return nil, fmt.Errorf("there is no run %d", run)
	}
	if !slices.IsSorted(times) || len(times) == 0 || !(times[0] >= s.problem.Runs[run].T0) {
		return nil, errors.New("times must ascend from the start of the run")
	}
	width := 1 + len(theta)
	perTime := len(s.problem.Model.States) * width
	res, v, err := s.ask(run, theta, times, opt, len(times)*perTime)
	if err != nil {
		return nil, err
	}
	res.X, res.S = make([][]float64, len(times)), make([][][]float64, len(times))
	for k := range times {
		for row := range slices.Chunk(v[k*perTime:][:perTime], width) {
			res.X[k], res.S[k] = append(res.X[k], row[0]), append(res.S[k], row[1:])
		}
	}
	return res, nil
}

// ask sends one request, and returns the answer's head as a Result with the size numbers that follow it.
func (s *Solver) ask(run int, theta, times []float64, opt Options, size int) (*Result, []float64, error) {
	p := len(s.problem.Parameters)
	if len(theta) != p || opt.Method < State || opt.Method > Dense || !(opt.RTol > 0 && opt.ATol > 0) {
		return nil, nil, fmt.Errorf("CVODES needs %d parameters, a known method and positive tolerances; got %d and %+v", p, len(theta), opt)
	}
	natural, slope, pbar := make([]float64, p), make([]float64, p), make([]float64, p)
	for j, parameter := range s.problem.Parameters {
		natural[j], slope[j] = parameter.Scale.Natural(theta[j])
		if pbar[j] = 1; parameter.Scale == prior.Linear && theta[j] != 0 {
			pbar[j] = math.Abs(theta[j])
		}
	}
	head := []float64{float64(opt.Method), float64(max(1, opt.Repeat)), float64(run), float64(len(times)), opt.RTol, opt.ATol}
	if err := binary.Write(s.requests, binary.NativeEndian, slices.Concat(head, natural, slope, pbar, times)); err != nil {
		return nil, nil, fmt.Errorf("the CVODES driver has stopped: %w", err)
	}
	answer := make([]float64, 4+size)
	if err := binary.Read(s.answers, binary.NativeEndian, answer); err != nil {
		return nil, nil, fmt.Errorf("the CVODES driver has stopped: %w", err)
	}
	if answer[0] != 0 {
		return nil, nil, fmt.Errorf("CVODES failed with flag %g", answer[0])
	}
	return &Result{Seconds: answer[1], CPUSeconds: answer[2], Steps: int(answer[3])}, answer[4:], nil
}
