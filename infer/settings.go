package infer

import (
	"cmp"
	"runtime"
	"time"

	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/sampler"
	"github.com/uqsa-go/uqsa-go/sens"
)

// Settings control [Sample]. A field left at zero takes the default of the sample command, except Seed.
type Settings struct {
	Out     string // the run folder; by default the next free results/NAME-N
	Method  string // "smmala"
	Metric  string // "blended" or "fisher"
	Backend string // one of [sens.Names]

	Chains  int
	Warmup  int // iterations per chain, or [sampler.NoWarmup]
	Draws   int // kept per chain; by default until convergence
	Seed    uint64
	Threads int
	// MaxTime limits the call. The default is 30 minutes, or no limit if Draws is set.
	MaxTime time.Duration

	RTol, ATol float64
	MaxSteps   int

	// Path is where the problem was loaded from, and Version names the program. Both are only recorded.
	Path, Version string
	// Began, if set, is the earlier moment from which MaxTime and the recorded duration count.
	Began time.Time
	// Progress, if set, is called a few times a second.
	Progress func(sampler.Progress)
}

// Limits far above real needs, so that a slip of the keyboard is refused at once.
const (
	maxChains     = 1000
	maxIterations = 1_000_000_000
)

// withDefaults returns the settings that a run on dim parameters really uses.
func (s Settings) withDefaults(dim int) (Settings, error) {
	s.Method = cmp.Or(s.Method, "smmala")
	s.Metric = cmp.Or(s.Metric, "blended")
	s.Backend = cmp.Or(s.Backend, "forward")
	s.Chains = cmp.Or(s.Chains, sampler.DefaultChains)
	s.Warmup = cmp.Or(s.Warmup, sampler.DefaultWarmup(dim))
	s.Threads = cmp.Or(s.Threads, runtime.GOMAXPROCS(0))
	s.RTol = cmp.Or(s.RTol, 1e-8)
	if s.MaxTime == 0 && s.Draws == 0 {
		s.MaxTime = 30 * time.Minute
	}
	if s.Began.IsZero() {
		s.Began = time.Now()
	}
	switch {
	case s.Chains < 1 || s.Chains > maxChains:
		return s, refusef("chains is %d, but must be from 1 to %d", s.Chains, maxChains)
	case s.Warmup < sampler.NoWarmup || s.Warmup > maxIterations:
		return s, refusef("warmup is %d, but must be from 0 to %d", s.Warmup, maxIterations)
	case s.Draws < 0 || s.Draws > maxIterations:
		return s, refusef("draws is %d, but must be from 1 to %d", s.Draws, maxIterations)
	case s.Threads < 0 || s.MaxTime < 0:
		return s, refusef("threads and the time limit must be positive")
	}
	return s, nil
}

// solverOptions gives each chain's evaluator the threads that the chains leave over.
func (s Settings) solverOptions() (likelihood.Options, error) {
	backend, err := sens.Lookup(s.Backend)
	if err != nil {
		return likelihood.Options{}, refusef("%v", err)
	}
	return likelihood.Options{
		Backend: backend, RTol: s.RTol, ATol: s.ATol, MaxSteps: s.MaxSteps, Threads: max(1, s.Threads/s.Chains),
	}, nil
}

// refusef returns an input error that belongs to no file.
func refusef(format string, args ...any) error { return input.Errorf(input.Pos{}, format, args...) }
