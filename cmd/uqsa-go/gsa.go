package main

import (
	"errors"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uqsa-go/uqsa-go/gsa"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/predict"
)

type gsaFlags struct {
	longFlags
	samples int
}

// An analysis holds the Sobol indices of some runs, with a result for each.
type analysis struct {
	problem *likelihood.Problem
	runs    []timedRun
	results []*gsa.Result
}

func newGSACommand() *cobra.Command {
	var f gsaFlags
	cmd := &cobra.Command{
		Use:   "gsa PROBLEM",
		Short: "Print Sobol indices of the observables over the prior",
		Long: `Print a long CSV table of first-order and total Sobol indices with 95% confidence intervals:
the share of an observable's variance over the prior that a parameter causes alone, and
together with others. With --times it needs no data.

With p parameters, each sample takes p + 2 solves of each experiment. A sample in which
a solve fails is left out, with a warning. An output that does not vary has NA indices.`,
		Example: `  uqsa-go gsa enzyme/model.toml --plot sobol.png
  uqsa-go gsa enzyme/model.toml --experiment high --times 1,10 --samples 8192`,
		Args: oneProblem,
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.addTo(cmd, "the observables")
	cmd.Flags().IntVar(&f.samples, "samples", 1024, "number `N` of samples of the prior")
	return cmd
}

func (f *gsaFlags) run(cmd *cobra.Command, path string) error {
	a, options, err := f.prepare(cmd, path)
	if err != nil {
		return err
	}
	if err := a.compute(cmd, options, f.quiet); err != nil {
		return err
	}
	warnings, failed, solves := &warningList{cmd, []string{}}, map[string]int{}, 0
	for i, r := range a.results {
		solves += r.Solves
		warnOfLostSamples(warnings, a.runs[i].ID, r, failed)
	}
	if err := f.assess(cmd, a); err != nil {
		return err
	}
	header, rows := a.table()
	facts := map[string]any{"samples": f.samples, "seed": options.Seed, "solves": solves, "failed_solves": failed, "warnings": warnings.texts}
	if f.plot != "" { // first, as a pipe that closes ends the program
		err = f.savePlot(cmd, a.panels())
	}
	return errors.Join(f.printLong(cmd, header, rows, facts), err)
}

func (f *gsaFlags) prepare(cmd *cobra.Command, path string) (a *analysis, options gsa.Options, err error) {
	if err := f.check(cmd); err != nil {
		return nil, options, err
	}
	if f.samples == 0 { // which the library takes for its default
		return nil, options, usageErrorf("--samples is 0; give a number such as 1024")
	}
	in, err := f.load(cmd, path)
	if err != nil {
		return nil, options, err
	}
	a, options = &analysis{problem: in.Problem}, gsa.Options{Samples: f.samples, Seed: f.seed}
	if seed := in.Config.Sampler.Seed; seed != nil && !cmd.Flags().Changed("seed") {
		options.Seed = *seed
	}
	if options.Solver, err = f.options(cmd, in); err != nil {
		return nil, options, err
	}
	columns, err := f.chooseColumns(cmd, a.problem, false)
	for _, c := range columns {
		if c.Observable {
			options.Observables = append(options.Observables, c.Name)
		} else {
			options.Quantities = append(options.Quantities, c.Name)
		}
	}
	if err == nil {
		a.runs, err = f.chooseRuns(cmd, a.problem)
	}
	return a, options, err
}

func (a *analysis) compute(cmd *cobra.Command, options gsa.Options, quiet bool) error {
	display := newProgress(cmd.ErrOrStderr())
	defer display.close()
	for i, run := range a.runs {
		if options.Times = run.times; !quiet {
			options.Progress = func(done, total int) { display.show(stage{"solving", i*total + done, len(a.runs) * total}) }
		}
		r, err := gsa.Analyze(cmd.Context(), a.problem, run.index, options)
		if err != nil {
			return err
		}
		a.results = append(a.results, r)
	}
	return nil
}

func warnOfLostSamples(warnings *warningList, id string, r *gsa.Result, failed map[string]int) {
	const bias = "The indices describe only the rest of the prior, and their intervals do not allow for that; narrow the prior to avoid it"
	most, undefined := 0, []string(nil)
	for _, o := range r.Outputs {
		most = max(most, o.Samples)
	}
	count, causes := countFailures(failed, r.Failed)
	if count > 0 {
		warnings.addf("experiment %q: %d of %d solves failed (%s), which leaves %d of %d samples. %s", id, count, r.Solves, causes, most, r.Samples, bias)
	}
	for _, o := range r.Outputs {
		if o.Samples < most || count == 0 && o.Samples < r.Samples {
			undefined = appendOnce(undefined, o.Name)
		}
	}
	if undefined != nil {
		warnings.addf("experiment %q: %.200s: not finite in some samples, or in need of a placeholder that the measurements do not settle; the samples column counts those used. %s",
			id, strings.Join(undefined, ", "), bias)
	}
}

// assess notes constant outputs and wide intervals, and fails if there is nothing to show.
func (f *gsaFlags) assess(cmd *cobra.Command, a *analysis) error {
	const wide = 0.25
	constant, estimated, rough := 0, 0, 0
	for _, r := range a.results {
		for _, o := range r.Outputs {
			if o.Constant {
				constant++
			} else if o.Variance > 0 {
				estimated++
			}
			if slices.ContainsFunc(slices.Concat(o.First, o.Total), func(i gsa.Index) bool { return i.High-i.Low > wide }) {
				rough++
			}
		}
	}
	if constant+estimated == 0 {
		return errors.New("too few samples could be solved to estimate any index")
	}
	if constant > 0 {
		f.notef(cmd, "note: %d of %d outputs are constant, within the solver's error, so their indices are NA", constant, constant+estimated)
	}
	if rough > 0 {
		f.notef(cmd, "note: %d of %d outputs have an interval wider than %g; four times the --samples about halves it", rough, constant+estimated, wide)
	}
	return nil
}

func (a *analysis) table() (header []string, rows [][]any) {
	for i, r := range a.results {
		for _, o := range r.Outputs {
			key := keyCells(a.runs[i], a.problem, predict.Column{Name: o.Name, Observable: o.Observable}, o.Time)
			for j, parameter := range a.problem.Parameters {
				first, total := o.First[j], o.Total[j]
				rows = append(rows, slices.Concat(key, []any{
					parameter.Name, first.Estimate, first.Low, first.High, total.Estimate, total.Low, total.High, o.Mean, o.Variance, o.Samples,
				}))
			}
		}
	}
	return slices.Concat(keyColumns, []string{
		"parameter", "first_order", "first_order_low", "first_order_high", "total", "total_low", "total_high", "mean", "variance", "samples",
	}), rows
}
