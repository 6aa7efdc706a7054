package main

import (
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/uqsa-go/uqsa-go/fit"
	"github.com/uqsa-go/uqsa-go/prior"
)

// A fitReport is what fit prints. The best mode's point also stands at its top level, under eval's names.
type fitReport struct {
	Parameters []string `json:"parameters"`
	fitPoint
	Modes       []fitMode `json:"modes"`
	Starts      int       `json:"starts"`
	Dropped     int       `json:"dropped"`
	Failed      int       `json:"failed"`
	Evaluations int       `json:"evaluations"`
	Finished    bool      `json:"finished"`
	Confirmed   bool      `json:"confirmed"`
	Warnings    []string  `json:"warnings"`
	Seed        uint64    `json:"seed"`
	Seconds     float64   `json:"seconds"`
}

type fitPoint struct {
	Values       []jsonFloat `json:"values"`
	Theta        []jsonFloat `json:"theta"`
	OnBound      []bool      `json:"on_bound"`
	LogLik       jsonFloat   `json:"log_likelihood"`
	LogPrior     jsonFloat   `json:"log_prior"`
	LogPosterior jsonFloat   `json:"log_posterior"`
}

type fitMode struct {
	fitPoint
	Found     int       `json:"found"`
	LogMass   jsonFloat `json:"log_mass"`
	MassShare jsonFloat `json:"mass_share"`
	Converged bool      `json:"converged"`
}

func newFitReport(params []prior.Parameter, declared *fit.Declared, result *fit.Result) *fitReport {
	r := &fitReport{
		Parameters: parameterNames(params), Warnings: []string{},
		Starts: result.Starts, Dropped: result.Dropped, Failed: result.Failed, Evaluations: result.Evaluations,
		Finished: result.Finished, Confirmed: result.Confirmed,
	}
	var restated fit.Result
	for _, m := range result.Modes {
		restated.Modes = append(restated.Modes, declared.Restate(m))
	}
	for k, share := range restated.Shares() {
		m, x := restated.Modes[k], result.Modes[k].X
		point := fitPoint{
			Values: jsonFloats(declared.Natural(x)), Theta: jsonFloats(m.X),
			LogLik: jsonFloat(m.LogLik), LogPrior: jsonFloat(m.LogPrior), LogPosterior: jsonFloat(m.LogDensity()),
		}
		for i := range x {
			point.OnBound = append(point.OnBound, declared.OnBound(x, i))
		}
		r.Modes = append(r.Modes, fitMode{point, m.Found, jsonFloat(m.LogMass), jsonFloat(share), m.Converged})
	}
	r.fitPoint = r.Modes[0].fitPoint
	switch {
	case !r.Finished:
		r.Warnings = append(r.Warnings, "the search was cut short, so this is only the best point so far; allow more --max-time")
	case !r.Confirmed:
		r.Warnings = append(r.Warnings, "too few starts confirm the best mode, so a better one may exist; try more --starts or --max-time")
	}
	if r.Finished && !r.Modes[0].Converged {
		r.Warnings = append(r.Warnings, "the best point was still improving when its climb reached the limit of steps")
	}
	return r
}

func (r *fitReport) print(w io.Writer) error {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(tw, "starts: %d (%d dropped early, %d failed), with %d evaluations in %.1f s\n\n", r.Starts, r.Dropped, r.Failed, r.Evaluations, r.Seconds)
	fmt.Fprintln(tw, "mode\tlog posterior\tlog likelihood\tlog prior\tfound\tshare of mass")
	for k, m := range r.Modes {
		fmt.Fprintf(tw, "%d\t%.4f\t%.4f\t%.4f\t%d\t%.1f%%\n", k+1, m.LogPosterior, m.LogLik, m.LogPrior, m.Found, 100*m.MassShare)
	}
	fmt.Fprintln(tw, "\nparameter\tbest value")
	for i, name := range r.Parameters {
		fmt.Fprintf(tw, "%s\t% .6g", name, r.Values[i])
		if r.OnBound[i] {
			fmt.Fprint(tw, " (on a bound)")
		}
		fmt.Fprintln(tw)
	}
	return tw.Flush()
}
