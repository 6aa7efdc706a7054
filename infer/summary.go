package infer

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/uqsa-go/uqsa-go/diagnostics"
	"github.com/uqsa-go/uqsa-go/formats/stancsv"
	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/prior"
)

// A Result is a run folder's record, with the summary of each parameter's natural value.
type Result struct {
	Record
	Dir     string
	Summary []diagnostics.Summary
}

// Summarize recomputes the summary and the verdict from whatever chains dir holds, cut to
// the shortest. It rewrites summary.csv, and run.json if the run has ended. A folder that
// cannot be written to only adds a warning.
func Summarize(dir string) (*Result, error) {
	record, err := ReadRecord(dir)
	switch {
	case err == nil:
	case holdsDraws(dir):
		record = &Record{}
		if !errors.Is(err, os.ErrNotExist) {
			record.Warnings = []string{fmt.Sprintf("The record was left aside: %v.", err)}
		}
	case input.IsError(err):
		return nil, err
	default:
		return nil, input.Errorf(input.Pos{File: dir}, "not a run folder: it has no %s/chain-K.csv; give the folder that sample wrote", chainsDir)
	}
	result, err := summarize(dir, record, nil)
	if err != nil {
		return nil, err
	}
	if err := result.write(); err != nil {
		result.Warnings = append(result.Warnings, fmt.Sprintf("The summary was not saved: %v.", err))
	}
	return result, nil
}

// summarize reads the chains and judges them. Given the space it works out the warnings
// and which parameters are at their prior; without, the record's stand.
func summarize(dir string, record *Record, space *prior.Space) (*Result, error) {
	r := &Result{Record: *record, Dir: dir}
	r.KeptChains, r.KeptDraws = 0, 0
	if space != nil {
		r.Warnings = append(transitionWarnings(r.SamplingCounts), r.solverWarnings()...)
	}
	names := r.Parameters
	if holdsDraws(dir) {
		set, err := stancsv.Open(filepath.Join(dir, chainsDir))
		if err != nil {
			return nil, err
		}
		r.KeptChains, r.KeptDraws, names = len(set.Chains), set.Draws, set.Parameters
		if set.Draws > 0 {
			if err := r.summarizeDraws(set, space); err != nil {
				return nil, err
			}
		}
	}
	if r.KeptDraws == 0 {
		nan := math.NaN()
		for _, name := range names {
			r.Summary = append(r.Summary, diagnostics.Summary{
				Variable: name, Mean: nan, SD: nan, Q5: nan, Median: nan, Q95: nan, Rhat: nan, ESSBulk: nan, ESSTail: nan, MCSEMean: nan,
			})
		}
	}
	r.judge()
	return r, nil
}

func (r *Result) summarizeDraws(set *stancsv.Set, space *prior.Space) error {
	var quantiles [][]float64
	if space != nil {
		quantiles = priorQuantiles(space)
	}
	return set.Each(set.Parameters, func(name string, chains [][]float64) error {
		j, summary := len(r.Summary), diagnostics.Summarize(name, chains)
		r.Summary = append(r.Summary, summary)
		if space == nil {
			return nil
		}
		draws := thinned(chains)
		if bound, yes := space.PilesUp(j, draws); yes {
			r.Warnings = append(r.Warnings, fmt.Sprintf(
				"%s piles up at its bound %g, so its posterior depends on that bound. Widen it, unless it is a physical limit.", name, bound))
		}
		if atPrior(quantiles, j, draws, summary) {
			r.AtPrior = append(r.AtPrior, name)
		}
		return nil
	})
}

// thinned returns evenly spaced draws of all chains: all of a short run, and enough for a histogram of a long one.
func thinned(chains [][]float64) []float64 {
	const enough = 20_000
	stride := 1 + len(chains)*len(chains[0])/enough
	var draws []float64
	for _, chain := range chains {
		for block := range slices.Chunk(chain, stride) {
			draws = append(draws, block[0])
		}
	}
	return draws
}

// write saves the summary, and the record unless it is missing or belongs to a process that may still run.
func (r *Result) write() error {
	var table bytes.Buffer
	if err := diagnostics.WriteCSV(&table, r.Summary); err != nil {
		return err
	}
	if err := writeAtomically(filepath.Join(r.Dir, summaryFile), table.Bytes()); err != nil {
		return err
	}
	if r.Status == "" || r.Status == Running {
		return nil
	}
	return r.Record.write(r.Dir)
}
