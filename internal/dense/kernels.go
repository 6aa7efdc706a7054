package dense

// Combine sets dst = Σ coef[k]·src[k][:len(dst)]. dst may be one of src.
func Combine(dst, coef []float64, src [][]float64) { combinePlain(dst, coef, src) }

// CombineRows sets dst = Σ coef[k]·a[k*stride:][:len(dst)].
func CombineRows(dst, coef, a []float64, stride int) { combineRowsPlain(dst, coef, a, stride) }

// Mul sets C(m×ldb) = A(m×k)·B(k×ldb).
func Mul(c []float64, ldc int, a []float64, lda int, b []float64, ldb, m, k int) {
	(&product{m, k, ldb, ldc, lda, 1, false}).plain(c, a, b)
}

// MulAdd sets C(m×ldb) += A(m×k)·B(k×ldb).
func MulAdd(c []float64, ldc int, a []float64, lda int, b []float64, ldb, m, k int) {
	(&product{m, k, ldb, ldc, lda, 1, true}).plain(c, a, b)
}

// SparseMul sets C = A·B for A in compressed rows.
func SparseMul(c []float64, rowStart, col []int, val, b []float64, stride int) {
	sparseMulPlain(c, rowStart, col, val, b, stride)
}

// RankUpdate sets F(cols×stride) += JᵀJ for J(rows×stride).
func RankUpdate(f, j []float64, stride, rows, cols int) {
	(&product{cols, rows, stride, stride, 1, stride, true}).plain(f, j, j)
}

// Predict starts a BDF step.
func Predict(pred, slope, weight, phi, atol, beta, gamma []float64, rtol float64) {
	predictPlain(pred, slope, weight, phi, atol, beta, gamma, rtol)
}

// SumSquares returns Σ (v·weight)².
func SumSquares(v, weight []float64) float64 { return sumSquaresPlain(v, weight) }

// Advance ends a BDF step.
func Advance(next, phi, e, weight, beta []float64, betaNext float64) (lower, higher float64) {
	return advancePlain(next, phi, e, weight, beta, betaNext)
}

// Finite reports whether v is free of NaN and ±Inf.
func Finite(v []float64) bool { return finitePlain(v) }
