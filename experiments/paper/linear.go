package main

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/uqsa-go/uqsa-go/internal/figure"
	"github.com/uqsa-go/uqsa-go/internal/random"
	"github.com/uqsa-go/uqsa-go/likelihood"
)

const (
	// linearEnd is a tenth of the span in the authors' code, since refining costs in proportion to it.
	linearEnd = 1
	// denseLimit is the time of one evaluation, in seconds, after which the dense baseline gets no larger system.
	denseLimit = 1
)

// randomLinear returns ẋ = Ax + p² + 1 from x = 1, where A = −BᵀB, and B and p are uniform on [0, 1].
func randomLinear(n int) (*likelihood.Problem, error) {
	rng := random.New(1, "random linear system", n).Rand()
	var b, minusA mat.Dense
	b.Apply(func(int, int, float64) float64 { return rng.Float64() }, mat.NewDense(n, n, nil))
	minusA.Mul(b.T(), &b)
	var parameters, states, odes strings.Builder
	for i := range n {
		fmt.Fprintf(&parameters, "p%d = { value = %v }\n", i, rng.Float64())
		fmt.Fprintf(&states, "x%d = 1\n", i)
		fmt.Fprintf(&odes, "x%d = \"p%d^2 + 1", i, i)
		for j := range n {
			fmt.Fprintf(&odes, " - %v*x%d", minusA.At(i, j), j)
		}
		odes.WriteString("\"\n")
	}
	p, err := parseModel(fmt.Sprintf("[parameters]\n%s[states]\n%s[odes]\n%s", &parameters, &states, &odes))
	if err != nil {
		return nil, err
	}
	return p, measureStates(p, linearEnd)
}

func runLinear(out output) error {
	all := []string{"forward", alwaysRefine, "exp", staggeredName, denseName}
	methods := slices.Clone(all)
	rows := table{{"n", "method", "milliseconds", "gradient_error"}}
	sizes, milliseconds := map[string][]float64{}, map[string][]float64{}
	for n := 5; n <= 100; n += 5 {
		p, err := randomLinear(n)
		if err != nil {
			return err
		}
		times, err := timeEvaluations(p, methods, 10, 300*time.Millisecond)
		if err != nil {
			return fmt.Errorf("n = %d: %w", n, err)
		}
		for _, t := range times {
			rows.add(n, t.name, 1e3*t.seconds, t.gradientError)
			sizes[t.name], milliseconds[t.name] = append(sizes[t.name], float64(n)), append(milliseconds[t.name], 1e3*t.seconds)
		}
		if len(times) < len(methods) { // CVODES cannot be built, which has been said
			methods = slices.DeleteFunc(methods, isBaseline)
		}
		if secondsOf(times, denseName) > denseLimit {
			fmt.Printf("%s stops at n = %d, where it takes over %d s\n", denseName, n, denseLimit)
			methods = slices.DeleteFunc(methods, func(m string) bool { return m == denseName })
		}
	}

	summary := table{{"method", "largest_n", "milliseconds_there", "exponent", "exponent_of_upper_half"}}
	panel := figure.Panel{Title: "Random linear systems", XLabel: "n", YLabel: "ms per evaluation", LogX: true, LogY: true}
	for _, method := range all {
		n, ms := sizes[method], milliseconds[method]
		if len(n) == 0 {
			continue
		}
		last, half := len(n)-1, len(n)/2
		summary.add(method, n[last], ms[last], exponent(n, ms), exponent(n[half:], ms[half:]))
		series := curve(method, figure.LinePoints, n, ms)
		series.Name = fmt.Sprintf("%s: n^%.1f", method, exponent(n, ms))
		panel.Series = append(panel.Series, series)
	}
	return errors.Join(out.save("linear", rows), out.show("linear-summary", summary),
		out.plot("linear", figure.Figure{Panels: []figure.Panel{panel}, Width: 440, Height: 320}))
}
