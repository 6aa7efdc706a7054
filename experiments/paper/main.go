// Command paper repeats the numerical experiments of the paper on sensitivity approximation.
// Each writes a CSV table and its plots, and prints a summary. See docs/paper.md.
//
//	go run ./experiments/paper [-out DIR] [NAME...]
package main

import (
	"flag"
	"fmt"
	"os"
	"slices"
)

type experiment struct {
	name, summary string
	run           func(out output) error
}

var experiments = []experiment{
	{"errors", "error of S against time, with the formula that pbsr used", runErrors},
	{"perturbation", "how well S predicts the effect of small changes in p", runPerturbation},
	{"order", "order of convergence", runOrder},
	{"costs", "relative cost of the matrix operations", runCosts},
	{"runtime", "time of one solve with S on PKA and CaMKII", runRuntime},
	{"linear", "time against dimension on random linear systems", runLinear},
	{"steady", "SMMALA on a dose response at equilibrium", runSteady},
}

func main() {
	dir := flag.String("out", "results/paper", "the folder for tables and plots; files of the same names are replaced")
	flag.Usage = usage
	flag.Parse()
	chosen, err := choose(flag.Args())
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		usage()
		os.Exit(2)
	}
	if err := runAll(chosen, *dir); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func usage() {
	fmt.Fprintln(os.Stderr, "Usage: paper [-out DIR] [NAME...]\n\nWithout a name, it runs all of:")
	for _, e := range experiments {
		fmt.Fprintf(os.Stderr, "  %-14s%s\n", e.name, e.summary)
	}
	fmt.Fprintln(os.Stderr)
	flag.PrintDefaults()
}

func choose(names []string) (chosen []experiment, err error) {
	if len(names) == 0 {
		return experiments, nil
	}
	for _, name := range names {
		i := slices.IndexFunc(experiments, func(e experiment) bool { return e.name == name })
		if i < 0 {
			return nil, fmt.Errorf("unknown experiment %q", name)
		}
		chosen = append(chosen, experiments[i])
	}
	return chosen, nil
}

func runAll(chosen []experiment, dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return err
	}
	for _, e := range chosen {
		fmt.Printf("%s: %s\n", e.name, e.summary)
		if err := e.run(output{dir}); err != nil {
			return fmt.Errorf("%s: %w", e.name, err)
		}
		fmt.Println()
	}
	fmt.Println("Tables and plots are in", dir)
	return nil
}
