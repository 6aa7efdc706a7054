package infer

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/internal/job"
)

// The parts of a run folder.
const (
	chainsDir   = "chains"
	summaryFile = "summary.csv"
	recordFile  = "run.json"
)

// claimFolder creates the run folder, or checks that an existing one holds nothing that would be lost.
func claimFolder(out, name string) (dir string, err error) {
	if dir = out; dir == "" {
		dir, err = job.NextFreeFolder("results", name)
	} else if err := checkUnused(dir); err != nil {
		return "", err
	}
	if err == nil {
		err = os.MkdirAll(filepath.Join(dir, chainsDir), 0o777)
	}
	if err != nil {
		return "", refusef("cannot create the run folder: %v; choose another with --out", err)
	}
	return dir, nil
}

func checkUnused(dir string) error {
	if holdsDraws(dir) {
		return input.Errorf(input.Pos{File: dir}, "this folder already holds draws; choose another with --out, or leave --out away for a new one")
	}
	if _, err := ReadRecord(dir); err == nil {
		return nil // a run that ended before its first draw
	}
	for _, name := range []string{recordFile, summaryFile} {
		if _, err := os.Lstat(filepath.Join(dir, name)); err == nil {
			return input.Errorf(input.Pos{File: dir}, "this folder holds a %s that the run would overwrite; choose another with --out", name)
		}
	}
	return nil
}

func holdsDraws(dir string) bool {
	entries, _ := os.ReadDir(filepath.Join(dir, chainsDir)) // no folder, no draws
	for _, e := range entries {
		if strings.HasSuffix(e.Name(), ".csv") {
			return true
		}
	}
	return false
}

// writeAtomically replaces the file at path, so that a reader or a crash finds either the old content or the new.
func writeAtomically(path string, content []byte) error {
	temp := fmt.Sprintf("%s.%d.tmp", path, os.Getpid())
	f, err := os.Create(temp)
	if err != nil {
		return err
	}
	_, err = f.Write(content)
	if err = cmp.Or(err, f.Sync(), f.Close()); err == nil {
		err = os.Rename(temp, path)
	}
	if err != nil {
		_ = os.Remove(temp)
	}
	return err
}
