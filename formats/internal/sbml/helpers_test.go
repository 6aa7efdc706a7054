package sbml_test

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/formats/internal/sbml"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var (
	braces = regexp.MustCompile(`\{[^}]*\}`)
	tokens = regexp.MustCompile(`\(\w+|\)|<.*>|[^\s(){}]+`)
)

// expand turns each {(plus a 1)} into MathML. Functions start with f_, TIME is time, and XML passes through.
func expand(text string) string {
	symbol := func(name string) string {
		return `<csymbol definitionURL="http://www.sbml.org/sbml/symbols/` + name + `"/>`
	}
	return braces.ReplaceAllStringFunc(text, func(formula string) string {
		var out, closers []string
		for _, token := range tokens.FindAllString(formula, -1) {
			name, opens := strings.CutPrefix(token, "(")
			_, notNumber := strconv.ParseFloat(token, 64)
			closer := "</apply>"
			switch {
			case opens && strings.Contains(" piecewise piece otherwise degree logbase lambda bvar semantics ", " "+name+" "):
				token, closer = "<"+name+">", "</"+name+">"
			case opens && strings.HasPrefix(name, "f_"):
				token = "<apply><ci>" + name + "</ci>"
			case opens && (name == "rateOf" || name == "delay"):
				token = "<apply>" + symbol(name)
			case opens:
				token = "<apply><" + name + "/>"
			case token == ")":
				token, closers = closers[len(closers)-1], closers[:len(closers)-1]
			case token == "TIME" || token == "AVOGADRO":
				token = symbol(strings.ToLower(token))
			case notNumber == nil:
				token = "<cn>" + token + "</cn>"
			case token[0] != '<':
				token = "<ci> " + token + " </ci>"
			}
			if out = append(out, token); opens {
				closers = append(closers, closer)
			}
		}
		return `<math xmlns="http://www.w3.org/1998/Math/MathML">` + strings.Join(out, "") + "</math>"
	})
}

// document puts the parts of a model on lines 2, 3 and so on.
func document(parts ...string) string {
	return `<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model>` + "\n" +
		expand(strings.Join(parts, "\n")) + "\n</model></sbml>"
}

func list(name string, items ...string) string {
	return "<listOf" + name + ">" + strings.Join(items, "") + "</listOf" + name + ">"
}

func parameters(pairs string) string {
	var items []string
	for pair := range strings.FieldsSeq(pairs) {
		id, value, _ := strings.Cut(pair, "=")
		items = append(items, fmt.Sprintf(`<parameter id=%q value=%q/>`, id, value))
	}
	return list("Parameters", items...)
}

func rule(kind, id, formula string) string {
	return fmt.Sprintf(`<%sRule variable=%q>{%s}</%[1]sRule>`, kind, id, formula)
}

func function(id, lambda string) string {
	return fmt.Sprintf(`<functionDefinition id=%q>{(lambda %s)}</functionDefinition>`, id, lambda)
}

// event takes assignments of the form id=formula.
func event(attributes, triggerAttributes, trigger string, assignments ...string) string {
	for k, a := range assignments {
		id, formula, _ := strings.Cut(a, "=")
		assignments[k] = fmt.Sprintf(`<eventAssignment variable=%q>{%s}</eventAssignment>`, id, formula)
	}
	return fmt.Sprintf("<event %s><trigger %s>{%s}</trigger>%s</event>", attributes, triggerAttributes, trigger, list("EventAssignments", assignments...))
}

func write(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "m.xml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func read(t *testing.T, path string) *likelihood.Problem {
	t.Helper()
	p, err := sbml.ReadProblem(path)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func simulate(t *testing.T, p *likelihood.Problem, columns []string, times []float64, opt likelihood.Options) [][]float64 {
	t.Helper()
	sim, err := likelihood.NewSimulator(p, columns, opt)
	if err != nil {
		t.Fatal(err)
	}
	values, err := sim.Values(0, prior.Thetas(p.Parameters), times)
	if err != nil {
		t.Fatal(err)
	}
	return values
}

func near(got, want, absolute, relative float64) bool {
	if math.IsNaN(want) || math.IsInf(want, 0) {
		return got == want || math.IsNaN(got) && math.IsNaN(want)
	}
	return math.Abs(got-want) <= absolute+relative*math.Abs(want)
}

type values = map[string]float64

// wantAtTwo compares quantities at t = 2.
func wantAtTwo(t *testing.T, p *likelihood.Problem, want values) {
	t.Helper()
	for name, v := range want {
		if got := simulate(t, p, []string{name}, []float64{2}, likelihood.Options{})[0][0]; !near(got, v, 1e-12, 1e-6) {
			t.Errorf("%s is %g, want %g", name, got, v)
		}
	}
}
