// Package input describes faults in what a user supplied: where they are and why.
//
// [IsError] tells such a fault from a computation that failed, and [Errorf] makes one.
package input

import (
	"errors"
	"fmt"
	"strings"
)

// Pos is a place in a file. Line counts from 1, and is 0 for the file as a whole.
type Pos struct {
	File string
	Line int
}

// String returns "file:line", or as much of it as is known.
func (p Pos) String() string {
	if p.Line > 0 {
		return fmt.Sprintf("%s:%d", p.File, p.Line)
	}
	return p.File
}

// Error is one fault in the input, or a warning about it.
type Error struct {
	Pos Pos
	Msg string
}

// Errorf returns an *Error at pos.
func Errorf(pos Pos, format string, args ...any) error {
	return &Error{Pos: pos, Msg: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string {
	if e.Pos.File == "" {
		return e.Msg
	}
	return e.Pos.String() + ": " + e.Msg
}

// IsError reports whether err is caused by the input rather than by a computation.
func IsError(err error) bool {
	var e *Error
	return errors.As(err, &e)
}

// maxListed bounds a List, so that a wholly wrong file gives a short message.
const maxListed = 50

// A List collects faults, so that one pass reports them all. The zero value is empty.
type List struct {
	errs    []error
	seen    map[string]bool
	dropped int
}

// Add records err, unless it is nil or already recorded.
func (l *List) Add(err error) {
	if other, ok := err.(*List); ok { //nolint:errorlint // only a direct list is flattened
		for _, e := range other.errs {
			l.Add(e)
		}
		l.dropped += other.dropped
		return
	}
	switch {
	case err == nil || l.seen[err.Error()]:
	case len(l.errs) == maxListed:
		l.dropped++
	default:
		if l.seen == nil {
			l.seen = map[string]bool{}
		}
		l.seen[err.Error()] = true
		l.errs = append(l.errs, err)
	}
}

// Addf records a fault at pos.
func (l *List) Addf(pos Pos, format string, args ...any) { l.Add(Errorf(pos, format, args...)) }

// Full reports whether further faults would only be counted, so that a reader may stop.
func (l *List) Full() bool { return l.dropped > 0 }

// Err returns the list as an error, or nil if it is empty.
func (l *List) Err() error {
	if len(l.errs) == 0 {
		return nil
	}
	return l
}

// Unwrap returns the recorded faults in order.
func (l *List) Unwrap() []error { return l.errs }

// Error returns one line per fault.
func (l *List) Error() string {
	lines := make([]string, 0, len(l.errs)+1)
	for _, e := range l.errs {
		lines = append(lines, e.Error())
	}
	if l.dropped > 0 {
		lines = append(lines, fmt.Sprintf("and at least %d more", l.dropped))
	}
	return strings.Join(lines, "\n")
}
