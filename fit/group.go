package fit

import (
	"cmp"
	"slices"
)

const (
	// maxModes bounds the modes listed, and maxRemote those among them that are out of reach of the best.
	maxModes, maxRemote = 32, 5
	polishLimit         = 30 // rounds
)

func (s *State) beginGrouping(phase Phase) {
	sortBestFirst(s.Ended)
	s.Phase, s.Leaders = phase, 0
	if len(s.Ended) == 0 {
		s.Phase = Done
	}
}

// followers returns the indices of the end points that may belong to the next leader, the highest not yet grouped.
// Points far below it are tried only if it is the best, and only while they could still be listed.
func (s *State) followers() []int {
	if s.Phase != Grouping && s.Phase != Regrouping {
		return nil
	}
	var indices []int
	leader := s.Ended[s.Leaders].LogDensity()
	for i := s.Leaders + 1; i < len(s.Ended); i++ {
		if s.Ended[i].LogDensity() >= leader-inReach || s.Leaders == 0 && s.Phase == Grouping && len(indices) < width {
			indices = append(indices, i)
		}
	}
	return indices
}

// join gives the next leader the followers that are linked to it.
func (s *State) join(outcomes []Outcome) {
	for k, i := range slices.Backward(s.followers()) {
		if outcomes[k].Linked {
			s.Ended[s.Leaders].Found += s.Ended[i].Found
			s.Ended = slices.Delete(s.Ended, i, i+1)
		}
	}
	s.Leaders++
	listFull := s.Leaders == maxModes || s.Leaders >= maxRemote && s.Ended[s.Leaders-maxRemote].LogDensity() < s.Ended[0].LogDensity()-inReach
	if s.Leaders < len(s.Ended) && !listFull {
		return
	}
	s.Ended, s.Leaders = s.Ended[:s.Leaders], 0
	if s.Phase == Regrouping {
		s.Phase = Done
		return
	}
	s.Phase, s.Active, s.Ended = Polishing, s.Ended, nil
	for i := range s.Active {
		s.Active[i].Rounds, s.Active[i].Radius = 0, 0.1
	}
}

// polish takes the outcomes of a round on the exact target. A mode out of reach of the best gets only one.
func (s *State) polish(outcomes []Outcome) {
	best, _ := s.Best()
	s.Active = nil
	for _, o := range outcomes {
		switch c := o.Climb; {
		case o.Failure != "":
			s.Failed, s.Failure = s.Failed+c.Found, cmp.Or(s.Failure, o.Failure)
		case c.Converged || c.Rounds >= polishLimit || c.LogDensity() < best.LogDensity()-inReach:
			s.Ended = append(s.Ended, c)
		default:
			s.Active = append(s.Active, c)
		}
	}
	if len(s.Active) == 0 {
		s.beginGrouping(Regrouping)
	}
}
