package main

import (
	"bytes"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"text/tabwriter"

	"github.com/uqsa-go/uqsa-go/fit"
	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/likelihood"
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

// checkValuesFile refuses, before any work, an --out that cannot be written, or that holds anything but values of these parameters.
func checkValuesFile(path string, problem *likelihood.Problem) error {
	if path == "" {
		return nil
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return usageErrorf("--out: %v", err)
	case !info.Mode().IsRegular():
		return usageErrorf("--out %s is not a file; give one such as best.csv", path)
	default:
		for _, file := range problem.Files {
			if other, err := os.Stat(file); err == nil && os.SameFile(info, other) {
				return usageErrorf("--out %s is an input of this problem; choose another file", path)
			}
		}
		if _, err := formats.ReadValues(path, problem.Parameters); err != nil && info.Size() > 0 {
			return usageErrorf("--out %s exists, and is no table of these parameters' values; choose another file, or remove it", path)
		}
	}
	probe, err := os.CreateTemp(filepath.Dir(path), ".fit-*")
	if err != nil {
		return usageErrorf("--out %s cannot be written: %v", path, errors.Unwrap(err))
	}
	return errors.Join(probe.Close(), os.Remove(probe.Name()))
}

// writeValuesFile writes the table parameter,value, whole or not at all.
func writeValuesFile(path string, names []string, values []float64) error {
	rows := [][]string{{"parameter", "value"}}
	for i, name := range names {
		rows = append(rows, appendCells([]string{name}, values[i]))
	}
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(rows); err != nil {
		return err
	}
	temp := fmt.Sprintf("%s.%d.tmp", path, os.Getpid())
	err := os.WriteFile(temp, text.Bytes(), 0o666)
	if err == nil {
		err = os.Rename(temp, path)
	}
	if err != nil {
		_ = os.Remove(temp) // the first error is the one to report
	}
	return err
}
