//go:build !amd64 || !(linux || darwin || windows)

package jit

import "errors"

const canMap = false

func mapExecutable([]byte) (base uintptr, unmap func(), err error) {
	return 0, nil, errors.ErrUnsupported
}

func enter(uintptr, *Frame) { panic("jit: no machine code on this platform") }
