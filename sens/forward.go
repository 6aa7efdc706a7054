package sens

import (
	"math"

	"github.com/uqsa-go/uqsa-go/internal/bdf"
	"github.com/uqsa-go/uqsa-go/internal/dense"
	"github.com/uqsa-go/uqsa-go/ode"
)

const (
	slots = bdf.MaxOrder + 1 // the past matrices of the highest order, and the new one
	// extraSteps bounds the steps that forward may add to a trajectory's own.
	extraSteps = 100_000
)

// forward applies the solver's BDF formula to Ṡ = A S + B:
//
//	(αI − A) Sₙ = Σ cⱼ Sₙ₋ⱼ + B,
//
// with A and B at the accepted state, so one factorisation serves all parameters.
// It follows the stored steps, and takes shorter ones where its monitor asks for them.
type forward struct {
	tables  bdf.Tables
	sys     bdf.Implicit
	monitor monitor

	size  int
	ring  []float64 // slots matrices of that size
	head  int       // slot of the newest accepted matrix
	times [slots]float64
	nodes bdf.Nodes
	b, x  []float64
	coef  [slots]float64
	src   [slots][]float64
}

// NewForward returns the backend that solves the sensitivity equation to the accuracy of the state.
func NewForward() Backend { return new(forward) }

func (f *forward) slot(k int) []float64 { return f.ring[k*f.size:][:f.size] }

// older returns the slot that was written before slot k.
func older(k int) int {
	if k == 0 {
		return slots - 1
	}
	return k - 1
}

func (f *forward) Propagate(s *Matrix, tr *ode.Trajectory, ts []float64, visit func(k int, s *Matrix)) error {
	next := 0
	for idle := tr.Steps() == 0 || s.Rows == 0 || s.Cols == 0; next < len(ts) && (idle || ts[next] <= tr.Start); next++ {
		visit(next, s)
	}
	if tr.Steps() == 0 || s.Rows == 0 || s.Cols == 0 {
		return nil
	}
	f.start(s, tr)
	span := tr.Elapsed(tr.Steps())
	h, budget := math.Inf(1), extraSteps // h is finite while S needs steps of its own
	for k := 1; k <= tr.Steps(); {
		now, end, x := f.times[0], tr.Elapsed(k), tr.State(k)
		own := 1.2*h < end-now
		if own {
			end, x = now+(end-now)/math.Ceil((end-now)/h), f.x
			tr.Interpolate(x, end)
			budget--
		} else if math.IsInf(h, 1) {
			f.monitor.past.SetOrder(tr.Order(k))
		}
		if budget < 0 || end-now < 1e-60*span || end == now {
			return &ode.Error{Reason: "sensitivities not finite or not resolved", Time: tr.Start + now}
		}
		factor, accepted := f.step(s, tr.Start, end, x)
		if !accepted {
			h = factor * (end - now)
			budget--
			continue
		}
		for ; next < len(ts) && (ts[next]-tr.Start <= end || end == span); next++ {
			f.interpolate(s, min(ts[next]-tr.Start, end))
			visit(next, s)
		}
		if !own {
			k++
		}
		if !math.IsInf(h, 1) {
			h = factor * (end - now)
			if !own && k <= tr.Steps() && h >= tr.Elapsed(k)-end {
				h = math.Inf(1)
			}
		}
	}
	copy(s.Data, f.slot(f.head))
	return nil
}

func (f *forward) start(s *Matrix, tr *ode.Trajectory) {
	f.sys = f.tables.For(tr.System)
	f.size = s.Rows * s.Stride
	f.ring, f.b, f.x = dense.Zeroed(f.ring, slots*f.size), dense.Zeroed(f.b, f.size), dense.Sized(f.x, s.Rows)
	f.head, f.times[0] = 0, 0
	copy(f.slot(0), s.Data)
	f.monitor.start(s, tr, f.b)
}

// step tries to reach the elapsed time end, where the state is x. It returns the factor for the next step size.
func (f *forward) step(s *Matrix, start, end float64, x []float64) (factor float64, accepted bool) {
	order := f.monitor.past.Order()
	f.nodes.Set(end, f.times[:order])
	alpha := f.nodes.Formula(f.coef[:])
	lu := f.sys.Linearize(f.b, s.Stride, start+end, x, alpha)
	if lu == nil {
		return f.monitor.past.Reject(math.NaN()), false
	}
	for j, k := 0, f.head; j < order; j, k = j+1, older(k) {
		f.src[j] = f.slot(k)
	}
	f.coef[order], f.src[order] = 1, f.b
	target := (f.head + 1) % slots
	result := f.slot(target)
	lu.SolveRows(result, s.Stride, f.coef[:order+1], f.src[:order+1])

	factor, accepted = f.monitor.judge(result, end-f.times[0])
	if accepted {
		f.head = target
		f.times = [slots]float64{end, f.times[0], f.times[1], f.times[2], f.times[3], f.times[4]}
	}
	return factor, accepted
}

// interpolate sets the watched rows of s to S at an elapsed time within the last step.
func (f *forward) interpolate(s *Matrix, elapsed float64) {
	var byAge, bySlot [slots]float64
	count := f.nodes.Weights(&byAge, elapsed)
	for j, k := 0, f.head; j < count; j, k = j+1, older(k) {
		bySlot[k] = byAge[j]
	}
	if s.Watch == nil {
		dense.CombineRows(s.Data[:f.size], bySlot[:], f.ring, f.size)
		return
	}
	for _, i := range s.Watch {
		dense.CombineRows(s.Data[i*s.Stride:][:s.Stride], bySlot[:], f.ring[i*s.Stride:], f.size)
	}
}
