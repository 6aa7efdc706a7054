package testenv

import "testing"

// Allocations returns the allocations per call of f, over the given number of calls.
// Go counts those of the whole process, the runtime's own included, so this is the least of a few tries.
func Allocations(calls int, f func()) float64 {
	least := testing.AllocsPerRun(calls, f)
	for try := 1; try < 5 && least > 0; try++ {
		least = min(least, testing.AllocsPerRun(calls, f))
	}
	return least
}
