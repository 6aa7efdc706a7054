package main

import (
	"math"
	"slices"
	"strings"
	"testing"
)

func TestParseTimes(t *testing.T) {
	for text, want := range map[string][]float64{
		"10, 0.1,1,1": {10, 0.1, 1, 1},
		"0:1:11":      {0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1},
		"-1:0.3:2":    {-1, 0.3},
		"2:2:1":       {2},
	} {
		if got, err := parseTimes(text); err != nil || !slices.Equal(got, want) {
			t.Errorf("%s: got %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestSimulateDefaults(t *testing.T) {
	model := putDecay(t)
	o := invoke(t, statusDone, "simulate", model)
	wantText(t, o.stderr, `using "small"`)
	rows := o.rows(t)
	if len(rows) != 3 || strings.Join(rows[0], ",") != "time,x,y" {
		t.Fatalf("got %v", rows)
	}
	for i, time := range []float64{1, 2} {
		for j, want := range []float64{time, math.Exp(-time / 2), 2 * math.Exp(-time/2)} {
			wantNear(t, rows[0][j], cellValue(t, rows[1+i][j]), want)
		}
	}
	if o := invoke(t, statusDone, "simulate", model, "--quiet"); o.stderr != "" {
		t.Errorf("--quiet printed %q", o.stderr)
	}
	wantText(t, invoke(t, statusBadInput, "simulate", putDecay(t, `data = "data.csv"`, "")).stderr, "give --times")
}

func TestSimulateCSVHasEveryDigit(t *testing.T) {
	args := []string{"simulate", putDecay(t), "--experiment", "large", "--times", "3,0", "--columns", "k, x"}
	rows := invoke(t, statusDone, args...).rows(t)
	var got struct{ Values [][]float64 }
	invoke(t, statusDone, append(args, "--json")...).decode(t, &got)
	for i, time := range []float64{3, 0} {
		wantNear(t, "k", got.Values[i][0], 0.5)
		wantNear(t, "x", got.Values[i][1], 5*math.Exp(-time/2))
		if cellValue(t, rows[1+i][2]) != got.Values[i][1] {
			t.Errorf("CSV has %s, and JSON %v", rows[1+i][2], got.Values[i][1])
		}
	}
}

func TestSensMatchesClosedForm(t *testing.T) {
	args := []string{"sens", putDecay(t), "--experiment", "large", "--times", "0:4:3"}
	rows := invoke(t, statusDone, args...).rows(t)
	if len(rows) != 4 || strings.Join(rows[0], ",") != "time,state,x,k" || rows[1][1] != "x" {
		t.Fatalf("got %v", rows)
	}
	var got struct{ Sensitivities [][][]float64 }
	invoke(t, statusDone, append(args, "--json")...).decode(t, &got)
	for i, time := range []float64{0, 2, 4} {
		x := 5 * math.Exp(-time/2)
		wantNear(t, "x", cellValue(t, rows[1+i][2]), x)
		wantNear(t, "∂x/∂ln k", cellValue(t, rows[1+i][3]), -time/2*x)
		wantNear(t, "∂x/∂ln k in JSON", got.Sensitivities[i][0][0], -time/2*x)
	}
}

func TestHugeTableIsRefused(t *testing.T) {
	o := invoke(t, statusBadInput, "sens", "../../models/camkii/paper.toml", "--times", "0:1:1000000")
	wantText(t, o.stderr, "ask for at most")
}
