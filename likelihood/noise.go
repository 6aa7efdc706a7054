package likelihood

import "math"

// A datum is a measurement, ready for evaluation.
type datum struct {
	observable *observable
	index      int // in Result.Predicted
	time       float64
	y          float64 // transformed; NaN if missing
	sd         float64 // 0 if the observable's formula gives it
	// logConst is the part of the log density that θ cannot change: its norm, and the transformation's Jacobian.
	logConst float64
	args     []argument
}

// An argument fills a placeholder from a constant or, if that is negative, with value.
type argument struct {
	constant int
	value    float64
}

func (d *datum) setValue(value float64) {
	var slope float64
	d.y, slope = d.observable.Transform.apply(value)
	d.logConst = math.Log(slope) - 0.5*math.Log(2*math.Pi)
	if d.observable.Noise == Laplace {
		d.logConst = math.Log(slope) - math.Ln2
	}
	if d.sd > 0 {
		d.logConst -= math.Log(d.sd)
	}
}

// apply returns the transformed value and its derivative.
func (t Transform) apply(v float64) (value, slope float64) {
	switch t {
	case Ln:
		return math.Log(v), 1 / v
	case Log10:
		return math.Log10(v), 1 / (v * math.Ln10)
	}
	return v, 1
}

// A score describes the log density at the standardised residual z = (T(h) − T(y))/σ, less its constants and −ln σ.
// With the rows u = ∇T(h)/σ and v = scaleRow·∇σ/σ, its gradient is byMean·u + byScale·v and its information uuᵀ + vvᵀ.
type score struct {
	logDensity      float64
	byMean, byScale float64
	scaleRow        float64
}

func (n Noise) score(z float64) score {
	if n == Normal {
		return score{-0.5 * z * z, -z, (z*z - 1) / math.Sqrt2, math.Sqrt2}
	}
	s := score{logDensity: -math.Abs(z), byScale: math.Abs(z) - 1, scaleRow: 1}
	if z != 0 {
		s.byMean = -math.Copysign(1, z)
	}
	return s
}
