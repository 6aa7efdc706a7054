package main

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

// relativeError is ‖got − want‖/‖want‖ in the Euclidean norm.
func relativeError(got, want []float64) float64 {
	return floats.Distance(got, want, 2) / floats.Norm(want, 2)
}

// matrixError is relativeError in the Frobenius norm.
func matrixError(got, want [][]float64) float64 {
	return relativeError(slices.Concat(got...), slices.Concat(want...))
}

// perturbationError is ‖d − 2Sδ‖/(ε + ‖d‖), where d = x(p + δ) − x(p − δ).
func perturbationError(d []float64, s [][]float64, delta []float64, epsilon float64) float64 {
	predicted := make([]float64, len(d))
	for i, row := range s {
		predicted[i] = 2 * floats.Dot(row, delta)
	}
	return floats.Distance(d, predicted, 2) / (epsilon + floats.Norm(d, 2))
}

// exponent fits y = a·xᵇ by least squares on the logarithms, and returns b. It is NaN for fewer than two points.
func exponent(x, y []float64) float64 {
	if len(x) < 2 {
		return math.NaN()
	}
	logX, logY := make([]float64, len(x)), make([]float64, len(x))
	for i := range x {
		logX[i], logY[i] = math.Log(x[i]), math.Log(y[i])
	}
	_, slope := stat.LinearRegression(logX, logY, nil, false)
	return slope
}

// median is NaN for no values.
func median(values []float64) float64 {
	if len(values) == 0 {
		return math.NaN()
	}
	sorted := slices.Sorted(slices.Values(values))
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
