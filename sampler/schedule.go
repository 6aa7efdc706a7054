package sampler

import (
	"context"
	"sync"
	"time"
)

// turn is how long a worker stays with one chain. Short turns keep the chains level, so that
// they reach the end of a round together and no core waits, however many chains share it.
const turn = 5 * time.Millisecond

// A round brings every chain to one iteration. The clock decides who computes what and when, but never a result.
type round struct {
	chains []*Chain
	goal   int
	pause  time.Time

	mu   sync.Mutex
	busy []bool
	err  error
}

// advance runs the chains until all reach iteration goal, the time to pause comes, or ctx ends.
func (r *Run) advance(ctx context.Context, goal int, pause time.Time) error {
	rd := &round{chains: r.state.Chains, goal: goal, pause: pause, busy: make([]bool, len(r.state.Chains))}
	var wg sync.WaitGroup
	for _, k := range r.workers {
		wg.Go(func() { rd.work(ctx, k) })
	}
	wg.Wait()
	return rd.err
}

func (rd *round) work(ctx context.Context, k *worker) {
	for i, steps := rd.swap(-1, nil); i >= 0; {
		c, began := rd.chains[i], time.Now()
		var err error
		for ; steps > 0 && err == nil; steps-- {
			if ctx.Err() != nil {
				return
			}
			err = k.advance(c)
			if time.Since(began) > turn {
				break
			}
		}
		i, steps = rd.swap(i, err)
	}
}

// swap hands back a chain, if any, and takes the free one that is furthest behind, or −1 if the work is done.
func (rd *round) swap(done int, err error) (next, steps int) {
	rd.mu.Lock()
	defer rd.mu.Unlock()
	if rd.err == nil {
		rd.err = err
	}
	if done >= 0 {
		rd.busy[done] = false
		if time.Now().After(rd.pause) {
			return -1, 0
		}
	}
	next, least := -1, rd.goal
	for i, c := range rd.chains {
		if !rd.busy[i] && c.Iteration < least {
			next, least = i, c.Iteration
		}
	}
	if next < 0 || rd.err != nil {
		return -1, 0
	}
	rd.busy[next] = true
	return next, 1 + (rd.goal-least)/4 // turns shrink towards the goal
}
