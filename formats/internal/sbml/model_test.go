package sbml_test

import (
	"math"
	"testing"

	"github.com/uqsa-go/uqsa-go/formats/internal/sbml"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/models"
)

func TestMathML(t *testing.T) {
	functions := list("FunctionDefinitions",
		function("f_outer", "(bvar t) (bvar time) (f_inner time t)"), function("f_inner", "(bvar t) (bvar b) (minus t b)"),
		function("f_none", "7"), function("f_rate", "(bvar v) (rateOf v)"), `<functionDefinition id="f_empty"/>`)
	for formula, want := range (values{
		"(plus)": 0, "(times)": 1, "(and)": 1, "(or)": 0, "(xor)": 0, "(and 5)": 1, "(minus 3)": -3,
		"(plus 1 2 3 4 5 6 7 8 9 10)": 55, "(max 1 t 2)": 3, "(min 4)": 4,
		"(lt 1 2 3)": 1, "(lt 1 3 2)": 0, "(geq 3 t 1)": 1, "(eq 3 t 4)": 0, "(neq 1 2)": 1,
		"(xor 1 2 3)": 1, "(xor 2 0 5)": 0, "(implies 0 0)": 1, "(implies 1 0)": 0,
		"(quotient -7 2)": -3, "(quotient 7 2)": 3, "(rem -7 2)": -1, "(rem 7 -2)": 1, "(ceiling -1.5)": -1, "(factorial 4)": 24,
		"(log 1000)": 3, "(log (logbase 2) 8)": 3, "(ln <exponentiale/>)": 1, "(root 9)": 3, "(root (degree t) 8)": 2,
		"(arccot -1)": -math.Pi / 4, "(arcsec 2)": math.Pi / 3, "(coth 1)": 1 / math.Tanh(1), "(arccsch 2)": math.Asinh(0.5),
		"(piecewise (piece 1 0) (piece 2 1) (piece 3 1))": 2, "(piecewise (piece 1 0))": math.NaN(), "(piecewise (otherwise 4))": 4,
		`<cn type="rational"> 1 <sep/> 4 </cn>`: 0.25, `<cn type="e-notation">1.5<sep/>-2</cn>`: 0.015, `<cn base="16">ff</cn>`: 255,
		"(minus <infinity/>)": math.Inf(-1), "<notanumber/>": math.NaN(), "(lt 1 big)": 1, "AVOGADRO": 6.02214179e23,
		"(plus TIME (times 10 t) (times 100 time))": 532, "(semantics 3 <annotation>three</annotation>)": 3,
		"(f_outer t time)": 2, "(f_none)": 7, "(f_rate x)": 3, "(rateOf t)": 0,
	}) {
		t.Run(formula, func(t *testing.T) {
			rules := list("Rules", rule("assignment", "y", formula), rule("rate", "x", "t"))
			wantAtTwo(t, read(t, write(t, document(functions, parameters("y=0 x=0 t=3 time=5 big=INF"), rules))), values{"y": want})
		})
	}
}

// cell has the size 2. In it [A] = 3, [R] = 3 and the amount N = 6.
var cell = list("Compartments", `<compartment id="C" size="2"/>`) + list("Species",
	`<species id="A" compartment="C" initialAmount="6"/>`,
	`<species id="R" compartment="C" initialConcentration="3"/>`,
	`<species id="N" compartment="C" initialConcentration="3" hasOnlySubstanceUnits="true"/>`)

func reaction(reactant, law string) string {
	return list("Reactions", `<reaction id="J">`+list("Reactants", reactant)+"<kineticLaw>"+law+"</kineticLaw></reaction>")
}

func TestModels(t *testing.T) {
	const usesA, atOne = `<speciesReference species="A" stoichiometry="1"/>`, "(geq TIME 1)"
	steadyR := rule("rate", "R", "0")
	for name, c := range map[string]struct {
		model string
		want  values
	}{
		"local parameter that shadows": {
			cell + parameters("k=9") + reaction(usesA, "{(times k A)}"+list("LocalParameters", `<localParameter id="k" value="1"/>`)),
			values{"A": 6 / math.E, "[A]": 3 / math.E, "J": 3 / math.E, "J.k": 1, "k": 9, "N": 6, "[N]": 3},
		},
		"growing compartment": {
			cell + parameters("y=0") + list("Rules", rule("rate", "C", "1"), steadyR, rule("assignment", "y", "(rateOf A)")) + reaction(usesA, "{1}"),
			values{"A": 4, "[A]": 1, "y": -0.5, "R": 12, "[N]": 1.5},
		},
		"compartment that follows an event's parameter": {
			cell + parameters("p=2") + list("Rules", rule("assignment", "C", "p"), steadyR) + list("Events", event("", "", atOne, "p=6")),
			values{"[A]": 1, "[R]": 1, "N": 6},
		},
		"species and compartment in one event": {
			cell + list("Rules", steadyR) + list("Events", event("", "", atOne, "C=4", "A=1", "R=1")), values{"A": 2, "R": 2, "[R]": 0.5},
		},
		"species after its compartment at one instant": {
			cell + list("Events", event("", "", atOne, "C=4"), event("", "", atOne, "A=C")), values{"[A]": 2},
		},
		"computed stoichiometries": {
			cell + list("Rules", rule("assignment", "s", "TIME")) + reaction(`<speciesReference id="s" species="A"/>`+
				`<speciesReference species="N"><stoichiometryMath>{C}</stoichiometryMath></speciesReference>`, "{1}"),
			values{"A": 4, "N": 2, "s": 2},
		},
		"conversion factor, boundary and no dimensions": {
			list("Compartments", `<compartment id="C" spatialDimensions="0"/>`) + parameters("c=2") + list("Species",
				`<species id="A" compartment="C" initialAmount="1" conversionFactor="c"/>`,
				`<species id="B" compartment="C" initialAmount="1" boundaryCondition="true"/>`) +
				reaction(usesA+`<speciesReference species="B" stoichiometry="1"/>`, "{(times A B)}"),
			values{"A": math.Exp(-4), "B": 1},
		},
		"kinds of trigger": {
			parameters("a=0 b=0 c=0 d=0 e=0") + list("Events",
				event("", `initialValue="false"`, "1", "a=1"), event("", "", "1", "a=5"), event("", "", atOne, "b=1"),
				event("", `persistent="false"`, "(and "+atOne+" (eq b 0))", "c=1"),
				event(`useValuesFromTriggerTime="false"`, "", atOne, "d=b"), event("", "", atOne, "e=b")),
			values{"a": 1, "b": 1, "c": 0, "d": 1, "e": 0},
		},
		"elements without math": {
			cell + list("InitialAssignments", `<initialAssignment symbol="A"/>`) + reaction(usesA, "") +
				list("Rules", `<rateRule variable="A"/><assignmentRule variable="C"/><algebraicRule/>`) + list("Events", "<event/>",
				"<event><trigger>{"+atOne+"}</trigger><delay/><priority/>"+
					list("EventAssignments", `<eventAssignment variable="A"/><eventAssignment variable="N">{1}</eventAssignment>`)+"</event>"),
			values{"A": 6, "C": 2, "N": 1},
		},
	} {
		t.Run(name, func(t *testing.T) { wantAtTwo(t, read(t, write(t, document(c.model))), c.want) })
	}
}

func TestConditions(t *testing.T) {
	doc := must(sbml.Read(write(t, document(cell, parameters("p=1 y=0"), list("Rules", rule("rate", "R", "0"), rule("assignment", "y", "1")),
		list("InitialAssignments", `<initialAssignment symbol="p">{(times 2 R)}</initialAssignment>`)))))
	system := doc.Build("C")
	is := func(id, formula string) models.Definition {
		return models.Definition{Name: id, Formula: must(models.Parse(formula)).Substitute(func(name string) models.Formula {
			symbol, _ := doc.Symbol(name)
			return symbol
		})}
	}
	type changes = []models.Definition
	for _, c := range []struct {
		initial, set changes
		want         values
	}{
		{initial: changes{is("C", "4"), is("R", "5")}, want: values{"A": 6, "[R]": 5, "p": 10, "N": 12}},
		{initial: changes{is("C", "4"), is("A", "5")}, want: values{"A": 20}},
		{set: changes{is("C", "4")}, want: values{"[A]": 3, "[R]": 3, "N": 6}},
		{set: changes{is("C", "4"), is("A", "A + C"), is("R", "1")}, want: values{"[A]": 5, "[R]": 1, "p": 6}},
	} {
		run := likelihood.Run{Initial: must(system.Initial(c.initial)), Set: must(system.Set(c.set))}
		wantAtTwo(t, &likelihood.Problem{Model: system.Model, Runs: []likelihood.Run{run}}, c.want)
	}
	for _, bad := range []changes{{is("y", "1")}, {is("nothing", "1")}, {is("A", "1"), is("A", "2")}} {
		if _, err := system.Initial(bad); err == nil {
			t.Errorf("setting %v is accepted", bad)
		}
	}
}
