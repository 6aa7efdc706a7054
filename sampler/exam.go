package sampler

import (
	"slices"

	"github.com/uqsa-go/uqsa-go/internal/emulator"
	"github.com/uqsa-go/uqsa-go/internal/parallel"
	"github.com/uqsa-go/uqsa-go/internal/random"
)

const (
	examLeaps = 64 // of each scout that follows the posterior itself
	// An accepted leap may cost as many gradients as a transition of the chains has so far, but no more than this,
	// since those become cheaper as warm-up goes on.
	highestPrice = 15
)

// graduate ends the learning, and gives the chains the emulator if its leaps are cheaper than their own transitions.
// Otherwise they go on as if there had been no learning.
func (r *Run) graduate(l *Learning) error {
	done := Learning{Lessons: l.Lessons, Done: true}
	if l.Tuning.Emulator != nil {
		acceptance, roamed, err := r.examine(l)
		if err != nil {
			return err
		}
		// A leap costs its check, its transitions, and its share of a direct one.
		length := float64(roamed.Evaluations) / float64(roamed.Transitions)
		cost := 1 + length*(float64(1+l.Tuning.Leap)/2*emulator.StepCost(r.dim)/l.Cost+directShare)
		spent, _ := r.state.Totals()
		if done.Acceptance = acceptance; cost <= acceptance*min(highestPrice, float64(spent.Evaluations)/float64(spent.Transitions)) {
			for _, c := range r.state.Chains {
				c.Walker.Tuning, c.Walker.Window, c.Walker.Step = l.Tuning, Window{}, StepAdapter{}
			}
		}
	}
	*l = done
	return nil
}

// examine returns the mean probability of accepting a leap, and the counts of the transitions on the emulator.
func (r *Run) examine(l *Learning) (acceptance float64, roamed Counts, err error) {
	count := len(l.Scouts) / len(scoutPowers)
	sums, counts := make([]float64, count), make([]Counts, count)
	err = parallel.Try(count, len(r.workers), func(thread, i int) error {
		k, rng := r.workers[thread], random.New(r.settings.Seed, "exam", i).Rand()
		w := &Walker{Tuning: l.Tuning, Position: Position{X: slices.Clone(l.Scouts[i*len(scoutPowers)].X)}}
		if err := k.restore(w); err != nil {
			return err
		}
		for n := range examLeaps {
			prob, err := k.leap(w, slacks[n%len(slacks)], &Info{}, rng, counts[i].record)
			if sums[i] += prob; err != nil {
				return err
			}
		}
		return nil
	})
	for i := range count {
		acceptance += sums[i] / float64(count*examLeaps)
		roamed.Add(counts[i])
	}
	return acceptance, roamed, err
}
