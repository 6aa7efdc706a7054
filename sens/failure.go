package sens

// A failure is an error of a backend. It concerns one trajectory only, so a sampler may count it
// by its cause and go on. Failures are fixed values, so that returning one allocates nothing.
type failure struct {
	cause  string
	advice string
}

func (f *failure) Error() string { return f.cause + ": " + f.advice }

// Cause returns a short fixed phrase, by which failures are counted.
func (f *failure) Cause() string { return f.cause }

var (
	errNotFinite = &failure{
		cause:  "sensitivities not finite",
		advice: "a derivative of the model is infinite or undefined on this trajectory, or the sensitivities overflow",
	}
	errUnstable = &failure{
		cause:  "pbs is unstable",
		advice: "the solver's steps are too long for the Peano-Baker formula, as on any stiff model; use the backend pbsr",
	}
	errBlowUp = &failure{
		cause:  "pbs is not finite",
		advice: "the Peano-Baker formula blew up, or a derivative of the model is not finite; try the backend pbsr",
	}
	errRefinement = &failure{
		cause:  "too many pbsr sub-steps",
		advice: "the model is too stiff to refine every step; turn AlwaysRefine off or lower MaxSubsteps",
	}
)
