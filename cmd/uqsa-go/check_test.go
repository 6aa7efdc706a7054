package main

import (
	"strings"
	"testing"
)

func TestCheckCountsWhatWasRead(t *testing.T) {
	model := putDecay(t)
	var got problemContents
	invoke(t, statusDone, "check", model, "--json").decode(t, &got)
	if got.Measurements != 3 || got.LogLik == nil || strings.Join(got.Experiments, " ") != "small large" {
		t.Errorf("got %+v", got)
	}
	wantText(t, invoke(t, statusDone, "check", model).stdout, "No faults")
}

func TestCheckListsEveryFault(t *testing.T) {
	model := putDecay(t, "2*x", "2*kk", "x = 5", `x = "xx"`)
	wantText(t, invoke(t, statusBadInput, "check", model).stderr, "model.toml:9:", "kk", "model.toml:12:", "xx")
	for path, faults := range map[string]int{model: 2, "missing.toml": 1} {
		var got struct {
			OK     bool
			Faults []string
		}
		invoke(t, statusBadInput, "check", path, "--json").decode(t, &got)
		if got.OK || len(got.Faults) != faults {
			t.Errorf("%s: got %+v, want %d faults", path, got, faults)
		}
	}
}

func TestCheckWarnsOfWhatSampleNeeds(t *testing.T) {
	for want, edit := range map[string][]string{
		"a prior for k":      {`, prior = "lognormal(0, 1)"`, ""},
		"needs measurements": {`data = "data.csv"`, ""},
		"cannot be computed": {"-k*x", "k*x^2"},
	} {
		wantText(t, invoke(t, statusDone, "check", putDecay(t, edit...)).stderr, "warning:", want)
	}
}
