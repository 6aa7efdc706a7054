package testenv

import "testing"

var escaped []byte

func TestAllocationsInEveryCallAreCounted(t *testing.T) {
	if got := Allocations(10, func() { escaped = make([]byte, 64) }); got != 1 || len(escaped) != 64 {
		t.Errorf("got %g allocations, want 1", got)
	}
}
