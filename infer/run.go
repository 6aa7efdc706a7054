package infer

import (
	"context"
	"errors"
	"time"

	"github.com/uqsa-go/uqsa-go/diagnostics"
	"github.com/uqsa-go/uqsa-go/internal/job"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// recordEvery is the time between updates of run.json while the chains run.
const recordEvery = 5 * time.Second

// errApart ends a run whose chains will not leave their modes.
var errApart = errors.New("the chains stay in their modes")

// A run takes a problem from the start search to its last draw. It is the [sampler.Store] of its chains.
type run struct {
	*chainFiles
	settings Settings
	plan     *job.Plan
	visits   tracker

	recordedAt time.Time
	hinted     bool
}

// sample keeps the record up to date. Running out of time gives context.DeadlineExceeded.
func (r *run) sample(ctx context.Context) error {
	s := r.settings
	if s.MaxTime > 0 {
		r.deadline = s.Began.Add(s.MaxTime - min(s.MaxTime/20, checkTime))
		var cancel context.CancelFunc
		ctx, cancel = context.WithDeadline(ctx, r.deadline)
		defer cancel()
	}
	var crew Crew
	if s.Recruit != nil {
		var err error
		if crew, err = s.Recruit(s); err != nil {
			return err
		}
	}
	r.plan.Round = crew.Round
	search, err := r.plan.Search(ctx, s.Seed, nil, job.Reporting(s.Searching))
	if err != nil {
		return err
	}
	r.record.noteSearch(search, r.space)
	r.visits = tracker{modes: search.Modes, last: map[int]int{}}
	if r.record.modesApart() {
		s.notify(r.record.modesNotice())
	}
	chains, err := sampler.New(r.plan.Job(search, s.Chains*s.Temperatures), sampler.Settings{
		Chains: s.Chains, Warmup: s.Warmup, Draws: s.Draws, Seed: s.Seed, Threads: s.Threads,
		Temperatures: s.Temperatures, Progress: r.progress, Workers: crew.Workers,
	})
	if err != nil {
		return err
	}
	for {
		err := chains.Continue(ctx, r)
		r.record.note(chains.State())
		// Chains that meet the limits on R-hat and ESS may still have to show that they travel.
		if err != nil || s.Draws > 0 || !r.record.modesApart() && !r.record.fewRoundTrips() {
			return err
		}
		chains.State().Converged = false
	}
}

func (r *run) progress(at sampler.Progress) {
	if r.settings.Progress != nil {
		r.settings.Progress(at)
	}
	const settled = 2 // windows, after which the step suits a pooled metric
	if !r.hinted && at.Windows >= settled {
		if hint := r.record.nutsHint(at.StepSize); hint != "" {
			r.settings.notify(hint)
			r.hinted = true
		}
	}
}

func (r *run) Append(chain *sampler.Chain, draws []sampler.Draw) error {
	r.visits.count(r.record.Modes, chain.ID, draws)
	return r.chainFiles.Append(chain, draws)
}

func (r *run) Commit(state *sampler.State) error {
	if err := r.chainFiles.Commit(state); err != nil {
		return err
	}
	if time.Since(r.recordedAt) > recordEvery {
		r.record.note(state)
		r.recordedAt = time.Now()
		if err := r.record.write(r.dir); err != nil {
			return err
		}
	}
	// Asking only where convergence is tested keeps the clock out of the decision.
	if r.settings.Draws == 0 && state.Kept >= state.NextTest && r.record.modesApart() && r.record.leastEntries() == 0 {
		return r.giveUpIfSettled()
	}
	return nil
}

// giveUpIfSettled returns errApart if every chain, taken alone, has explored its surroundings well.
func (r *run) giveUpIfSettled() error {
	const explored = 100 // effective draws
	errExploring := errors.New("still exploring")
	all := make([]int, r.space.Dim())
	for j := range all {
		all[j] = j
	}
	err := r.Each(all, func(_ int, chains [][]float64) error {
		for k := range chains {
			if !(diagnostics.Summarize("", chains[k:k+1]).ESSBulk >= explored) {
				return errExploring
			}
		}
		return nil
	})
	switch {
	case err == nil:
		return errApart
	case errors.Is(err, errExploring):
		return nil
	default:
		return err
	}
}
