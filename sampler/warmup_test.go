package sampler

import "testing"

func TestPoolingLeavesOutAWalkerThatLags(t *testing.T) {
	walker := func(logDensity, fisher float64) *Walker {
		return &Walker{Window: Window{Count: 10, LogDensity: logDensity, Fisher: []float64{fisher}, Curvature: []float64{1}}}
	}
	walkers := []*Walker{walker(-3, 2), walker(-4, 4), walker(-500, 1e9), {}}
	run := &Run{workers: []*worker{{}}}
	for _, group := range groupByLevel(walkers, 1) {
		if err := run.pool(t.Context(), group); err != nil {
			t.Fatal(err)
		}
	}
	for i, want := range []float64{3, 3, 1e9, 3} {
		if got := walkers[i].Tuning.Fisher[0]; got != want {
			t.Errorf("walker %d has F = %g, want %g", i, got, want)
		}
	}
}
