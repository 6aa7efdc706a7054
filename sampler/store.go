package sampler

import "github.com/uqsa-go/uqsa-go/diagnostics"

// A Store receives the kept draws of a run, from one goroutine.
type Store interface {
	// Append adds draws to a chain. It may keep them.
	Append(chain *Chain, draws []Draw) error
	// Commit is called while no chain moves and all have state.Kept draws in the store:
	// the moment to flush, and to save the state. It must not modify or keep the state.
	Commit(state *State) error
	// Each calls visit with the committed draws of each listed parameter, as [chain][draw].
	Each(parameters []int, visit func(parameter int, chains [][]float64) error) error
}

// Memory is a Store that holds all draws. The zero value is empty.
type Memory struct {
	Chains [][]Draw // chain K is at K−1
}

// Append implements [Store].
func (m *Memory) Append(chain *Chain, draws []Draw) error {
	for len(m.Chains) < chain.ID {
		m.Chains = append(m.Chains, nil)
	}
	m.Chains[chain.ID-1] = append(m.Chains[chain.ID-1], draws...)
	return nil
}

// Commit implements [Store].
func (*Memory) Commit(*State) error { return nil }

// Each implements [Store].
func (m *Memory) Each(parameters []int, visit func(parameter int, chains [][]float64) error) error {
	for _, j := range parameters {
		if err := visit(j, m.Column(j)); err != nil {
			return err
		}
	}
	return nil
}

// Column returns the draws of one parameter, as [chain][draw].
func (m *Memory) Column(parameter int) [][]float64 {
	chains := make([][]float64, len(m.Chains))
	for i, draws := range m.Chains {
		chains[i] = make([]float64, len(draws))
		for k := range draws {
			chains[i][k] = draws[k].X[parameter]
		}
	}
	return chains
}

// Summary returns the moments, quantiles and diagnostics of one parameter.
func (m *Memory) Summary(parameter int) diagnostics.Summary {
	return diagnostics.Summarize("", m.Column(parameter))
}
