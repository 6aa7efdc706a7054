package ode

import (
	"fmt"
	"math"
)

// An Error says why and when a solve stopped.
type Error struct {
	Reason string  // a short fixed phrase
	Time   float64 // NaN if no one time is to blame
}

// The reasons for which a Solver gives up.
const (
	reasonBudget    = "step budget used up"
	reasonTinyStep  = "step size too small"
	reasonNotFinite = "state or rate not finite"
)

func (e *Error) Error() string {
	if math.IsNaN(e.Time) {
		return e.Reason
	}
	advice := ""
	switch e.Reason {
	case reasonBudget:
		advice = "; the solution oscillates or crawls, or the tolerance is too tight"
	case reasonTinyStep:
		advice = "; the solution may blow up there"
	}
	return fmt.Sprintf("the solve failed at t = %g: %s%s", e.Time, e.Reason, advice)
}

// Cause returns Reason, by which a sampler counts failed solves.
func (e *Error) Cause() string { return e.Reason }
