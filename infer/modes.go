package infer

import (
	"math"
	"slices"

	"github.com/uqsa-go/uqsa-go/internal/job"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// fewestEntries into every mode show that the chains move between the modes.
const fewestEntries = 10

// A Mode is a local maximum of the posterior that holds mass.
type Mode struct {
	Values        []float64 `json:"values"` // natural
	LogLikelihood float64   `json:"log_likelihood"`
	Weight        float64   `json:"weight"` // a rough share of the mass, by Laplace's approximation
	Found         int       `json:"found"`  // by so many starts
	// Where there are several modes, Draws counts the kept draws nearest to this one,
	// and Entries those of them that follow a draw nearest to another.
	Draws   int `json:"draws"`
	Entries int `json:"entries"`
}

func (r *Record) noteSearch(search *job.Search, space *prior.Space) {
	r.Starts, r.SearchConfirmed = search.Starts, search.Confirmed
	for _, m := range search.Modes {
		values := make([]float64, space.Dim())
		space.Natural(values, m.X)
		r.Modes = append(r.Modes, Mode{Values: values, LogLikelihood: m.LogLik, Weight: m.Weight, Found: m.Found})
	}
}

// leastEntries returns how often the chains have entered the mode that they enter least.
func (r *Record) leastEntries() int {
	least := math.MaxInt
	for _, m := range r.Modes {
		least = min(least, m.Entries)
	}
	return least
}

// modesApart reports whether an untempered run has several modes, and has not shown that it moves between them.
func (r *Record) modesApart() bool {
	return len(r.Modes) > 1 && !r.tempered() && r.leastEntries() < fewestEntries
}

// A tracker counts the chains' visits to the modes.
type tracker struct {
	modes []job.Mode
	last  map[int]int // each chain's latest mode
}

func (t *tracker) count(visits []Mode, chain int, draws []sampler.Draw) {
	if len(t.modes) < 2 {
		return
	}
	distances := make([]float64, len(t.modes))
	for _, d := range draws {
		for k := range t.modes {
			distances[k] = t.modes[k].Distance(d.X)
		}
		nearest := max(0, slices.Index(distances, slices.Min(distances)))
		visits[nearest].Draws++
		if last, seen := t.last[chain]; seen && last != nearest {
			visits[nearest].Entries++
		}
		t.last[chain] = nearest
	}
}
