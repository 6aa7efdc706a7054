package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/uqsa-go/uqsa-go/infer"
	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/predict"
)

type predictFlags struct {
	longFlags
	set, setBefore []string
	quantiles      []float64
	problem        string
	draws          int
}

// A forecast is all that a prediction needs, and then its results, one for each run.
type forecast struct {
	problem *likelihood.Problem
	draws   [][]float64
	runs    []timedRun
	columns []predict.Column
	options predict.Options
	results []*predict.Result
}

func newPredictCommand() *cobra.Command {
	var f predictFlags
	cmd := &cobra.Command{
		Use:   "predict DIR",
		Short: "Print posterior bands of observables and states, also under new inputs",
		Long: `Solve the model at draws of the run in DIR, and print a long CSV table with a row for each
experiment, variable and time: the mean, sd and quantiles of the variable, and under noisy_
those of a new measurement of it. Where the data alone give the sd and their sds differ,
the noisy_ columns are NA between the measured times.`,
		Example: `  uqsa-go predict results/enzyme-1 --times 0:30:61 --plot bands.png
  uqsa-go predict results/enzyme-1 --experiment low --set S=20 --set E0=0.2`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("predict takes one DIR (a folder that sample wrote), but got %d arguments", len(args))
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error { return f.run(cmd, args[0]) },
	}
	f.addTo(cmd, "the observables and states")
	set := cmd.Flags()
	set.StringArrayVar(&f.set, "set", nil, "a new input or initial value, as `NAME=VALUE`; it acts after any pre-equilibration (repeatable)")
	set.StringArrayVar(&f.setBefore, "set-before", nil, "like --set `NAME=VALUE`, but before pre-equilibration")
	set.Float64SliceVar(&f.quantiles, "quantiles", nil, "`LEVELS` of the quantiles, with commas (default 0.05,0.25,0.5,0.75,0.95)")
	set.StringVar(&f.problem, "problem", "", "`PATH` of the run's problem, if it has moved")
	set.IntVar(&f.draws, "draws", 2000, "use at most `N` draws, evenly spaced over all chains")
	return cmd
}

func (f *predictFlags) run(cmd *cobra.Command, dir string) error {
	if err := f.check(cmd); err != nil {
		return err
	}
	if f.draws < 1 {
		return usageErrorf("--draws is %d, but must be at least 1", f.draws)
	}
	folder, err := infer.Open(dir, f.problem)
	if err != nil {
		return err
	}
	c, err := f.prepare(cmd, folder)
	if err != nil {
		return err
	}
	warnings, failed := &warningList{cmd, []string{}}, map[string]int{}
	if !folder.Record.Converged {
		warnings.addf("the run has not converged, so these bands may be wrong; \"uqsa-go summary %s\" says why", dir)
	}
	if err := c.compute(cmd); err != nil {
		return err
	}
	for i, r := range c.results {
		if count, causes := countFailures(failed, r.Failed); count > 0 {
			warnings.addf("experiment %q: the solve failed at %d of %d draws (%s). The bands leave these out, and may be too narrow",
				c.runs[i].ID, count, len(c.draws), causes)
		}
	}
	if !slices.ContainsFunc(c.results, func(r *predict.Result) bool { return r.Solved > 0 }) {
		return errors.New("the model could not be solved at any draw")
	}
	f.explainGaps(cmd, c, warnings)
	header, rows := c.table()
	facts := map[string]any{"converged": folder.Record.Converged, "draws": len(c.draws), "seed": f.seed, "failed_solves": failed, "warnings": warnings.texts}
	if f.plot != "" { // first, as a pipe that closes ends the program
		err = f.draw(cmd, c)
	}
	return errors.Join(f.printLong(cmd, header, rows, facts), err)
}

func (f *predictFlags) prepare(cmd *cobra.Command, folder *infer.Folder) (c *forecast, err error) {
	solver := folder.Solver
	solver.RTol, solver.ATol, solver.Threads = cmp.Or(f.rtol, solver.RTol), cmp.Or(f.atol, solver.ATol), f.threads
	slices.Sort(f.quantiles)
	c = &forecast{options: predict.Options{Solver: solver, Levels: slices.Compact(f.quantiles), Seed: f.seed}}
	settings, err := f.settings()
	if err != nil {
		return nil, err
	}
	if c.problem, err = predict.With(folder.Problem, settings...); err != nil {
		return nil, err
	}
	if c.runs, err = f.chooseRuns(cmd, c.problem); err != nil {
		return nil, err
	}
	if c.columns, err = f.chooseColumns(cmd, c.problem, true); err != nil {
		return nil, err
	}
	if c.draws, err = folder.Draws(f.draws); err == nil && len(c.draws) == 0 {
		err = input.Errorf(input.Pos{File: folder.Dir}, "the run has no draws yet; continue it with sample --resume")
	}
	f.explainSettings(cmd, c, settings)
	return c, err
}

func (f *predictFlags) settings() (settings []predict.Setting, err error) {
	for i, text := range slices.Concat(f.set, f.setBefore) {
		name, number, _ := strings.Cut(text, "=")
		value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
		if err != nil {
			return nil, usageErrorf("--set: %.60q is not NAME=VALUE with a number, such as S=2.5; repeat the flag for several", text)
		}
		settings = append(settings, predict.Setting{Name: strings.TrimSpace(name), Value: value, Before: i >= len(f.set)})
	}
	return settings, nil
}

func (c *forecast) compute(cmd *cobra.Command) (err error) {
	c.results = make([]*predict.Result, len(c.runs))
	for i := 0; err == nil && i < len(c.runs); i++ {
		c.results[i], err = predict.Course(cmd.Context(), c.problem, c.draws, c.runs[i].index, c.columns, c.runs[i].times, c.options)
	}
	return err
}

func (c *forecast) table() (header []string, rows [][]any) {
	header = slices.Clone(keyColumns)
	for _, prefix := range []string{"", "noisy_"} {
		header = append(header, prefix+"mean", prefix+"sd")
		for _, level := range c.results[0].Levels {
			name := fmt.Sprintf("q%.12g", 100*level)
			if level == 0.5 {
				name = "median"
			}
			header = append(header, prefix+name)
		}
	}
	for i, r := range c.results {
		for _, point := range r.Points {
			row := keyCells(c.runs[i], c.problem, point.Column, point.Time)
			for _, s := range []predict.Spread{point.Value, point.Noisy} {
				row = append(row, s.Mean, s.SD)
				for _, q := range s.Quantiles {
					row = append(row, q)
				}
			}
			rows = append(rows, append(row, r.Solved))
		}
	}
	return append(header, "draws"), rows
}
