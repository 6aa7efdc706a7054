package main

import (
	"fmt"
	"io"
	"math"
	"slices"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

const (
	noBackend = "none"
	maxRepeat = 10_000_000
)

type evalFlags struct {
	commonFlags
	repeat int
}

// An evalReport is what eval prints. Gradient and Fisher are nil without a backend.
type evalReport struct {
	Parameters []string      `json:"parameters"`
	Theta      []jsonFloat   `json:"theta"`
	LogLik     jsonFloat     `json:"log_likelihood"`
	Chi2       jsonFloat     `json:"chi2"`
	LogPrior   *jsonFloat    `json:"log_prior"`
	Gradient   []jsonFloat   `json:"gradient,omitzero"`
	Fisher     [][]jsonFloat `json:"fisher,omitzero"`
	Seconds    float64       `json:"seconds"`
	Backend    string        `json:"backend"`
	Steps      int           `json:"steps"`
}

func newEvalCommand() *cobra.Command {
	var flags evalFlags
	cmd := &cobra.Command{
		Use:   "eval PROBLEM",
		Short: "Compute log L, its gradient and the Fisher information at one point",
		Long: `Compute the log-likelihood, its gradient and the Fisher information at one point.

Derivatives are with respect to θ, the parameters on their declared scales.
The whole Fisher matrix is printed only with --json. With --backend none, only the
states are solved. One thread is used unless --threads is given.`,
		Example: `  uqsa-go eval pka/config.toml
  uqsa-go eval pka/config.toml --at pka/truth.csv --json
  uqsa-go eval pka/config.toml --backend none --repeat 100`,
		Args: oneProblem,
		RunE: func(cmd *cobra.Command, args []string) error {
			return interruptible(cmd, func() error { return flags.run(cmd, args[0]) })
		},
	}
	flags.add(cmd, "at", "backend", "rtol", "atol", "threads", "json", "quiet")
	cmd.Flags().IntVar(&flags.repeat, "repeat", 1, "evaluate `N` times and report the median time")
	return cmd
}

func (f *evalFlags) run(cmd *cobra.Command, path string) error {
	if f.repeat < 1 || f.repeat > maxRepeat {
		return usageErrorf("--repeat is %d, but must be from 1 to %d", f.repeat, maxRepeat)
	}
	in, err := f.load(cmd, path)
	if err != nil {
		return err
	}
	solver, level := f.commonFlags, sampler.Metric
	if f.backend == noBackend {
		solver.backend, level = defaultBackend, sampler.Value
	}
	opts, err := solver.options(cmd, in)
	if err != nil {
		return err
	}
	opts.Threads = max(f.threads, 1)
	compiled, err := likelihood.Compile(in.Problem)
	if err != nil {
		return err
	}
	if countMeasurements(in.Problem) == 0 {
		fmt.Fprintf(cmd.ErrOrStderr(), "warning: %s has no measurements, so log L is 0\n", path)
	}

	params := in.Problem.Parameters
	res, seconds, err := timeEval(compiled.NewEvaluator(opts), prior.Thetas(params), level, f.repeat)
	if err != nil {
		return err
	}
	report := newEvalReport(params, res, level)
	report.Seconds, report.Backend = seconds, f.backendName(in)
	if f.json {
		return printJSON(cmd.OutOrStdout(), report)
	}
	return report.print(cmd.OutOrStdout())
}

// timeEval evaluates repeat times, and returns the result with the median time.
func timeEval(e *likelihood.Evaluator, theta []float64, level sampler.Level, repeat int) (res *likelihood.Result, seconds float64, err error) {
	times := make([]float64, repeat)
	for i := range times {
		start := time.Now()
		res, err = e.Eval(theta, level)
		times[i] = time.Since(start).Seconds()
		if err != nil {
			return nil, 0, fmt.Errorf("log L could not be computed: %w", err)
		}
		if res.DerivativeErr != nil {
			return nil, 0, fmt.Errorf("log L is %.10g, but its derivatives could not be computed: %w", res.LogLik, res.DerivativeErr)
		}
	}
	slices.Sort(times)
	return res, (times[(repeat-1)/2] + times[repeat/2]) / 2, nil
}

func newEvalReport(params []prior.Parameter, res *likelihood.Result, level sampler.Level) *evalReport {
	theta := prior.Thetas(params)
	r := &evalReport{
		Parameters: parameterNames(params),
		Theta:      jsonFloats(theta),
		LogLik:     jsonFloat(res.LogLik),
		Chi2:       jsonFloat(res.Chi2),
		Steps:      res.Steps,
	}
	if logp, ok := prior.LogDensity(params, theta); ok {
		r.LogPrior = new(jsonFloat(logp))
	}
	if level == sampler.Metric {
		n := len(params)
		r.Gradient, r.Fisher = jsonFloats(res.Gradient), make([][]jsonFloat, n)
		for i := range n {
			r.Fisher[i] = jsonFloats(res.Fisher[i*n:][:n])
		}
	}
	return r
}

func (r *evalReport) print(w io.Writer) error {
	tw := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintf(tw, "log likelihood\t%.12g\nchi2\t%.12g\n", r.LogLik, r.Chi2)
	switch {
	case r.LogPrior == nil:
		fmt.Fprintln(tw, "log prior\tnone: a parameter has no prior")
	case math.IsInf(float64(*r.LogPrior), -1):
		fmt.Fprintln(tw, "log prior\t-Inf: a value is outside its prior")
	default:
		fmt.Fprintf(tw, "log prior\t%.12g\n", *r.LogPrior)
	}
	fmt.Fprintf(tw, "seconds\t%.3g (backend %s, %d solver steps)\n\nparameter\ttheta", r.Seconds, r.Backend, r.Steps)
	if r.Gradient != nil {
		fmt.Fprint(tw, "\tgradient\tFisher diagonal")
	}
	for i, name := range r.Parameters {
		fmt.Fprintf(tw, "\n%s\t% .6g", name, r.Theta[i])
		if r.Gradient != nil {
			fmt.Fprintf(tw, "\t% .6g\t% .6g", r.Gradient[i], r.Fisher[i][i])
		}
	}
	fmt.Fprintln(tw)
	return tw.Flush()
}
