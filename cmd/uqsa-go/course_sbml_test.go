package main

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/internal/testenv"
)

const dosingSBML = "../../testdata/sbml/dosing.xml"

func wantNumbers(t *testing.T, cells []string, want ...float64) {
	t.Helper()
	if len(cells) != len(want) {
		t.Fatalf("got %v, want %v", cells, want)
	}
	for k, cell := range cells {
		got, err := strconv.ParseFloat(cell, 64)
		if err != nil {
			t.Fatal(err)
		}
		wantNear(t, "column "+strconv.Itoa(k), got, want[k])
	}
}

// [A] = 3·exp(−kt) + dose·exp(−k(t − tau)) after tau, in a cell of size 2.
func TestCoursesOfAnSBMLFile(t *testing.T) {
	first, second := 3*math.Exp(-1), 4*math.Exp(-0.25)
	a := first + second
	rows := invoke(t, 0, "simulate", dosingSBML, "--times", "2").rows(t)
	if !slices.Equal(rows[0], []string{"time", "[A]", "B"}) {
		t.Errorf("the default columns are %v", rows[0])
	}
	wantNumbers(t, rows[1], 2, a, 4*(7-a))

	rows = invoke(t, 0, "sens", dosingSBML, "--times", "2").rows(t)
	wantText(t, strings.Join(rows[0], ","), "time,state,x,k,tau,dose")
	wantNumbers(t, rows[1][2:], a, -2*first-0.5*second, 0.5*second, second/4)

	at := filepath.Join(t.TempDir(), "at.csv")
	if err := os.WriteFile(at, []byte("parameter,value\ndose,0\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	rows = invoke(t, 0, "simulate", dosingSBML, "--times", "2", "--at", at, "--columns", "A,[B],cell,split").rows(t)
	wantNumbers(t, rows[1], 2, 2*first, 2*(3-first), 2, first)
	wantText(t, invoke(t, 0, "check", dosingSBML, "--json").stdout, `"events": 1`)
}

func TestSBMLSuiteThroughTheCommand(t *testing.T) {
	file := func(name string) string { return testenv.Data(t, "sbml-suite/"+name) }
	rows := invoke(t, 0, "simulate", file("01506/01506-sbml-l2v5.xml"), "--times", "0:1:11", "--columns", "C1,S1,[S1]").rows(t)
	wantNumbers(t, rows[6], 0.5, 0.21, 0.1281, 0.61)
	wantText(t, invoke(t, 2, "simulate", file("unsupported/00039/00039-sbml-l2v5.xml"), "--times", "1").stderr, "algebraic rules")
}
