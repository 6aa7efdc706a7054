// Package stancsv writes and reads draws in the CSV format of CmdStan, one file per chain,
// so that ArviZ, CmdStanPy, CmdStanR and posterior read them too.
//
// [Open] reads the chains folder of a run, and [Create] starts a chain's file.
package stancsv

import (
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A Header describes one chain's file.
type Header struct {
	Model            string
	ID               int // the chain's number, from 1
	Seed             uint64
	Warmup, MaxDepth int
	Algorithm        string
	StepSize         float64
	Extra            []string // further diagnostics; __ is added to a name that does not end in it
	Parameters       []string
}

// standardColumns start every row.
var standardColumns = []string{"lp__", "accept_stat__", "stepsize__", "treedepth__", "divergent__"}

const (
	diagnosticSuffix = "__"
	countPrefix      = "# num_samples = "
	// countWidth is the room for num_samples, which is rewritten in place as rows are added.
	countWidth = 12
	// namesPrefix starts the comment that lists the parameters' own names, where some had to be changed.
	namesPrefix = "# original_names = "
)

// text returns all that comes before the first row.
func (h Header) text() string {
	var b strings.Builder
	// CmdStanR and CmdStanPy choose how to read a file by this version.
	b.WriteString("# stan_version_major = 2\n# stan_version_minor = 35\n# stan_version_patch = 0\n")
	fmt.Fprintf(&b, "# model = %s\n# method = sample\n", legalName(h.Model))
	fmt.Fprintf(&b, "%s%-*d\n", countPrefix, countWidth, 0)
	fmt.Fprintf(&b, "# num_warmup = %d\n# save_warmup = false\n# thin = 1\n", h.Warmup)
	fmt.Fprintf(&b, "# algorithm = %s\n# metric = unit_e\n# max_depth = %d\n", legalName(h.Algorithm), h.MaxDepth)
	fmt.Fprintf(&b, "# id = %d\n# seed = %d\n", h.ID, h.Seed)

	names := legalNames(h.Parameters)
	if !slices.Equal(names, h.Parameters) {
		fmt.Fprintf(&b, "%s%s\n", namesPrefix, quoteNames(h.Parameters))
	}
	columns := slices.Clone(standardColumns)
	for _, name := range h.Extra {
		columns = append(columns, legalName(name)+diagnosticSuffix)
	}
	b.WriteString(strings.Join(append(columns, names...), ","))
	fmt.Fprintf(&b, "\n# Adaptation terminated\n# Step size = %g\n", h.StepSize)
	return b.String()
}

// quoteNames returns names as a JSON array without "=", at which other readers split a comment.
func quoteNames(names []string) string {
	text, _ := json.Marshal(names) // strings always marshal
	return strings.ReplaceAll(string(text), "=", `\u003d`)
}

// legalNames maps names to distinct ones that the format allows. Those already allowed stay as they are.
func legalNames(names []string) []string {
	legal := make([]string, len(names))
	taken := map[string]bool{}
	for i, name := range names {
		if legalName(name) == name && !taken[name] {
			legal[i], taken[name] = name, true
		}
	}
	for i, name := range names {
		if legal[i] != "" {
			continue
		}
		stem := legalName(name)
		candidate := stem
		for k := i + 1; taken[candidate]; k++ {
			candidate = stem + "_" + strconv.Itoa(k)
		}
		legal[i], taken[candidate] = candidate, true
	}
	return legal
}

// legalName returns a name that matches [A-Za-z][A-Za-z0-9_]* and does not end in __.
func legalName(name string) string {
	isLetter := func(r rune) bool { return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' }
	name = strings.Map(func(r rune) rune {
		if isLetter(r) || '0' <= r && r <= '9' {
			return r
		}
		return '_'
	}, name)
	if name == "" || !isLetter(rune(name[0])) {
		name = "p" + name
	}
	if strings.HasSuffix(name, diagnosticSuffix) {
		name = strings.TrimRight(name, "_")
	}
	return name
}
