// Package sampler runs Markov chains on any [Target] with any [Kernel]: it finds starts, tunes
// the kernel, shares the chains among cores and stops when they have converged.
//
// The draws depend on the job, the number of chains, the warm-up and the seed, and on nothing else.
// Threads and the clock only decide how many of them are made.
//
// Start with [Sample], which keeps the draws in memory. A [Run] can stop and resume, and writes to any [Store].
package sampler

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"time"
)

// A Job is what to sample, and how. Its functions are called once for each thread.
type Job struct {
	NewTarget func() Target
	NewKernel func(dim int) Kernel
	// Starts are the points around which chains start, taken in turn. The default is the origin.
	Starts [][]float64
	// Spread is the prior's width in each coordinate, by which starts are dispersed. The default is 1.
	Spread []float64
	// AtModes says that Starts are modes, which chains should start near and need not climb to.
	AtModes bool
	// DrawPrior, if set, fills x with a draw from the prior. The hottest rung of a ladder then uses it in the
	// place of the kernel, and the evidence allows for the part of the prior that cannot be evaluated.
	DrawPrior func(x []float64, rng *rand.Rand)
	// Calibrate, if set, is called with typical points at the end of each warm-up window, and with starts that are AtModes. It returns
	// the accuracy that [Adjustable] targets are to have from then on. They start with Accuracy.
	Calibrate func(ctx context.Context, typical [][]float64, current float64) (float64, error)
	Accuracy  float64
	// Emulate lets warm-up train an emulator of a costly likelihood, on which most trajectories then run. The posterior stays exact.
	// It takes effect without tempering, for a [LeastSquares] target and a [Shaper], whose Step must be reversible.
	Emulate bool
}

// Settings control a run. The zero value runs 4 chains on all cores until they converge.
type Settings struct {
	Chains int
	Warmup int // iterations per chain; 0 means [DefaultWarmup], and [NoWarmup] none
	Draws  int // kept per chain; 0 means until convergence
	// Temperatures, if above 1, makes each chain a ladder of that many rungs, from the posterior to the prior.
	Temperatures int
	Seed         uint64
	Threads      int
	// Workers share the chains, and the rungs of their ladders, with this process's own threads.
	Workers []Worker
	// Only, if not 0, is the one chain that goes on after the common stage. It may exceed Chains.
	Only int
	// CommitEvery bounds the time between calls of [Store.Commit], give or take an iteration. The default is 5 s.
	CommitEvery time.Duration
	// Progress, if set, is called after each commit.
	Progress func(Progress)
}

// NoWarmup is the value of [Settings.Warmup] that keeps every draw, and tunes nothing.
const NoWarmup = -1

// DefaultChains is the number of chains unless one is given.
const DefaultChains = 4

// Progress says how far the slowest chain has come.
type Progress struct {
	Warmup bool // whether Done and Total count warm-up iterations, or else kept draws
	// Total is an estimate if the run stops on convergence.
	Done, Total int
	Windows     int     // of warm-up that have ended
	StepSize    float64 // the geometric mean over the chains
	// While the chains wait for an emulator, it has had Lesson of Lessons. Otherwise both are 0.
	Lesson, Lessons int
}

// A Run is a set of chains that can be advanced, stopped and advanced again.
type Run struct {
	settings Settings
	dim      int
	warmup   int
	windows  []int
	job      *Job
	workers  []*worker // this process's own
	crew     []Worker  // those, and the others
	state    *State
	syllabus *syllabus // a cache, while an emulator is trained
	expected int       // the number of draws at which the last test expects convergence
}

// Sample runs a job and returns its draws. If ctx ends first, it returns those made so far with ctx's error.
func Sample(ctx context.Context, job Job, settings Settings) (*Memory, error) {
	run, err := New(job, settings)
	if err != nil {
		return nil, err
	}
	draws := &Memory{}
	return draws, run.Continue(ctx, draws)
}

// New returns a run before its first iteration. It evaluates nothing.
func New(job Job, settings Settings) (*Run, error) {
	r, err := prepare(job, settings)
	if err != nil {
		return nil, err
	}
	r.adopt(&State{NextTest: firstTest, Accuracy: job.Accuracy})
	for id := 1; id <= r.settings.Chains; id++ {
		c := &Chain{ID: id}
		if settings.Temperatures > 1 {
			c.Ladder = newLadder(settings.Temperatures)
		}
		for rung := range c.rungs() {
			*c.rung(rung) = Walker{
				Beta:   firstBeta(rung, c.rungs()),
				Stream: stream(settings.Seed, id, rung),
				Tuning: Tuning{StepSize: math.Pow(float64(r.dim), -0.25)},
				Radius: 1,
			}
		}
		r.state.Chains = append(r.state.Chains, c)
	}
	return r, nil
}

// Resume returns a run that continues from state, and takes it over. The job
// and settings must be those that led to it, except for Draws and Threads.
func Resume(job Job, settings Settings, state *State) (*Run, error) {
	r, err := prepare(job, settings)
	if err != nil {
		return nil, err
	}
	if alone := len(state.Chains) == 1 && state.Chains[0].ID == settings.Only; !alone && len(state.Chains) != r.settings.Chains {
		return nil, fmt.Errorf("the saved state has %d chains, but the settings ask for %d", len(state.Chains), r.settings.Chains)
	}
	for _, c := range state.Chains {
		if c.rungs() != max(1, settings.Temperatures) {
			return nil, fmt.Errorf("the saved state has %d temperatures, but the settings ask for %d", c.rungs(), settings.Temperatures)
		}
		if n := len(c.Walker.X); n != 0 && n != r.dim {
			return nil, fmt.Errorf("the saved state has %d parameters, but the target has %d", n, r.dim)
		}
	}
	r.adopt(state)
	return r, nil
}

func (r *Run) adopt(state *State) {
	r.state = state
	for _, k := range r.workers {
		k.setAccuracy(state.Accuracy)
	}
}

func prepare(job Job, s Settings) (*Run, error) {
	if job.NewTarget == nil || job.NewKernel == nil {
		return nil, errors.New("a job needs both NewTarget and NewKernel")
	}
	if s.Chains < 0 || s.Draws < 0 || s.Threads < 0 || s.Temperatures < 0 || s.Only < 0 || s.Warmup < NoWarmup {
		return nil, errors.New("the numbers of chains, iterations and threads cannot be negative")
	}
	s.Chains = cmp.Or(s.Chains, DefaultChains)
	s.CommitEvery = cmp.Or(s.CommitEvery, 5*time.Second)
	n := job.NewTarget().Dim()
	if n < 1 {
		return nil, errors.New("the target has no parameters")
	}
	if len(job.Starts) == 0 {
		job.Starts = [][]float64{make([]float64, n)}
	}
	if job.Spread == nil {
		job.Spread = slices.Repeat([]float64{1}, n)
	}
	if len(job.Spread) != n || slices.ContainsFunc(job.Starts, func(x []float64) bool { return len(x) != n }) {
		return nil, fmt.Errorf("the target has %d parameters, so Spread and each start must have as many", n)
	}
	r := &Run{job: &job, settings: s, dim: n, warmup: max(0, cmp.Or(s.Warmup, DefaultWarmup(job.NewKernel(n), n)))}
	r.windows = windowEnds(r.warmup)
	for range min(s.Chains*max(1, s.Temperatures), cmp.Or(s.Threads, runtime.GOMAXPROCS(0))) {
		k := newWorker(&job, r.warmup)
		r.workers, r.crew = append(r.workers, k), append(r.crew, k)
	}
	r.crew = append(r.crew, s.Workers...)
	return r, nil
}

// State returns the run's own state, which must not be read while Continue runs.
func (r *Run) State() *State { return r.state }

// Continue advances the chains until they have Settings.Draws draws each, or else until they converge.
// If ctx ends first it returns ctx's error, after the evaluations under way, and may be called again.
// Either way the store holds chains of one length.
func (r *Run) Continue(ctx context.Context, store Store) error {
	// Stopping for a commit idles a core for up to one iteration, so an interval spans many of them.
	const shortest, iterationsPerCommit = 250 * time.Millisecond, 25
	interval := shortest
	for !r.done() {
		if err := ctx.Err(); err != nil {
			return err
		}
		if err := cmp.Or(r.leaveOthers(), r.start(ctx)); err != nil {
			return err
		}
		if err := r.calibrateAtStarts(ctx); err != nil {
			return err
		}
		began, from := time.Now(), r.state.iteration()
		if err := r.round(ctx, store, began.Add(min(interval, r.settings.CommitEvery))); err != nil {
			return err
		}
		perIteration := time.Since(began) / time.Duration(max(1, r.state.iteration()-from))
		interval = max(shortest, iterationsPerCommit*perIteration)
		if r.settings.Progress != nil {
			r.settings.Progress(r.progress())
		}
	}
	return nil
}

func (r *Run) done() bool {
	if r.settings.Draws > 0 {
		return r.state.Kept >= r.settings.Draws
	}
	return r.state.Converged
}

// round advances towards the next goal, commits, and does what is due if the goal was reached.
func (r *Run) round(ctx context.Context, store Store, pause time.Time) error {
	s := r.state
	if r.learning() {
		if err := r.learn(ctx); err != nil && !errors.Is(err, ctx.Err()) {
			return err
		}
		return store.Commit(s)
	}
	if err := r.advance(ctx, r.goal(), pause); err != nil {
		return err
	}
	if s.Pooled < len(r.windows) && s.iteration() == r.windows[s.Pooled] {
		if err := r.endWindow(ctx); err != nil && !errors.Is(err, ctx.Err()) {
			return err
		}
	}
	if err := r.deliver(store); err != nil {
		return err
	}
	if r.settings.Draws == 0 && s.Kept >= s.NextTest && ctx.Err() == nil {
		return r.test(ctx, store)
	}
	return nil
}

// goal returns the next iteration that all chains must reach before any goes further.
func (r *Run) goal() int {
	const longestRound = 1 << 15 // bounds the pending draws
	s := r.state
	if s.Pooled < len(r.windows) {
		return r.windows[s.Pooled]
	}
	return r.warmup + min(r.wanted(), s.Kept+longestRound)
}

// wanted returns the number of draws per chain at which the run may end next.
func (r *Run) wanted() int { return cmp.Or(r.settings.Draws, r.state.NextTest) }

// deliver moves to the store the draws that every chain has made.
func (r *Run) deliver(store Store) error {
	s := r.state
	if n := min(s.iteration()-r.warmup, r.wanted()) - s.Kept; n > 0 {
		for _, c := range s.Chains {
			// A chain that has run alone may have stored more than Kept.
			due := s.Kept + n - (c.Iteration - r.warmup - len(c.Pending))
			if due <= 0 {
				continue
			}
			if err := store.Append(c, c.Pending[:due:due]); err != nil {
				return err
			}
			c.Pending = c.Pending[due:]
		}
		s.Kept += n
		s.Converged = false
	}
	return store.Commit(s)
}

func (r *Run) progress() Progress {
	s := r.state
	p := Progress{Done: s.Kept, Total: max(r.wanted(), r.expected), Windows: s.Pooled, StepSize: 1}
	for _, c := range s.Chains {
		p.StepSize *= math.Pow(c.Walker.Tuning.StepSize, 1/float64(len(s.Chains)))
	}
	if r.learning() {
		p.Lesson, p.Lessons = s.Learning.Lessons, lessons
	}
	if p.Warmup = s.iteration() < r.warmup; p.Warmup {
		p.Done, p.Total = s.iteration(), r.warmup
	} else if r.done() {
		p.Total = s.Kept
	}
	return p
}
