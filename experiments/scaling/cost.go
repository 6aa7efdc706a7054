//go:build linux

package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"runtime/pprof"
	"slices"
	"strings"

	"golang.org/x/sys/unix"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/prior"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// A cost holds processor times in milliseconds and memory in megabytes.
type cost struct {
	Load, Gradient, Fisher float64
	// Heap is what stays in use after an evaluation with F, and Peak the most that the process ever had resident.
	Heap, Peak float64
	Steps      int
}

// inChild measures one size in a process of its own, so that the peak memory is that size's.
func inChild(s size) (c cost, err error) {
	self, err := os.Executable()
	if err != nil {
		return c, err
	}
	cmd := exec.Command(self, "-size", s.String())
	cmd.Stderr, cmd.Env = os.Stderr, append(os.Environ(), "GOMAXPROCS=1")
	out, err := cmd.Output()
	if err != nil {
		return c, fmt.Errorf("size %v: %w", s, err)
	}
	return c, json.Unmarshal(out, &c)
}

// printCost measures the size that text gives, and prints its cost as JSON.
func printCost(text, profile string) error {
	var s size
	if _, err := fmt.Sscanf(text, sizeFormat, &s.States, &s.Parameters, &s.Experiments, &s.Measurements); err != nil || min(s.States, s.Parameters, s.Experiments, s.Measurements) < 1 {
		return fmt.Errorf("-size is %q; it must be four positive numbers, such as 500,150,2,100", text)
	}
	if profile != "" {
		file, err := os.Create(profile)
		if err != nil {
			return err
		}
		if err := pprof.StartCPUProfile(file); err != nil {
			return err
		}
		defer pprof.StopCPUProfile()
	}
	c, err := measure(s)
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(c)
}

func measure(s size) (c cost, err error) {
	dir, err := os.MkdirTemp("", "uqsa-scaling-")
	if err != nil {
		return c, err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	path, err := s.write(dir)
	if err != nil {
		return c, err
	}
	idle, began := liveMegabytes(), processorMilliseconds()
	in, err := formats.Load(path)
	if err != nil {
		return c, err
	}
	compiled, err := likelihood.Compile(in.Problem)
	if err != nil {
		return c, err
	}
	e, theta := compiled.NewEvaluator(likelihood.Options{RTol: 1e-5, ATol: 1e-6, Threads: 1}), prior.Thetas(in.Problem.Parameters)
	c.Load = processorMilliseconds() - began
	for level, median := range map[sampler.Level]*float64{sampler.Gradient: &c.Gradient, sampler.Metric: &c.Fisher} {
		var times []float64
		for start := processorMilliseconds(); len(times) < 3 || processorMilliseconds() < start+100; {
			began := processorMilliseconds()
			res, err := e.Eval(theta, level)
			if err != nil {
				return c, err
			} else if res.DerivativeErr != nil {
				return c, res.DerivativeErr
			}
			times, c.Steps = append(times, processorMilliseconds()-began), res.Steps
		}
		slices.Sort(times)
		*median = times[len(times)/2]
	}
	c.Heap = liveMegabytes() - idle
	runtime.KeepAlive(e)
	c.Peak, err = peakMegabytes()
	return c, err
}

func processorMilliseconds() float64 {
	var t unix.Timespec
	if err := unix.ClockGettime(unix.CLOCK_PROCESS_CPUTIME_ID, &t); err != nil {
		panic(err)
	}
	return float64(t.Nano()) / 1e6
}

func liveMegabytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc) / 1e6
}

func peakMegabytes() (float64, error) {
	status, err := os.ReadFile("/proc/self/status")
	if err != nil {
		return 0, err
	}
	var kibibytes float64
	_, rest, _ := strings.Cut(string(status), "VmHWM:")
	_, err = fmt.Sscan(rest, &kibibytes)
	return kibibytes * 1024 / 1e6, err
}
