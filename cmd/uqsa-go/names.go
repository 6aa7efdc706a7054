package main

import (
	"math"

	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
)

func namesOf[T any](items []T, name func(T) string) []string {
	names := make([]string, len(items))
	for i, item := range items {
		names[i] = name(item)
	}
	return names
}

func parameterNames(params []prior.Parameter) []string {
	return namesOf(params, func(p prior.Parameter) string { return p.Name })
}

func stateNames(p *likelihood.Problem) []string {
	names := make([]string, len(p.Model.States))
	for i, s := range p.Model.States {
		names[i] = s.Name
	}
	return names
}

// experimentNames returns each experiment once, in the order of its first run.
func experimentNames(p *likelihood.Problem) []string {
	names, seen := []string{}, map[string]bool{}
	for _, run := range p.Runs {
		if !seen[run.Experiment] {
			seen[run.Experiment] = true
			names = append(names, run.Experiment)
		}
	}
	return names
}

// countMeasurements counts the measurements that have a value.
func countMeasurements(p *likelihood.Problem) (n int) {
	for _, run := range p.Runs {
		for _, m := range run.Measurements {
			if !math.IsNaN(m.Value) {
				n++
			}
		}
	}
	return n
}
