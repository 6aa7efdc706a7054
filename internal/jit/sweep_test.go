package jit

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/uqsa-go/uqsa-go/internal/cpu"
	"github.com/uqsa-go/uqsa-go/internal/sparse"
)

// The sizes cover rows in registers and in memory, and displacements of both lengths.
func TestSweepMatchesItsTwin(t *testing.T) {
	if !canMap || cpu.Best() == cpu.Plain {
		t.Skip("no machine code on this processor")
	}
	rng := rand.New(rand.NewPCG(1, 2))
	random := func(n int) []float64 {
		v := make([]float64, n)
		for i := range v {
			v[i] = rng.NormFloat64()
		}
		return v
	}
	for trial := range 200 {
		n, stride, rowStart, col := 1+rng.IntN(45), 8*(1+rng.IntN(9)), []int{0}, []int(nil)
		for range n {
			col = append(col, rng.IntN(n), rng.IntN(n))
			rowStart = append(rowStart, len(col))
		}
		pattern := sparse.Analyse(n, rowStart, col)
		lu := pattern.NewLU()
		lu.Factor(20, random(len(col)))
		want := sparse.Sweep{B: random(n * stride), Weights: random(n), Result: random(n * stride), Projection: random(stride)}
		copy(want.Coef[:], random(1+trial%sparse.SweepTerms))
		for k := range want.Past {
			want.Past[k] = random(n * stride)
		}
		lu.Sweep(&want)
		for _, avx512 := range []bool{false, cpu.Best() == cpu.AVX512} {
			got := want
			got.Result, got.Projection = random(n*stride), random(stride)
			if !compileSweep(pattern, stride, avx512).Run(&got, lu.Values) {
				t.Fatalf("%d×%d: no machine code", n, stride)
			}
			if !slices.Equal(got.Result, want.Result) || !slices.Equal(got.Projection, want.Projection) {
				t.Fatalf("%d×%d, AVX-512 %t: the results differ", n, stride, avx512)
			}
		}
	}
}
