// Package jit runs an expr.Program, as machine code where it can and otherwise on the interpreter.
// Both give the same bits, apart from the sign and payload of a NaN.
package jit

import (
	"fmt"

	"github.com/uqsa-go/uqsa-go/internal/expr"
)

// A Frame holds the banks and the scratch of one goroutine. Its zero value is ready, and any Code may use it.
type Frame struct {
	banks   [expr.NumBanks][]float64
	scratch []float64
}

// Bind makes s the given bank. What a program writes must not overlap anything else that it reads or writes.
func (f *Frame) Bind(bank int, s []float64) { f.banks[bank] = s }

// Code is a runnable program. It is immutable, so goroutines may share it.
type Code struct {
	sizes   [expr.NumBanks]int
	scratch int
	program *expr.Program
}

// Compile prepares p for running.
func Compile(p *expr.Program) *Code {
	return &Code{sizes: p.BankSizes(), scratch: p.Leaves() + p.Len(), program: p}
}

// Run runs the program on the banks of f. It panics if one is too short.
func (c *Code) Run(f *Frame) {
	for bank, size := range c.sizes {
		if len(f.banks[bank]) < size {
			panic(fmt.Sprintf("jit: bank %d has length %d, but needs %d", bank, len(f.banks[bank]), size))
		}
	}
	if len(f.scratch) < c.scratch {
		f.scratch = make([]float64, c.scratch)
	}
	c.program.Interpret(&f.banks, f.scratch)
}
