package stancsv

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"math"
	"os"
	"strconv"
	"strings"

	"github.com/uqsa-go/uqsa-go/input"
)

// maxLine bounds a line, at over two million columns.
const maxLine = 64 << 20

// A chain is what one pass tells of a file.
type chain struct {
	path       string
	columns    []string // with the parameters' original names; nil if the header is not complete
	parameters []int    // the columns that are not diagnostics
	headerLine int
	rows       int
	bytes      int64 // up to the end of the last whole line
	countAt    int64 // where num_samples can be rewritten, or 0
}

// eachLine calls visit with each whole line in the first limit bytes of a file, until it returns false.
// A line includes its newline. A last line without one was torn, and is left out.
func eachLine(path string, limit int64, visit func(pos input.Pos, line []byte) (bool, error)) error {
	file, err := os.Open(path)
	if err != nil {
		return unreadable(path, err)
	}
	defer file.Close() //nolint:errcheck // only read
	lines := bufio.NewScanner(io.LimitReader(file, limit))
	lines.Buffer(make([]byte, bufferSize), maxLine)
	lines.Split(func(data []byte, _ bool) (int, []byte, error) {
		if n := bytes.IndexByte(data, '\n') + 1; n > 0 {
			return n, data[:n], nil
		}
		return 0, nil, nil
	})
	pos := input.Pos{File: path, Line: 1}
	for ; lines.Scan(); pos.Line++ {
		if more, err := visit(pos, lines.Bytes()); err != nil || !more {
			return err
		}
	}
	if errors.Is(lines.Err(), bufio.ErrTooLong) {
		return input.Errorf(pos, "the line is longer than %d MB, so this is not a file of draws", maxLine>>20)
	}
	if err := lines.Err(); err != nil {
		return unreadable(path, err)
	}
	return nil
}

func unreadable(path string, err error) error {
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		err = pathErr.Err
	}
	return input.Errorf(input.Pos{File: path}, "cannot read draws: %v", err)
}

// content returns a line without surrounding space, or nothing if it is a comment.
func content(line []byte) []byte {
	line = bytes.TrimSpace(bytes.TrimPrefix(line, []byte("\uFEFF")))
	if len(line) > 0 && line[0] == '#' {
		return nil
	}
	return line
}

// survey reads the header and counts the rows in the first limit bytes of a file.
func survey(path string, limit int64) (*chain, error) {
	c := &chain{path: path}
	var originals []string
	err := eachLine(path, limit, func(pos input.Pos, line []byte) (bool, error) {
		start := c.bytes
		c.bytes += int64(len(line))
		switch text := content(line); {
		case len(text) > 0 && c.columns == nil:
			return true, c.readHeader(pos, string(text), originals)
		case len(text) > 0:
			if n := bytes.Count(text, []byte(",")) + 1; n != len(c.columns) {
				return false, input.Errorf(pos, "the row has %d values, but the header has %d columns", n, len(c.columns))
			}
			c.rows++
		case bytes.HasPrefix(line, []byte(countPrefix)) && len(line) > len(countPrefix)+countWidth:
			c.countAt = start + int64(len(countPrefix))
		case bytes.HasPrefix(line, []byte(namesPrefix)):
			if json.Unmarshal(line[len(namesPrefix):], &originals) != nil {
				return false, input.Errorf(pos, "original_names must be a list of quoted names")
			}
		}
		return true, nil
	})
	return c, err
}

func (c *chain) readHeader(pos input.Pos, text string, originals []string) error {
	c.columns, c.headerLine = strings.Split(text, ","), pos.Line
	if c.columns[0] != standardColumns[0] {
		return input.Errorf(pos, "the header row must start with lp__, not %.40q", c.columns[0])
	}
	for i, name := range c.columns {
		if !strings.HasSuffix(name, diagnosticSuffix) {
			c.parameters = append(c.parameters, i)
		}
	}
	if originals != nil && len(originals) != len(c.parameters) {
		return input.Errorf(pos, "the header has %d parameters, but original_names lists %d", len(c.parameters), len(originals))
	}
	for k, name := range originals {
		c.columns[c.parameters[k]] = name
	}
	return nil
}

// read calls visit with the given columns of each of the first count rows for which want is true.
func (c *chain) read(count int, columns []int, want func(row int) bool, visit func(row int, values []float64)) error {
	if count == 0 {
		return nil
	}
	values := make([]float64, len(columns))
	fields := make([][]byte, len(c.columns))
	row := 0
	err := eachLine(c.path, math.MaxInt64, func(pos input.Pos, line []byte) (bool, error) {
		if line = content(line); len(line) == 0 || pos.Line <= c.headerLine {
			return true, nil
		}
		if want(row) {
			for i := range fields {
				fields[i], line, _ = bytes.Cut(line, []byte(","))
			}
			for k, i := range columns {
				var err error
				if values[k], err = strconv.ParseFloat(string(bytes.TrimSpace(fields[i])), 64); err != nil {
					return false, input.Errorf(pos, "%s is %.40q, but must be a number", c.columns[i], fields[i])
				}
			}
			visit(row, values)
		}
		row++
		return row < count, nil
	})
	if err == nil && row < count {
		return input.Errorf(input.Pos{File: c.path}, "was cut short while being read; try again")
	}
	return err
}
