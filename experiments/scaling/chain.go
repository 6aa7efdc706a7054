//go:build linux

package main

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// A size is the shape of a synthetic problem. Measurements are per experiment.
type size struct{ States, Parameters, Experiments, Measurements int }

const (
	sizeFormat = "%d,%d,%d,%d"
	duration   = 10.0
)

func (s size) String() string {
	return fmt.Sprintf(sizeFormat, s.States, s.Parameters, s.Experiments, s.Measurements)
}

// rate returns the formula of one of the 3·States rate constants. They share the parameters in turn; where
// there are more parameters, each is the mean of several. All parameters are 1, so no rate depends on their number.
func (s size) rate(slot int) string {
	var names []string
	for j := slot % s.Parameters; j < s.Parameters; j += 3 * s.States {
		names = append(names, fmt.Sprint("k", j))
	}
	return fmt.Sprintf("(%s)/%d", strings.Join(names, " + "), len(names))
}

// write saves a stiff chain X0 ⇌ X1 ⇌ ... with second-order losses, and returns the path of its model.toml.
// Rates and starting values repeat along the chain, so that its length hardly changes the solver's steps.
func (s size) write(dir string) (string, error) {
	var model, data strings.Builder
	model.WriteString("data = \"data.csv\"\n[parameters]\n")
	for j := range s.Parameters {
		fmt.Fprintf(&model, "k%d = { value = 1, scale = \"log10\" }\n", j)
	}
	model.WriteString("[states]\n")
	for i := range s.States {
		fmt.Fprintf(&model, "X%d = %d\n", i, 1+i%5)
	}
	model.WriteString("[reactions]\n")
	for i := range s.States {
		speed := []float64{1, 100, 3, 0.3, 10}[i%5]
		fmt.Fprintf(&model, "loss%[1]d = \"X%[1]d -> ; 0.05*%[2]s*X%[1]d^2\"\n", i, s.rate(3*i))
		if i+1 < s.States {
			fmt.Fprintf(&model, "move%[1]d = \"X%[1]d -> X%[2]d; %[3]g*(%[4]s*X%[1]d - 0.5*%[5]s*X%[2]d)\"\n", i, i+1, speed, s.rate(3*i+1), s.rate(3*i+2))
		}
	}
	fmt.Fprintf(&model, "[observables]\nends = { formula = \"X0 + X%d\", sd = 0.1 }\n", s.States-1)
	data.WriteString("experiment,time,ends\n")
	for e := range s.Experiments {
		fmt.Fprintf(&model, "[experiments.e%d]\nset = { X0 = %g }\n", e, 1+float64(e)/float64(s.Experiments))
		for k := range s.Measurements {
			fmt.Fprintf(&data, "e%d,%g,1\n", e, duration*float64(k+1)/float64(s.Measurements))
		}
	}
	path := filepath.Join(dir, "model.toml")
	return path, errors.Join(os.WriteFile(path, []byte(model.String()), 0o600), os.WriteFile(filepath.Join(dir, "data.csv"), []byte(data.String()), 0o600))
}
