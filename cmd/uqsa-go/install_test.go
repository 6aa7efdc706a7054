package main

import (
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/uqsa-go/uqsa-go/infer"
	"github.com/uqsa-go/uqsa-go/internal/testenv"
)

// runTool runs a program in dir, with env added to the environment, and returns what it printed.
func runTool(t *testing.T, dir string, env []string, line ...string) string {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), line[0], line[1:]...)
	cmd.Dir = dir
	cmd.Env = append(cmd.Environ(), env...)
	output, err := cmd.CombinedOutput()
	if err != nil {
		t.Fatalf("%v: %v\n%s", line, err, output)
	}
	return string(output)
}

func checkoutToInstall(t *testing.T) string {
	t.Helper()
	testenv.Long(t)
	if runtime.GOOS == "windows" {
		t.Skip("needs a Unix shell")
	}
	root, err := filepath.Abs("../..")
	if err != nil {
		t.Fatal(err)
	}
	return root
}

// wantFirstRun uses the program in an empty folder, with nothing else on the PATH and an empty home.
func wantFirstRun(t *testing.T, bin string) {
	t.Helper()
	dir, program := t.TempDir(), filepath.Join(bin, "uqsa-go")
	env := []string{"PATH=" + bin, "HOME=" + t.TempDir()}
	runTool(t, dir, env, program, "init", "pka", "mine")
	output := runTool(t, dir, env, program, "sample", "mine/config.toml")
	runs, _ := filepath.Glob(filepath.Join(dir, "results", "*"))
	if len(runs) != 1 {
		t.Fatalf("the run folders are %v, want one\n%s", runs, output)
	}
	if record, err := infer.ReadRecord(runs[0]); err != nil || !record.Converged {
		t.Errorf("the run has not converged (%v):\n%s", err, output)
	}
	wantText(t, fileText(t, runs[0], "report.html"), "</html>")
}

// The clone holds what is committed, and the PATH of the build holds Go alone.
func TestInstallFromAClone(t *testing.T) {
	root, clone, bin := checkoutToInstall(t), t.TempDir(), t.TempDir()
	goBin := filepath.Join(strings.TrimSpace(runTool(t, root, nil, "go", "env", "GOROOT")), "bin")
	runTool(t, clone, nil, "git", "clone", "--quiet", "file://"+root, ".")
	runTool(t, clone, []string{"PATH=" + goBin, "GOBIN=" + bin}, filepath.Join(goBin, "go"), "install", "-buildvcs=false", "./cmd/uqsa-go")
	if err := os.RemoveAll(clone); err != nil {
		t.Fatal(err)
	}
	wantFirstRun(t, bin)
}

func TestInstallFromAReleaseArchive(t *testing.T) {
	const version = "v1.2.3-test"
	root, dist := checkoutToInstall(t), t.TempDir()
	name := fmt.Sprintf("uqsa-go-%s-%s-%s", version, runtime.GOOS, runtime.GOARCH)
	archive, bin := name+".tar.gz", filepath.Join(dist, name)
	runTool(t, root, []string{"DIST=" + dist}, "scripts/release.sh", version, runtime.GOOS+"/"+runtime.GOARCH)
	wantText(t, fileText(t, dist, "SHA256SUMS"), fmt.Sprintf("%x  %s\n", sha256.Sum256([]byte(fileText(t, dist, archive))), archive))

	runTool(t, dist, nil, "tar", "-xzf", archive)
	wantText(t, runTool(t, dist, nil, filepath.Join(bin, "uqsa-go"), "--version"), version)
	wantText(t, fileText(t, bin, "LICENSE"), "BSD")
	wantText(t, fileText(t, bin, "README.md"), "# uqsa-go")
	wantText(t, fileText(t, bin, "THIRD-PARTY-NOTICES.txt"), "The Go Authors", "gonum.org/v1/gonum", "Apache License")
	wantFirstRun(t, bin)
}
