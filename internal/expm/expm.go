// Package expm solves Ṡ = A S + B for constant A and B, where A is sparse and may be stiff and singular.
//
// With φ₁(z) = (eᶻ − 1)/z, let P(h) = h φ₁(hA) and W(h) = e^(hA) − I = A P(h). Then
//
//	P(2h) = P(h) (2I + W(h)),   W(2h) = W(h) (2I + W(h)).
//
// P comes from a Taylor polynomial at h/2ˢ and s doublings, so nothing is inverted. Where A is
// singular, rounding errors grow like ε‖hA‖, as do those from rounding A itself.
package expm

import (
	"math"

	"github.com/uqsa-go/uqsa-go/internal/dense"
)

const (
	taylorRadius = 0.9           // largest ‖hA‖ at which the polynomial is used
	truncation   = 1e-15         // bound on the first term left out
	blockSize    = 4             // terms of the polynomial that share one dense product
	maxTerms     = 4 * blockSize // enough for truncation at taylorRadius
	// Up to this ‖hA‖, W is the sparse product A·P. That is cheaper than
	// doubling W, but its rounding errors grow like ε‖hA‖².
	sparseRadius = 1024
)

// A Matrix is square, in compressed rows: row i has the values
// Val[RowStart[i]:RowStart[i+1]], in the columns that Col gives at the same indices.
type Matrix struct {
	RowStart, Col []int
	Val           []float64
}

// MulTo sets dst to A·b. Both are stored by rows of the given stride, and do not overlap.
func (a Matrix) MulTo(dst, b []float64, stride int) {
	dense.SparseMul(dst, a.RowStart, a.Col, a.Val, b, stride)
}

// Norm returns the largest absolute row sum, or NaN if a holds one.
func (a Matrix) Norm() float64 {
	norm, start := 0.0, 0
	for _, end := range a.RowStart[1:] {
		sum := 0.0
		for _, v := range a.Val[start:end] {
			sum += math.Abs(v)
		}
		norm, start = max(norm, sum), end
	}
	return norm
}

// A Stepper owns the scratch space of [Stepper.Step]. Its zero value is ready for use.
type Stepper struct {
	n, stride int
	p, next   []float64 // P above W, each n×stride, and their successors
	factor    []float64 // 2I + W
	scaled    []float64 // the entries of hA/2ˢ
	powers    []float64 // (hA/2ˢ)ᵏ for k = 0..blockSize, each n×stride
	slope     []float64 // A S + B
}

// Step sets s to e^(hA) s + h φ₁(hA) b, computed as s + P(h) (A s + b). Both s and b have
// rows of the given stride. If hA is not finite, Step leaves s alone and returns false.
func (e *Stepper) Step(s []float64, stride int, h float64, a Matrix, b []float64) bool {
	if !e.integrate(h, a) {
		return false
	}
	e.slope = dense.Sized(e.slope, e.n*stride)
	a.MulTo(e.slope, s, stride)
	dense.Combine(e.slope, []float64{1, 1}, [][]float64{e.slope, b})
	dense.MulAdd(s, stride, e.p, e.stride, e.slope, stride, e.n, e.n)
	return true
}

// integrate puts P(h) in the first n rows of e.p.
func (e *Stepper) integrate(h float64, a Matrix) bool {
	norm := math.Abs(h) * a.Norm()
	if !(norm <= math.MaxFloat64) {
		return false
	}
	e.n = len(a.RowStart) - 1
	if e.n == 0 {
		return true
	}
	e.stride = dense.Stride(e.n)
	size := e.n * e.stride
	e.p, e.next, e.factor = dense.Sized(e.p, 2*size), dense.Sized(e.next, 2*size), dense.Sized(e.factor, size)

	doublings := 0
	for ; norm > taylorRadius; doublings++ {
		h, norm = h/2, norm/2
	}
	e.taylor(h, a, termsFor(norm))
	for ; doublings > 0 && norm <= sparseRadius; doublings, norm = doublings-1, 2*norm {
		a.MulTo(e.factor, e.p[:size], e.stride)
		e.double(e.n)
	}
	if doublings > 0 {
		a.MulTo(e.p[size:], e.p[:size], e.stride)
	}
	for range doublings {
		copy(e.factor, e.p[size:])
		e.double(2 * e.n)
	}
	return true
}

// double multiplies the first rows of e.p by 2I + W, given W in e.factor.
func (e *Stepper) double(rows int) {
	e.addToDiagonal(e.factor, 2)
	dense.Mul(e.next, e.stride, e.p, e.stride, e.factor, e.stride, rows, e.n)
	e.p, e.next = e.next, e.p
}

// taylor sets P to h Σ (hA)ᵏ/(k+1)! for k < terms, by the scheme of Paterson and
// Stockmeyer: Horner's rule in (hA)⁴, with coefficients that are cubics in hA.
func (e *Stepper) taylor(h float64, a Matrix, terms int) {
	size := e.n * e.stride
	e.setPowers(h, a, min(blockSize, terms-1))
	var coef [blockSize]float64
	for first := terms - blockSize; first >= 0; first -= blockSize {
		for k := range coef {
			coef[k] = h * phiCoefficients[first+k]
		}
		dense.CombineRows(e.next[:size], coef[:], e.powers, size)
		if first+blockSize < terms {
			dense.MulAdd(e.next, e.stride, e.powers[blockSize*size:], e.stride, e.p, e.stride, e.n, e.n)
		}
		e.p, e.next = e.next, e.p
	}
}

// setPowers fills e.powers with those of hA, up to highest.
func (e *Stepper) setPowers(h float64, a Matrix, highest int) {
	size := e.n * e.stride
	e.scaled, e.powers = dense.Sized(e.scaled, len(a.Val)), dense.Sized(e.powers, (blockSize+1)*size)
	clear(e.powers[:2*size])
	e.addToDiagonal(e.powers, 1)
	for i := range e.n {
		row := e.powers[size+i*e.stride:]
		for k := a.RowStart[i]; k < a.RowStart[i+1]; k++ {
			v := h * a.Val[k]
			e.scaled[k], row[a.Col[k]] = v, v
		}
	}
	a.Val = e.scaled
	for k := 2; k <= highest; k++ {
		a.MulTo(e.powers[k*size:][:size], e.powers[(k-1)*size:][:size], e.stride)
	}
}

func (e *Stepper) addToDiagonal(m []float64, v float64) {
	for i := range e.n {
		m[i*(e.stride+1)] += v
	}
}

// termsFor returns the fewest terms, in whole blocks, that meet the truncation bound at ‖hA‖ = norm.
func termsFor(norm float64) int {
	terms, perBlock := blockSize, norm*norm*norm*norm
	for power := perBlock; terms < maxTerms && power*phiCoefficients[terms] > truncation; power *= perBlock {
		terms += blockSize
	}
	return terms
}

// phiCoefficients[k] is 1/(k+1)!.
var phiCoefficients = func() (c [maxTerms]float64) {
	factorial := 1.0
	for k := range c {
		factorial *= float64(k + 1)
		c[k] = 1 / factorial
	}
	return c
}()
