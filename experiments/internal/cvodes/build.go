package cvodes

import (
	"embed"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

//go:embed build-sundials.sh c/*.h
var files embed.FS

// library returns the folder of the optimised SUNDIALS, which it builds on first use.
func library() (string, error) {
	cache, err := os.UserCacheDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(cache, "uqsa-go", "sundials")
	if _, err := os.Stat(filepath.Join(dir, "libcvodes.a")); err == nil {
		return dir, nil
	}
	script, err := files.ReadFile("build-sundials.sh")
	if err != nil {
		return "", err
	}
	if out, err := exec.Command("sh", "-c", string(script), "build-sundials.sh", dir).CombinedOutput(); err != nil {
		return "", fmt.Errorf("building SUNDIALS, which needs apt and gcc: %w\n%s", err, out)
	}
	return dir, nil
}

// build compiles the driver for a model in dir, and returns the program's path.
func build(dir, model string) (string, error) {
	lib, err := library()
	if err != nil {
		return "", err
	}
	if err := os.CopyFS(dir, files); err != nil {
		return "", err
	}
	source, program := filepath.Join(dir, "driver.c"), filepath.Join(dir, "driver")
	text := "#include \"c/model.h\"\n" + model + "#include \"c/solve.h\"\n#include \"c/main.h\"\n"
	if err := os.WriteFile(source, []byte(text), 0o600); err != nil {
		return "", err
	}
	gcc := exec.Command("gcc", "-O3", "-march=native", "-fno-math-errno", "-I", filepath.Join(lib, "include"),
		"-o", program, source, filepath.Join(lib, "libcvodes.a"), "-lm")
	if out, err := gcc.CombinedOutput(); err != nil {
		return "", fmt.Errorf("compiling the CVODES driver: %w\n%s", err, out)
	}
	return program, nil
}
