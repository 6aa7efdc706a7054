// Package ode solves stiff ordinary differential equations ẋ = f(t, x, p) and stores their steps.
//
// Implement [System], give it to [Solver.Solve], and read the solution with [Trajectory.Interpolate].
package ode

// A System is ẋ = f(t, x, p) at fixed p. Its methods write only to dst and retain no argument.
type System interface {
	// Dims returns the number of states n and of parameters.
	Dims() (states, params int)
	// Rate sets dst to f.
	Rate(dst []float64, t float64, x []float64)
	// Jacobian sets every element of dst to A = ∂f/∂x: n×n by rows, or the entries of a [Sparse] system's pattern.
	Jacobian(dst []float64, t float64, x []float64)
	// ParamJacobian sets dst[i*stride+j] to ∂fᵢ/∂pⱼ. The caller zeroes dst before the first call
	// on a trajectory and then leaves it alone, so entries that are always 0 need not be written.
	ParamJacobian(dst []float64, stride int, t float64, x []float64)
}

// Sparse is a System that knows where A can differ from 0.
type Sparse interface {
	System
	// Pattern returns A's compressed rows, which never change: row i has
	// entries in the ascending columns col[rowStart[i]:rowStart[i+1]].
	Pattern() (rowStart, col []int)
}
