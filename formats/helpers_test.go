package formats_test

import (
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// A change replaces the first old in a file with new. If old is "", new is the whole file, or "" to remove it.
type change struct{ file, old, new string }

// changed returns a copy of a folder of testdata, with the changes made.
func changed(t *testing.T, folder string, changes ...change) string {
	t.Helper()
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(filepath.Join("..", "testdata", folder))))
	for _, c := range changes {
		path, text := filepath.Join(dir, c.file), c.new
		if c.old == "" && c.new == "" {
			must(t, os.Remove(path))
			continue
		}
		if c.old != "" {
			if text = readFile(t, path); !strings.Contains(text, c.old) {
				t.Fatalf("%s does not contain %q", c.file, c.old)
			}
			text = strings.Replace(text, c.old, c.new, 1)
		}
		must(t, os.WriteFile(path, []byte(text), 0o600))
	}
	return dir
}

var useWide = change{"model.toml", "long.csv", "wide.csv"}

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	raw, err := os.ReadFile(filepath.Join(path...))
	must(t, err)
	return strings.ReplaceAll(string(raw), "\r\n", "\n")
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func compile(path string) (*likelihood.Compiled, error) {
	in, err := formats.Load(path)
	if err != nil {
		return nil, err
	}
	return likelihood.Compile(in.Problem)
}

func mustCompile(t *testing.T, path ...string) *likelihood.Compiled {
	t.Helper()
	c, err := compile(filepath.Join(path...))
	must(t, err)
	return c
}

var tight = likelihood.Options{RTol: 1e-11}

// evaluate evaluates at the parameters' own values.
func evaluate(t *testing.T, c *likelihood.Compiled, opt likelihood.Options, level sampler.Level) *likelihood.Result {
	t.Helper()
	res, err := c.NewEvaluator(opt).Eval(prior.Thetas(c.Problem().Parameters), level)
	must(t, err)
	return res
}

// checkClose compares by the 2-norm, which for a matrix by rows is the Frobenius norm.
func checkClose(t *testing.T, what string, got, want []float64, tol float64) {
	t.Helper()
	relative := floats.Distance(got, want, 2) / floats.Norm(want, 2)
	t.Logf("%s: relative error %.1e", what, relative)
	if math.IsNaN(relative) || relative > tol {
		t.Errorf("%s: error above %g: got %.9g, want %.9g", what, tol, got[:min(len(got), 9)], want[:min(len(want), 9)])
	}
}

// checkMessage wants one line of err to have both the place and the cause.
func checkMessage(t *testing.T, err error, place, cause string) {
	t.Helper()
	if !input.IsError(err) {
		t.Fatalf("got %v, want an input error at %s about %q", err, place, cause)
	}
	for line := range strings.Lines(err.Error()) {
		if _, rest, ok := strings.Cut(line, place+": "); ok && strings.Contains(rest, cause) {
			return
		}
	}
	t.Errorf("got\n%v\nwant %s: ...%s...", err, place, cause)
}

// A mistake is a change, with the place and the cause that the message about it must give.
type mistake struct{ file, old, new, place, cause string }

func (m mistake) change() change { return change{m.file, m.old, m.new} }
