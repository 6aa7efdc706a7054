package prior

import (
	"strconv"
	"strings"
)

// A form is one way to write a prior.
type form struct {
	name string
	args []string
	make func(a, b float64) (Density, error)
}

var forms = []form{
	{"normal", []string{"mean", "sd"}, Normal},
	{"lognormal", []string{"mean", "sd"}, LogNormal},
	{"log10normal", []string{"mean", "sd"}, Log10Normal},
	{"uniform", []string{"a", "b"}, Uniform},
	{"loguniform", []string{"a", "b"}, LogUniform},
	{"laplace", []string{"location", "scale"}, Laplace},
	{"cauchy", []string{"location", "scale"}, Cauchy},
	{"exponential", []string{"rate"}, func(rate, _ float64) (Density, error) { return Exponential(rate) }},
	{"gamma", []string{"shape", "rate"}, Gamma},
}

// Parse reads a prior such as "normal(2, 1)". Its errors have no place; the caller adds one.
func Parse(text string) (Density, error) {
	name, rest, _ := strings.Cut(text, "(")
	name = strings.TrimSpace(name)
	names := make([]string, len(forms))
	for i, f := range forms {
		if strings.EqualFold(f.name, name) {
			return f.parse(text, rest)
		}
		names[i] = f.name
	}
	return nil, faultf("unknown prior %.40q; use one of %s", name, strings.Join(names, ", "))
}

// parse reads rest, the part of text after the opening parenthesis.
func (f form) parse(text, rest string) (Density, error) {
	usage := f.name + "(" + strings.Join(f.args, ", ") + ")"
	list, closed := strings.CutSuffix(strings.TrimSpace(rest), ")")
	fields := strings.SplitN(list, ",", len(f.args)+1)
	if !closed || len(fields) != len(f.args) {
		return nil, faultf("prior %.60q must have the form %s", text, usage)
	}
	var args [2]float64
	for i, field := range fields {
		field = strings.TrimSpace(field)
		v, err := strconv.ParseFloat(field, 64)
		if err != nil {
			return nil, faultf("prior %s: %s is %.40q, but must be a number", usage, f.args[i], field)
		}
		args[i] = v
	}
	return f.make(args[0], args[1])
}
