package likelihood_test

import (
	"math"
	"testing"
)

// single is a model of the one state x, with the parameters a = 0.7, b = 2 and n = 0.5.
func single(initial, rate string) string {
	return "[parameters]\na = {value = 0.7}\nb = {value = 2}\nn = {value = 0.5}\n[inputs]\nu = 0\n" +
		"[states]\nx = '" + initial + "'\n[odes]\nx = '" + rate + "'\n"
}

// driven is single for ẋ = rate from 0, with a second state s.
func driven(rate, sInitial, sRate string) string {
	return "states = {x = 0, s = " + sInitial + "}\nodes = {x = '" + rate + "', s = '" + sRate + "'}\n" +
		"[parameters]\na = {value = 0.7}\nb = {value = 2}\nn = {value = 0.5}\n" + observe("x")
}

func experiment(text string) string { return observe("x") + "[experiments.e]\n" + text + "\n" }

// since is 0 before the time from, and f of the time since then from then on.
func since(from, t float64, f func(float64) float64) float64 {
	if t < from {
		return 0
	}
	return f(t - from)
}

// The times are out of order, and include t₀, a repeat and the time of some events.
func TestClosedForms(t *testing.T) {
	type form = func(a, b, n, t float64) float64
	exp, pow := math.Exp, math.Pow
	dose := func(a, at, t float64) float64 { return since(at, t, func(d float64) float64 { return exp(-a * d) }) }
	for _, c := range []struct {
		name, model string
		exact       form
	}{
		{"estimated initial value", single("b^2 + n", "-a*x") + observe("x"),
			func(a, b, n, t float64) float64 { return (b*b + n) * exp(-a*t) }},
		{"power of an input at 0", single("1", "a + u^b + u^n") + observe("x"),
			func(a, _, _, t float64) float64 { return 1 + a*t }},
		{"power of a state that starts at 0", driven("s^b", "0", "a"),
			func(a, b, _, t float64) float64 { return pow(a, b) * pow(t, b+1) / (b + 1) }},
		{"Hill term of a state that stays at 0", driven("1 + s^b/(a^b + s^b)", "0", "-a*s"),
			func(_, _, _, t float64) float64 { return t }},
		{"root of a state that starts at 0", driven("s^n", "0", "a"),
			func(a, _, n, t float64) float64 { return pow(a, n) * pow(t, n+1) / (n + 1) }},
		{"root of a state that stays at 0", driven("b + s^n", "0", "-a*s"),
			func(_, b, _, t float64) float64 { return b * t }},
		{"root of a state that decays to 0", driven("s^n", "1", "-100*a*s"),
			func(a, _, n, t float64) float64 { return -math.Expm1(-100*a*n*t) / (100 * a * n) }},
		{"root of a state that runs out in its own rate", single("0.25", "-a*x^n") + observe("x"),
			func(a, _, n, t float64) float64 { return pow(max(0, pow(0.25, 1-n)-(1-n)*a*t), 1/(1-n)) }},
		{"root of a state that leaves 0 in its own rate", single("0", "a + b*(x^n - (a*t)^n)") + observe("x"),
			func(a, _, _, t float64) float64 { return a * t }},
		{"observed root at 0", single("0", "a") + observe("x^n"),
			func(a, _, n, t float64) float64 { return pow(a*t, n) }},
		{"observed root of an input at 0", single("b", "-a*x") + observe("x + (a*u)^n + sqrt(b*u)"),
			func(a, b, _, t float64) float64 { return b * exp(-a*t) }},
		{"NaN in the branch not taken", single("piecewise(b, b > 0, sqrt(-b))", "piecewise(log(-a*x)/u, u > 0, -a*x)") +
			observe("piecewise(x, x > 0, log(-n*x))"),
			func(a, b, _, t float64) float64 { return b * exp(-a*t) }},
		{"ordinary names", `parameters = {beta = {value = 0.7}, gamma = {value = 2}, lambda = {value = 0.5}}
			inputs = {pi = 3, N = 5}
			states = {E = 'gamma', I = 0}
			odes = {E = '-beta*E', I = 'lambda*pi/N'}` + observe("E + I"),
			func(a, b, n, t float64) float64 { return b*exp(-a*t) + 0.6*n*t }},
		{"start at equilibrium", single("1", "b*(a/0.7 - x)") + observe("x"),
			func(a, b, _, t float64) float64 { return a/0.7 + (1-a/0.7)*exp(-b*t) }},
		{"conserved total", "parameters = {a = {value = 0.7}, b = {value = 2}, n = {value = 0.5}}\nstates = {x = 'n', z = 0}\n" +
			"reactions = {r = 'x -> z; 1e3*(a*x - b*z)'}" + observe("z"),
			func(a, b, n, t float64) float64 { return -n * a / (a + b) * math.Expm1(-1e3*(a+b)*t) }},
		{"time in the rate, and an early t0", single("b", "a*t") + experiment("t0 = -1"),
			func(a, b, _, t float64) float64 { return b + a*(t*t-1)/2 }},
		{"no parameter moves the state", single("1", "-x") + observe("a*x + b"),
			func(a, b, _, t float64) float64 { return a*exp(-t) + b }},
		{"estimated input and start of an experiment", single("0", "-u*x") + experiment("set = {u = 'a*n', x = 'b'}"),
			func(a, b, n, t float64) float64 { return b * exp(-a*n*t) }},
		{"event at t0", single("n", "-a*x") + experiment("events = [{time = 0, set = {x = 'x*b'}}]"),
			func(a, b, n, t float64) float64 { return n * b * exp(-a*t) }},
		{"estimated doses, before measurements at their times", single("1", "-a*x") + experiment(
			"events = [{time = 4, set = {x = 'x + n'}}, {time = 1, set = {x = 'x + b'}}, {time = 9, set = {x = 0}}]"),
			func(a, b, n, t float64) float64 { return exp(-a*t) + b*dose(a, 1, t) + n*dose(a, 4, t) }},
		{"events at one time act in order", single("0", "-a*x") + experiment(
			"events = [{time = 1, set = {x = 'b'}}, {time = 1, set = {x = 'x*n'}}]"),
			func(a, b, n, t float64) float64 { return b * n * dose(a, 1, t) }},
		{"simultaneous assignment of a state to an input", single("b", "u") + experiment(
			"events = [{time = 1, set = {u = 'a*x', x = 'u + n'}}]"),
			func(a, b, n, t float64) float64 {
				return b + since(1, t, func(d float64) float64 { return n - b + a*b*d })
			}},
		{"short pulse of an input", single("0", "u") + experiment(
			"events = [{time = 3, set = {u = '1e6*a'}}, {time = 3.000001, set = {u = 0}}]"),
			func(a, _, _, t float64) float64 { return since(3, t, func(float64) float64 { return a }) }},
		{"smooth pulse in a quiet run", single("0", "a*exp(-(20*(t - 3))^2)") + observe("x"),
			func(a, _, _, t float64) float64 { return a * math.SqrtPi / 40 * math.Erfc(20*(3-t)) }},
	} {
		t.Run(c.name, func(t *testing.T) {
			h := func(p []float64, t float64) float64 { return c.exact(p[0], p[1], p[2], t) }
			list, data := readings([]float64{0.7, 2, 0.5}, []float64{2, 0, 1, 4, 1, 0.25}, h, constant(0.5))
			checkTextbook(t, compile(t, c.model, data), "normal", list)
		})
	}
}
