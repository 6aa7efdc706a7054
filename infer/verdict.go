package infer

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/uqsa-go/uqsa-go/diagnostics"
	"github.com/uqsa-go/uqsa-go/sampler"
)

const (
	// troubleShare is the share of transitions that may fail or diverge without a warning.
	troubleShare = 0.01
	// Above this R-hat the chains are in different places, and ESS says little about the time needed.
	disagreement = 1.2
)

// judge fills in the record's diagnostics, verdict and advice from the summary.
func (r *Result) judge() {
	rhat, bulk, tail := math.Inf(-1), math.Inf(1), math.Inf(1)
	var slow []diagnostics.Summary
	for _, s := range r.Summary {
		rhat, bulk, tail = max(rhat, s.Rhat), min(bulk, s.ESSBulk), min(tail, s.ESSTail) // NaN wins
		if !sampler.Converged(s) {
			slow = append(slow, s)
		}
	}
	slices.SortStableFunc(slow, func(a, b diagnostics.Summary) int { return cmp.Compare(sampler.Shortfall(b), sampler.Shortfall(a)) })
	r.MaxRhat, r.MinESSBulk, r.MinESSTail = Number(rhat), Number(bulk), Number(tail)
	r.Converged = r.KeptDraws > 0 && len(r.Summary) > 0 && len(slow) == 0
	r.Advice, r.Warnings = []string{}, append([]string{}, r.Warnings...) // lists, never null, in JSON

	switch {
	case r.Converged:
		r.Verdict = fmt.Sprintf("Converged: every parameter has R-hat ≤ %g and bulk and tail ESS ≥ %d (worst: %.3f, %.0f and %.0f).",
			sampler.MaxRhat, sampler.MinESS, rhat, bulk, tail)
	case len(slow) == 0 || r.KeptDraws == 0:
		r.Verdict = "Not converged: no draws were kept" + r.ending() + "."
		if r.Status == OutOfTime {
			r.Advice = append(r.Advice, r.warmupAdvice())
		}
	default:
		r.Verdict = fmt.Sprintf("Not converged%s. Do not rely on these estimates: %d of %d parameters miss R-hat ≤ %g or ESS ≥ %d. Worst: %s.",
			r.ending(), len(slow), len(r.Summary), sampler.MaxRhat, sampler.MinESS, describe(slow[:min(3, len(slow))]))
		r.Advice = r.advise(slow[0], rhat)
	}
}

func (r *Result) ending() string {
	switch r.Status {
	case OutOfTime:
		return " when the time limit was reached"
	case Interrupted:
		return " when the run was interrupted"
	case Failed:
		return " when the run failed"
	case Running:
		return " so far (the run is still going, or was killed)"
	default:
		return ""
	}
}

func describe(slow []diagnostics.Summary) string {
	parts := make([]string, len(slow))
	for i, s := range slow {
		if ess := min(s.ESSBulk, s.ESSTail); math.IsNaN(s.Rhat) || math.IsNaN(ess) {
			parts[i] = s.Variable + " (too few distinct draws to judge)"
		} else {
			parts[i] = fmt.Sprintf("%s (R-hat %.3f, ESS %.0f)", s.Variable, s.Rhat, math.Floor(ess))
		}
	}
	return strings.Join(parts, ", ")
}

func (r *Result) warmupAdvice() string {
	advice := "Raise --max-time"
	if done, all := r.WarmupCounts.Transitions, r.Warmup*r.Chains; done < all {
		advice += fmt.Sprintf(": only %d%% of the warm-up was done", 100*done/all)
	}
	return advice + ". A looser --rtol, such as 1e-6, makes each iteration cheaper."
}

// advise says what to try for a run with draws that has not converged.
func (r *Result) advise(worst diagnostics.Summary, rhat float64) []string {
	longer := "Run longer: raise --max-time"
	if r.Draws > 0 && r.KeptDraws >= r.Draws {
		longer = "Run longer: raise --draws, or leave it out to run until convergence"
	} else if r.Status == Interrupted {
		longer = "Let the run finish"
	}
	factor := sampler.Shortfall(worst)
	if rhat < disagreement && !math.IsInf(factor, 0) {
		longer += fmt.Sprintf(". About %.0f draws per chain may be enough", 100*math.Ceil(1.2*factor*float64(r.KeptDraws)/100))
	}
	advice := []string{longer + "."}
	const enoughToTell = 100 // draws
	switch {
	case r.KeptDraws < enoughToTell:
	case math.IsInf(factor, 0):
		advice = append(advice, "A chain hardly moves, or not at all. Try a longer --warmup, or a tighter --rtol if solver error makes the likelihood rough.")
	case rhat >= disagreement:
		advice = append(advice, "The chains disagree: they mix slowly, or sit in different modes. Compare log_likelihood__ between "+
			"the chain files, and start from the best chain's values, or narrow the priors.")
	}
	if r.Metric == "fisher" {
		advice = append(advice, "Try --metric blended, which takes longer steps on curved posteriors.")
	}
	if r.Backend != "" && r.Backend != "forward" {
		advice = append(advice, "Try --backend forward, whose gradients are more accurate.")
	}
	return advice
}

// transitionWarnings returns a warning for each kind of trouble that was common after warm-up.
func transitionWarnings(c sampler.Counts) []string {
	var causes, warnings []string
	for _, cause := range slices.Sorted(maps.Keys(c.Failures)) {
		causes = append(causes, fmt.Sprintf("%s: %d", cause, c.Failures[cause]))
	}
	warn := func(count int, text string) {
		if share := float64(count) / float64(c.Transitions); share > troubleShare {
			warnings = append(warnings, fmt.Sprintf("%.1f%% of transitions %s", 100*share, text))
		}
	}
	warn(c.Failed(), "failed to solve ("+strings.Join(causes, "; ")+"). The posterior leaves such parameter values out. "+
		"If they are plausible, check the model there; if not, exclude them by bounds or priors.")
	warn(c.Divergent, "diverged, so part of the posterior may be missed. Try a longer --warmup or a tighter --rtol.")
	warn(c.Fallbacks, "had no usable gradient. The draws stay exact, but mix more slowly; --backend forward is the most robust.")
	return warnings
}
