//go:build linux || darwin || windows

package jit

const canMap = true

// enter runs the machine code at entry.
//
//go:noescape
func enter(entry uintptr, f *Frame)
