package petab

import (
	"slices"

	"github.com/uqsa-go/uqsa-go/formats/internal/sbml"
	"github.com/uqsa-go/uqsa-go/models"
)

// A restarter finds what PEtab 1 changes after pre-equilibration. There a condition gives every parameter its
// value afresh: one that it leaves open returns to the model's formula, and formulas see the new values.
type restarter struct {
	parameters []models.Definition       // the model's, if the table does not list them and no state enters their formulas
	formulas   map[string]models.Formula // of those, and of the expressions that no state enters
}

func (r *reader) newRestarter() *restarter {
	model, s := r.document.Build().Model, &restarter{formulas: map[string]models.Formula{}}
	expressions, stateless := map[string]models.Formula{}, map[string]bool{}
	for _, e := range model.Expressions {
		expressions[e.Name] = e.Formula
	}
	for _, c := range model.Constants {
		stateless[c.Name] = true
	}
	var hasState func(name string) bool
	hasState = func(name string) bool {
		if _, done := stateless[name]; !done && expressions[name] != nil {
			stateless[name] = false // ends a cycle, which compiling reports
			if !slices.ContainsFunc(expressions[name].Names(), hasState) {
				stateless[name], s.formulas[name] = true, expressions[name]
			}
		}
		return !stateless[name]
	}
	for _, c := range model.Constants {
		q, _ := r.document.Lookup(c.Name)
		if q.Kind == sbml.Parameter && !r.listed[c.Name] && c.Formula != nil && !slices.ContainsFunc(c.Formula.Names(), hasState) {
			s.parameters, s.formulas[c.Name] = append(s.parameters, c), c.Formula
		}
	}
	return s
}

// changes returns those that lead from the condition before to the one after.
func (s *restarter) changes(before, after []models.Definition) []models.Definition {
	given, wasSet := map[string]models.Formula{}, map[string]bool{}
	for _, d := range after {
		given[d.Name] = d.Formula
	}
	for _, d := range before {
		wasSet[d.Name] = true
	}
	values := map[string]models.Formula{} // nil for a name that keeps its value
	var renew func(name string) models.Formula
	renew = func(name string) models.Formula {
		if f, done := values[name]; done {
			return f
		}
		values[name] = nil // in its own formula, a name is its old value
		moves := func(other string) bool { return renew(other) != nil }
		if f := given[name]; f != nil {
			values[name] = f.Substitute(renew)
		} else if f := s.formulas[name]; f != nil && (wasSet[name] || slices.ContainsFunc(f.Names(), moves)) {
			values[name] = f.Substitute(renew)
		}
		return values[name]
	}
	changes := slices.Clone(after)
	for _, d := range s.parameters {
		if given[d.Name] == nil && renew(d.Name) != nil {
			changes = append(changes, d)
		}
	}
	for i := range changes {
		changes[i].Formula = renew(changes[i].Name)
	}
	return changes
}
