package diagnostics

import (
	"encoding/json"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
)

// series is the generator of testdata/reference.R: AR(1) chains, shifted apart and rounded down to a grid.
func series(chains, n int, phi, shift, grid float64) [][]float64 {
	state := int64(1)
	x := make([][]float64, chains)
	for j := range x {
		x[j] = make([]float64, n)
		v := 0.0
		for i := range n {
			state = state * 16807 % 2147483647
			v = float64(phi*v) + (float64(state)/2147483647 - 0.5)
			x[j][i] = math.Floor((v+shift*float64(j+1))*grid) / grid
		}
	}
	return x
}

// The reference values are those of posterior 1.4.0.
func TestSummarizeMatchesR(t *testing.T) {
	text, err := os.ReadFile("testdata/reference.csv")
	if err != nil {
		t.Fatal(err)
	}
	lines := strings.Fields(string(text))[1:]
	if len(lines) == 0 {
		t.Fatal("no reference values")
	}
	for _, line := range lines {
		var row []float64
		for field := range strings.SplitSeq(strings.ReplaceAll(line, "NA", "NaN"), ",") {
			v, err := strconv.ParseFloat(field, 64)
			if err != nil {
				t.Fatal(err)
			}
			row = append(row, v)
		}
		s := Summarize("x", series(int(row[0]), int(row[1]), row[2], row[3], row[4]))
		for i, got := range s.numbers() {
			want := row[5+i]
			if math.IsNaN(*got) != math.IsNaN(want) || math.Abs(*got-want) > 1e-10*math.Abs(want) {
				t.Errorf("%v: %s is %.14g, want %.14g", row[:5], numberNames[i], *got, want)
			}
		}
	}
}

func TestBadChainsNeverLookConverged(t *testing.T) {
	still := func(v float64) []float64 { return slices.Repeat([]float64{v}, 1000) }
	good := series(4, 1000, 0, 0, 1<<20)
	if s := Summarize("x", good); !(s.Rhat <= 1.01 && s.ESSBulk >= 400 && s.ESSTail >= 400) {
		t.Fatalf("independent draws: %+v", s)
	}
	for name, chains := range map[string][][]float64{
		"none":                    nil,
		"one is empty":            {good[0], nil},
		"one draw":                {{1}, {2}},
		"three draws":             {{1, 2, 3}, {2, 1, 3}},
		"constant":                {still(0.1), still(0.1)},
		"stuck apart":             {still(0.1), still(0.2), still(0.7)},
		"one stuck at the median": {good[0], good[1], good[2], still(0)},
		"one stuck at a quartile": {good[0], good[1], good[2], still(0.25)},
		"NaN":                     {good[0], append(good[1][:999:999], math.NaN())},
		"infinite":                {good[0], still(math.Inf(1)), still(math.Inf(1))},
	} {
		if s := Summarize("x", chains); s.Rhat <= 1.01 {
			t.Errorf("%s: %+v", name, s)
		}
	}
}

func TestUnitsDoNotMatter(t *testing.T) {
	chains := series(4, 500, 0.5, 0, 1<<20)
	want := Summarize("x", chains)
	for _, c := range chains {
		floats.Scale(0x1p-80, c)
	}
	got := Summarize("x", chains)
	if got.Rhat != want.Rhat || got.ESSTail != want.ESSTail || got.MCSEMean != want.MCSEMean*0x1p-80 {
		t.Errorf("got %+v, want %+v scaled", got, want)
	}
}

func TestCorrelatorMatchesDotProducts(t *testing.T) {
	rows := series(2, 101, 0.8, 0, 1<<20)
	const first = 7
	for k, got := range newCorrelator(16).sums(rows, first) {
		want := 0.0
		for _, row := range rows {
			want += floats.Dot(row[:len(row)-first-k], row[first+k:])
		}
		if !(math.Abs(got-want) < 1e-12) {
			t.Errorf("lag %d: got %g, want %g", first+k, got, want)
		}
	}
}

func TestEncodings(t *testing.T) {
	s := Summary{"=a,b", 1.0 / 3, 2, 3, 4, 5, math.Inf(1), 7, math.NaN(), 1e-20}
	var table strings.Builder
	want := "variable,mean,sd,q5,median,q95,rhat,ess_bulk,ess_tail,mcse_mean\n\"'=a,b\",0.3333333333333333,2,3,4,5,Inf,7,NA,1e-20\n"
	if err := WriteCSV(&table, []Summary{s}); err != nil || table.String() != want {
		t.Errorf("got %q, %v", table.String(), err)
	}
	text, err := json.Marshal(s)
	if err != nil || !strings.Contains(string(text), `"rhat":null,"ess_bulk":7,"ess_tail":null`) {
		t.Fatalf("got %s, %v", text, err)
	}
	var back Summary
	s.Rhat = math.NaN()
	if err := json.Unmarshal(text, &back); err != nil || fmt.Sprint(back) != fmt.Sprint(s) {
		t.Errorf("read back %+v, %v", back, err)
	}
}

func BenchmarkSummarize(b *testing.B) {
	for _, c := range []struct {
		name  string
		draws int
		shift float64
	}{{"mixed", 10_000, 0}, {"mixed", 2_500_000, 0}, {"apart", 2_500_000, 5}} {
		b.Run(fmt.Sprintf("%s/4x%d", c.name, c.draws), func(b *testing.B) {
			chains := series(4, c.draws, 0.9, c.shift, 1<<40)
			b.ReportAllocs()
			for b.Loop() {
				Summarize("x", chains)
			}
		})
	}
}
