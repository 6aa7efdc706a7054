package nuts

import (
	"math"
	"slices"
)

// A warp is a rising map y(x) of one coordinate, with ℓ = log dy/dx linear between evenly spaced knots and constant beyond them.
// It holds the first knot, the spacing, ℓ at each knot and y at each knot. An empty warp is the identity.
type warp []float64

func newWarp(first, spacing float64, logSlopes []float64) warp {
	w, y := append(warp{first, spacing}, logSlopes...), 0.0
	for k, l := range logSlopes {
		if w = append(w, y); k+1 < len(logSlopes) {
			y += spacing * math.Exp(l) * expm1Over(logSlopes[k+1]-l)
		}
	}
	return w
}

func expm1Over(z float64) float64 {
	if z == 0 {
		return 1
	}
	return math.Expm1(z) / z
}

func (w warp) knots() int { return len(w)/2 - 1 }

// piece returns x, y and ℓ at the knot where piece k is anchored, and dℓ/dx on it. Piece −1 lies before the first knot.
func (w warp) piece(k int) (x, y, l, bend float64) {
	n, at := w.knots(), max(k, 0)
	if k >= 0 && k < n-1 {
		bend = (w[3+k] - w[2+k]) / w[1]
	}
	return w[0] + float64(at)*w[1], w[2+n+at], w[2+at], bend
}

// forward returns y, ℓ and dℓ/dx at x.
func (w warp) forward(x float64) (y, l, bend float64) {
	if len(w) == 0 {
		return x, 0, 0
	}
	x0, y0, l0, bend := w.piece(int(max(-1, min(math.Floor((x-w[0])/w[1]), float64(w.knots()-1)))))
	return y0 + (x-x0)*math.Exp(l0)*expm1Over(bend*(x-x0)), l0 + bend*(x-x0), bend
}

// inverse returns x, ℓ, dℓ/dx and dx/dy at y.
func (w warp) inverse(y float64) (x, l, bend, shrink float64) {
	if len(w) == 0 {
		return y, 0, 0, 1
	}
	after, _ := slices.BinarySearch(w[2+w.knots():], y)
	x0, y0, l0, bend := w.piece(after - 1)
	shrink = math.Exp(-l0)
	dx := (y - y0) * shrink
	if bend != 0 {
		shrink, dx = shrink/(1+bend*dx), math.Log1p(bend*dx)/bend
	}
	return x0 + dx, l0 + bend*dx, bend, shrink
}
