// Package testenv gives tests the public data sets, the switch for slow checks and a steady count of allocations.
package testenv

import (
	"os"
	"path/filepath"
	"testing"
)

// Data returns the path of a file or folder under UQSA_TESTDATA. It skips the
// test if that variable is unset, and fails it if the file is missing.
func Data(tb testing.TB, name string) string {
	tb.Helper()
	root := os.Getenv("UQSA_TESTDATA")
	if root == "" {
		tb.Skip("needs the public data sets: set UQSA_TESTDATA (see docs/testing.md)")
	}
	path := filepath.Join(root, filepath.FromSlash(name))
	if _, err := os.Stat(path); err != nil {
		tb.Fatalf("UQSA_TESTDATA is set, but: %v", err)
	}
	return path
}

// Long skips the test unless UQSA_LONG is set.
func Long(tb testing.TB) {
	tb.Helper()
	if os.Getenv("UQSA_LONG") == "" {
		tb.Skip("slow: set UQSA_LONG=1 to run it")
	}
}
