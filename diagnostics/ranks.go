package diagnostics

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/mathext"
)

// A draw is a value with its place in [halves], or −1 for the middle draw of a chain of odd length.
type draw struct {
	value float64
	at    int
}

// sorted holds all draws in ascending order. One sort serves the quantiles and both rankings.
type sorted []draw

func sortDraws(chains [][]float64) sorted {
	n := len(chains[0])
	s := make(sorted, 0, len(chains)*n)
	next := 0
	for _, c := range chains {
		for i, v := range c {
			if n%2 == 1 && i == n/2 {
				s = append(s, draw{v, -1})
				continue
			}
			s = append(s, draw{v, next})
			next++
		}
	}
	slices.SortFunc(s, func(a, b draw) int { // without NaN, this is quicker than cmp.Compare
		switch {
		case a.value < b.value:
			return -1
		case a.value > b.value:
			return 1
		}
		return 0
	})
	return s
}

// quantile is R's type 7. The conversions forbid fused operations, whose rounding could break a tie.
func (s sorted) quantile(p float64) float64 {
	index := 1 + float64(float64(len(s)-1)*p)
	lo, hi := s[int(index)-1].value, s[int(math.Ceil(index))-1].value
	if lo == hi {
		return lo
	}
	h := index - math.Floor(index)
	return float64((1-h)*lo) + float64(h*hi)
}

// normalScores sets dst to the rank-normalised draws.
func (s sorted) normalScores(dst []float64) {
	ranked := 0
	for start, end := 0, 0; start < len(s); start = end {
		for end < len(s) && s[end].value == s[start].value {
			end++
		}
		ranked += score(dst, ranked, s[start:end])
	}
}

// foldedScores sets dst to the rank-normalised distances from the median, by walking outwards from it.
func (s sorted) foldedScores(dst []float64, median float64) {
	distance := func(i int) float64 { return math.Abs(s[i].value - median) }
	ranked := 0
	for lo, hi := len(s)/2, len(s)/2; lo > 0 || hi < len(s); {
		nearest := math.Inf(1)
		if lo > 0 {
			nearest = distance(lo - 1)
		}
		if hi < len(s) {
			nearest = min(nearest, distance(hi))
		}
		oldLo, oldHi := lo, hi
		for lo > 0 && distance(lo-1) == nearest {
			lo--
		}
		for hi < len(s) && distance(hi) == nearest {
			hi++
		}
		ranked += score(dst, ranked, s[lo:oldLo], s[oldHi:hi])
	}
}

// score gives tied draws, which follow ranked others, the score Φ⁻¹((r − 3/8)/(S + 1/4)) of
// their average rank r. It returns how many it scored.
func score(dst []float64, ranked int, tied ...sorted) int {
	count := 0
	for _, part := range tied {
		for _, d := range part {
			if d.at >= 0 {
				count++
			}
		}
	}
	rank := float64(ranked) + float64(count+1)/2
	z := mathext.NormalQuantile((rank - 0.375) / (float64(len(dst)) + 0.25))
	for _, part := range tied {
		for _, d := range part {
			if d.at >= 0 {
				dst[d.at] = z
			}
		}
	}
	return count
}
