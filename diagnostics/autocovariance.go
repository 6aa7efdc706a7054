package diagnostics

import (
	"math/bits"
	"math/cmplx"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// Chains that mix need few lags, which dot products give quickest. Further lags come from
// Fourier transforms, a window at a time. The last window's size bounds the memory.
const (
	directLags  = 128
	firstWindow = 1 << 13
	lastWindow  = 1 << 19
)

// autocovariance gives the mean autocovariance of centred rows of one length n, with divisor n.
type autocovariance struct {
	rows  [][]float64
	sums  []float64 // Σ x[i]·x[i+lag] over all rows, for the lags computed so far
	plans map[int]*correlator
}

// reset forgets the sums, after the rows have changed.
func (a *autocovariance) reset() { a.sums = a.sums[:0] }

func (a *autocovariance) at(lag int) float64 {
	for len(a.sums) <= lag {
		a.extend()
	}
	return a.sums[lag] / float64(len(a.rows)*len(a.rows[0]))
}

func (a *autocovariance) extend() {
	lag, n := len(a.sums), len(a.rows[0])
	if lag < directLags {
		sum := 0.0
		for _, row := range a.rows {
			sum += floats.Dot(row[:n-lag], row[lag:])
		}
		a.sums = append(a.sums, sum)
		return
	}
	window := lastWindow
	if lag == directLags {
		window = firstWindow
	}
	window = min(window, 1<<bits.Len(uint(n-lag)))
	if a.plans == nil {
		a.plans = map[int]*correlator{}
	}
	if a.plans[window] == nil {
		a.plans[window] = newCorrelator(window)
	}
	a.sums = append(a.sums, a.plans[window].sums(a.rows, lag)...)
}

// A correlator computes a window of lags by overlap and save, with transforms of twice that size.
type correlator struct {
	fft                *fourier.FFT
	block              []float64
	early, late, cross []complex128
}

func newCorrelator(window int) *correlator {
	spectrum := func() []complex128 { return make([]complex128, window+1) }
	return &correlator{fourier.NewFFT(2 * window), make([]float64, 2*window), spectrum(), spectrum(), spectrum()}
}

// sums returns Σ x[i]·x[i+lag] over all rows, for the window of lags from first. It is valid until the next call.
func (c *correlator) sums(rows [][]float64, first int) []float64 {
	window := len(c.block) / 2
	clear(c.cross)
	for _, row := range rows {
		for start := 0; start+first < len(row); start += window {
			c.transform(c.early, row[start:min(start+window, len(row))])
			c.transform(c.late, row[start+first:])
			for k, e := range c.early {
				c.cross[k] += cmplx.Conj(e) * c.late[k]
			}
		}
	}
	sums := c.fft.Sequence(c.block, c.cross)[:window]
	floats.Scale(1/float64(len(c.block)), sums)
	return sums
}

// transform sets dst to the spectrum of x, cut or padded with zeros to the size of a block.
func (c *correlator) transform(dst []complex128, x []float64) {
	clear(c.block[copy(c.block, x):])
	c.fft.Coefficients(dst, c.block)
}
