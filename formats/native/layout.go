package native

import (
	"strconv"
	"strings"

	"github.com/uqsa-go/uqsa-go/input"
)

const (
	maxNesting = 32      // of tables, dotted keys and arrays together; a model needs 5 levels
	maxEntries = 100_000 // keys and items of lists
)

// A place holds what the TOML library does not give: a value's line, and the order of its keys.
type place struct {
	line   int
	depth  int
	keys   []string
	fields map[string]*place
	items  []*place
}

// A scanner finds the places in TOML text. It runs before the parser, to bound
// its work, so it accepts any text; its result only matters for valid TOML.
type scanner struct {
	rest    string
	line    int
	path    string
	entries int
	err     error // a limit was passed
}

func scanLayout(text, path string) (*place, error) {
	s := scanner{rest: text, line: 1, path: path}
	root := &place{}
	current := root
	for s.more() {
		switch {
		case s.accept("[["):
			current = s.item(s.key(root))
		case s.accept("["):
			current = s.key(root)
		case s.accept("]"):
		default:
			s.pair(current)
		}
	}
	return root, s.err
}

// more skips spaces and comments, and reports whether text remains.
func (s *scanner) more() bool {
	for s.rest != "" && s.err == nil {
		switch s.rest[0] {
		case ' ', '\t', '\n':
			s.take(1)
		case '#':
			s.until("\n")
		default:
			return true
		}
	}
	return false
}

func (s *scanner) take(n int) string {
	taken := s.rest[:min(n, len(s.rest))]
	s.rest = s.rest[len(taken):]
	s.line += strings.Count(taken, "\n")
	return taken
}

// until takes one byte, and then all up to the next of the stops.
func (s *scanner) until(stops string) string {
	if n := strings.IndexAny(s.rest[1:], stops); n >= 0 {
		return s.take(n + 1)
	}
	return s.take(len(s.rest))
}

func (s *scanner) accept(token string) bool {
	if !s.more() || !strings.HasPrefix(s.rest, token) {
		return false
	}
	s.take(len(token))
	return true
}

func (s *scanner) below(parent *place) *place {
	pos := input.Pos{File: s.path, Line: s.line}
	if s.entries++; s.entries > maxEntries {
		s.err = input.Errorf(pos, "more than the limit of %d keys and list items", maxEntries)
	} else if parent.depth == maxNesting {
		s.err = input.Errorf(pos, "nested beyond the limit of %d levels; is a closing bracket missing?", maxNesting)
	}
	return &place{line: s.line, depth: parent.depth + 1}
}

func (s *scanner) item(array *place) *place {
	p := s.below(array)
	array.items = append(array.items, p)
	return p
}

// key reads a dotted key and returns its place.
func (s *scanner) key(p *place) *place {
	for s.more() {
		name := s.word(" \t\n.=[]{},#")
		if len(p.items) > 0 { // a header continues the latest table of an array
			p = p.items[len(p.items)-1]
		}
		if p.fields == nil {
			p.fields = map[string]*place{}
		}
		if p.fields[name] == nil {
			p.keys = append(p.keys, name)
			p.fields[name] = s.below(p)
		}
		p = p.fields[name]
		if !s.accept(".") {
			break
		}
	}
	return p
}

func (s *scanner) pair(parent *place) {
	if p := s.key(parent); s.accept("=") {
		s.value(p)
	}
}

func (s *scanner) value(p *place) {
	switch {
	case s.accept("["):
		for !s.accept("]") && s.more() {
			s.value(s.item(p))
			s.accept(",")
		}
	case s.accept("{"):
		for !s.accept("}") && s.more() {
			s.pair(p)
			s.accept(",")
		}
	case s.more():
		s.word("\n,[]{}#")
	}
}

// word reads a quoted string, or bare text up to one of the stops.
func (s *scanner) word(stops string) string {
	quote := s.rest[:1]
	if quote != `"` && quote != "'" {
		return s.until(stops)
	}
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(s.rest, triple) {
		quote = triple
	}
	end := len(quote)
	for end < len(s.rest) && !strings.HasPrefix(s.rest[end:], quote) {
		if s.rest[end] == '\\' && quote[0] == '"' {
			end++
		}
		end++
	}
	for len(quote) == 3 && end < len(s.rest) && strings.HasPrefix(s.rest[end+1:], quote) {
		end++ // a long string may end in quotes of its own
	}
	text := s.take(end + len(quote))
	if unquoted, err := strconv.Unquote(text); err == nil {
		return unquoted
	}
	return strings.TrimSuffix(text[len(quote):], quote)
}
