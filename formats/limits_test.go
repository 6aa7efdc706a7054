package formats_test

import (
	"fmt"
	"strings"
	"testing"
)

// numbered repeats a line, in which %[1]d counts from 0 and %[2]d from 1.
func numbered(line string, n int) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, line+"%.0[3]s\n", i, i+1, "")
	}
	return b.String()
}

func TestProblemsBeyondTheLimits(t *testing.T) {
	const f = "model.toml"
	under := func(table, lines, place, cause string) mistake {
		return mistake{f, table + "\n", table + "\n" + lines, place, cause}
	}
	checkMistakes(t, "native", f, []mistake{
		under("[parameters]", numbered("p%[1]d = 1", 5000), f+":5005", "5005 parameters; the limit is 5000"),
		under("[inputs]", numbered("p%[1]d = 1", 100_000), f+":99990", "limit of 100000 keys"),
		under("[expressions]", numbered(`e%[1]d = "e%[2]d"`, 2000)+"e2000 = 1\n", f+":2021", "longer than the limit of 2000"),
		under("[expressions]", "e0 = 1\n"+numbered(`e%[2]d = "e%[1]d"`, 2000), f+":2022", "longer than the limit of 2000"),
		under("[expressions]", numbered(`e%[1]d = "e%[2]d"`, 99)+"e99 = 'e0'\n", f+":121", "e5 → … → e98 → e99 → e0"),
		{"long.csv", "u\n", "u\n" + numbered("basal,level,1,1,1,%[1]d", 50_001), "long.csv:50002", "limit of 50000 runs"},
	})
	checkMistakes(t, "native", "", []mistake{
		{"config.toml", "seed = 7", "chains = 1001", "config.toml:7", "from 1 to 1000"},
		{"config.toml", "1e-7", "1e-20", "config.toml:11", "from 1e-15"},
	})
}
