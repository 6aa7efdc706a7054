package main

import (
	"fmt"
	"io"
	"os"
	"time"

	"github.com/schollz/progressbar/v3"
	"golang.org/x/term"

	"github.com/uqsa-go/uqsa-go/sampler"
)

// Off a terminal, the time between lines doubles from the first of these to the second.
const firstLineAfter, longestSilence = 5 * time.Second, 5 * time.Minute

// progress shows how far a run has come: as a bar on a terminal, and as occasional lines elsewhere.
type progress struct {
	out      io.Writer
	terminal bool
	now      func() time.Time
	bar      *progressbar.ProgressBar
	deadline time.Time // of the command, if it is known

	// The current phase's speed is measured from this report, made at this time.
	first   stage
	firstAt time.Time

	lineAt  time.Time
	silence time.Duration
}

// A stage is a named part of the work, and how far it has come.
type stage struct {
	name        string
	done, total int
}

func newProgress(out io.Writer) *progress {
	file, ok := out.(*os.File)
	return &progress{
		out: out, terminal: ok && term.IsTerminal(int(file.Fd())),
		now: time.Now, lineAt: time.Now(), silence: firstLineAfter,
	}
}

// search shows the progress of a start search.
func (p *progress) search(done, total int) { p.show(stage{"start search", done, total}) }

// update shows the progress of chains.
func (p *progress) update(at sampler.Progress) {
	switch {
	case at.Lessons > 0:
		p.show(stage{"training an emulator", at.Lesson, at.Lessons})
	case at.Warmup:
		p.show(stage{"warm-up", at.Done, at.Total})
	default:
		p.show(stage{"sampling", at.Done, at.Total})
	}
}

// notice prints a remark on a line of its own.
func (p *progress) notice(text string) {
	p.close()
	fmt.Fprintln(p.out, "note:", text)
}

func (p *progress) show(at stage) {
	now := p.now()
	if at.name != p.first.name {
		p.first, p.firstAt = at, now
	}
	text := p.describe(at, now)
	switch {
	case p.terminal:
		p.draw(at, text)
	case now.Sub(p.lineAt) >= p.silence:
		fmt.Fprintln(p.out, text)
		p.lineAt, p.silence = now, min(2*p.silence, longestSilence)
	}
}

func (p *progress) describe(at stage, now time.Time) string {
	text := fmt.Sprintf("%s %d/%d", at.name, at.done, at.total)
	if made := at.done - p.first.done; made > 0 {
		const year = 365 * 24 * 3600
		seconds := min(now.Sub(p.firstAt).Seconds()*float64(at.total-at.done)/float64(made), year)
		if left := p.deadline.Sub(now); !p.deadline.IsZero() && left.Seconds() < seconds {
			return text + fmt.Sprintf(", the time limit comes first, in %v", max(0, left).Round(time.Second))
		}
		text += fmt.Sprintf(", about %v left", time.Duration(seconds+0.5)*time.Second)
	}
	return text
}

// draw shows a share, since the total changes with each estimate of the draws needed.
func (p *progress) draw(at stage, text string) {
	const steps = 1000
	if p.bar == nil {
		p.bar = progressbar.NewOptions(steps, progressbar.OptionSetWriter(p.out), progressbar.OptionSetWidth(25),
			progressbar.OptionSetPredictTime(false), progressbar.OptionSetElapsedTime(false),
			progressbar.OptionShowDescriptionAtLineEnd())
	}
	_ = p.bar.Set(min(steps-1, steps*at.done/max(1, at.total))) // a full bar would stop drawing
	p.bar.Describe(text)
}

// close removes the bar, if there is one.
func (p *progress) close() {
	if p.bar != nil {
		_ = p.bar.Clear() // a display that fails must not fail the run
	}
}
