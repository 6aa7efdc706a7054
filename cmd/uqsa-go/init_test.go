package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/uqsa-go/uqsa-go/models"
)

func TestInitWritesSoundProblems(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, e := range models.Examples() {
		invoke(t, statusDone, "init", e.Name)
		if o := invoke(t, statusDone, "check", filepath.Join(e.Name, "config.toml")); o.stderr != "" {
			t.Errorf("%s: %s", e.Name, o.stderr)
		}
	}
}

func TestInitNeverOverwrites(t *testing.T) {
	dir := t.TempDir()
	mine := putFile(t, dir, "model.toml", "mine")
	wantText(t, invoke(t, statusBadInput, "init", "enzyme", dir).stderr, mine)
	invoke(t, statusBadInput, "init", "enzyme", mine)
	entries, _ := os.ReadDir(dir)
	if text, _ := os.ReadFile(mine); string(text) != "mine" || len(entries) != 1 {
		t.Errorf("the folder has %d files, and model.toml is %q", len(entries), text)
	}
}
