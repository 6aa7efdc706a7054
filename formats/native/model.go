package native

import (
	"math"
	"regexp"
	"strings"

	"github.com/uqsa-go/uqsa-go/formats/internal/network"
	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/models"
	"github.com/uqsa-go/uqsa-go/prior"
)

// A reader holds a problem while its files are read.
type reader struct {
	*document
	net         *network.Builder
	problem     likelihood.Problem
	experiments []*experiment
	tables      []string // the data files or sheets read so far
	runs        int      // in those
}

func readModel(root node) (*likelihood.Problem, error) {
	root.allow("data", "parameters", "inputs", "states", "expressions", "reactions", "odes", "observables", "experiments")
	if err := misplacedData(root); err != nil {
		return nil, err
	}
	r := reader{document: root.doc, net: network.NewBuilder(&root.doc.errs)}
	p := &r.problem
	p.Name, p.Files = problemName(r.path), []string{r.path}
	for _, n := range root.field("parameters").fields() {
		r.net.Define(network.Parameter, models.Definition{Name: n.key, Pos: n.pos()})
		p.Parameters = append(p.Parameters, readParameter(n))
	}
	r.readEquations(root)
	for _, n := range root.field("observables").fields() {
		p.Observables = append(p.Observables, readObservable(n))
	}
	r.readExperiments(root.field("experiments"))
	for _, n := range root.field("data").items() {
		r.readData(n)
	}
	if err := r.errs.Err(); err != nil {
		return nil, err
	}
	for _, e := range r.experiments {
		p.Runs = append(p.Runs, e.allRuns()...)
	}
	p.Model, p.Warnings = r.net.Model(), r.warnings
	return p, nil
}

// misplacedData finds a data line below a [heading], where TOML makes it a key of that table.
func misplacedData(root node) error {
	for _, section := range root.fields() {
		if text, _ := section.field("data").value.(string); tableFile.MatchString(text) {
			return input.Errorf(section.field("data").pos(), "data is inside [%.60s] here; move this line above the first [heading]", section.key)
		}
	}
	return nil
}

var tableFile = regexp.MustCompile(`(?i)\.(csv|tsv|txt|xlsx)(#.*)?$`)

func (r *reader) readEquations(root node) {
	for _, n := range root.field("inputs").fields() {
		def := n.definition()
		if _, ok := def.Formula.Constant(); !ok {
			n.failf("an input is a number; put a formula under [expressions], or in an experiment's set")
		}
		r.net.Define(network.Input, def)
	}
	states := root.field("states")
	for _, n := range states.fields() {
		r.net.Define(network.State, n.definition())
	}
	if len(states.fields()) == 0 {
		root.failf("no states: a model needs a [states] table with lines such as A = 1, and a config needs problem = \"model.toml\"")
	}
	for _, n := range root.field("expressions").fields() {
		r.net.Define(network.Expression, n.definition())
	}
	for _, n := range root.field("reactions").fields() {
		r.readReaction(n)
	}
	for _, n := range root.field("odes").fields() {
		r.net.SetRate(n.definition())
	}
}

// readParameter reads a table, or a bare number as the value.
func readParameter(n node) prior.Parameter {
	p := prior.Parameter{Name: n.key, Pos: n.pos(), Lower: math.Inf(-1), Upper: math.Inf(1)}
	if !n.isTable() {
		p.Value, _ = n.finite()
		return p
	}
	n.allow("value", "scale", "prior", "lower", "upper")
	p.Value, _ = n.field("value").finite()
	p.Scale = parseField(n.field("scale"), prior.ParseScale)
	p.Prior = parseField(n.field("prior"), prior.Parse)
	p.Lower, p.Upper = n.field("lower").bound(p.Lower), n.field("upper").bound(p.Upper)
	if p.Lower >= p.Upper {
		n.failf("lower (%g) must be below upper (%g); to fix a value, move it to [inputs]", p.Lower, p.Upper)
	}
	return p
}

// parseField parses optional text. It returns the zero value if that is absent or wrong.
func parseField[T any](n node, parse func(string) (T, error)) (value T) {
	if !n.exists() {
		return value
	}
	if text, ok := n.text(); ok {
		var err error
		if value, err = parse(text); err != nil {
			n.failf("%v", err)
		}
	}
	return value
}

func (n node) bound(otherwise float64) float64 {
	if v, ok := n.asNumber(); ok {
		return v
	}
	if n.exists() {
		n.want("a number")
	}
	return otherwise
}

// arrow has reversible forms too. They mean the same, as the flux is always the net one.
var arrow = regexp.MustCompile(`<?[-=]+>|→|↔|⇌`)

func (r *reader) readReaction(n node) {
	text, _ := n.value.(string)
	equation, flux, _ := strings.Cut(text, ";")
	sides := arrow.Split(equation, 3)
	if len(sides) != 2 || strings.TrimSpace(flux) == "" {
		n.want(`"reactants -> products; flux", such as "A + B -> C; k*A*B"`)
		return
	}
	r.net.AddReaction(models.Definition{Name: n.key, Formula: n.parse(strings.TrimSpace(flux)), Pos: n.pos()}, sides[0], sides[1])
}

// readObservable reads a table, or a bare formula.
func readObservable(n node) likelihood.Observable {
	o := likelihood.Observable{Name: n.key, Pos: n.pos()}
	if !n.isTable() {
		o.Formula = n.formula()
		return o
	}
	n.allow("formula", "sd", "noise")
	o.Formula = n.field("formula").formula()
	if sd := n.field("sd"); sd.exists() {
		o.SD = sd.formula()
	}
	switch n.field("noise").choice("normal", "lognormal", "laplace") {
	case "lognormal":
		o.Transform = likelihood.Ln
	case "laplace":
		o.Noise = likelihood.Laplace
	}
	return o
}
