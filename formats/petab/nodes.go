package petab

import (
	"go.yaml.in/yaml/v3"

	"github.com/uqsa-go/uqsa-go/input"
)

func (m *manifest) pos(n *yaml.Node) input.Pos { return input.Pos{File: m.path, Line: n.Line} }

// enter returns the node that n stands for, or false once too many have been visited.
func (m *manifest) enter(n *yaml.Node) (*yaml.Node, bool) {
	if m.visited++; m.visited > maxManifestNodes {
		m.faults.Addf(input.Pos{File: m.path}, "the file has more than %d entries, aliases included; that is the limit", maxManifestNodes)
		return nil, false
	}
	if n.Kind == yaml.AliasNode {
		return n.Alias, true
	}
	return n, true
}

// eachItem visits the items of a list. A single value is a list of one, and null is an empty list.
func (m *manifest) eachItem(n *yaml.Node, visit func(item *yaml.Node)) {
	if n.Kind != yaml.SequenceNode {
		if n.Tag != "!!null" {
			visit(n)
		}
		return
	}
	for _, item := range n.Content {
		item, ok := m.enter(item)
		if !ok {
			return
		}
		visit(item)
	}
}

// eachPair visits the entries of a mapping. Null and [] are empty mappings.
func (m *manifest) eachPair(n *yaml.Node, visit func(key, value *yaml.Node)) {
	if n.Kind != yaml.MappingNode {
		if n.Tag != "!!null" && (n.Kind != yaml.SequenceNode || len(n.Content) > 0) {
			m.faults.Addf(m.pos(n), `expected entries of the form "key: value"`)
		}
		return
	}
	firstLine := map[string]int{}
	for i := 0; i+1 < len(n.Content); i += 2 {
		key := n.Content[i]
		value, ok := m.enter(n.Content[i+1])
		if !ok {
			return
		}
		if line, twice := firstLine[key.Value]; twice {
			m.faults.Addf(m.pos(key), "the key %.60q is also at line %d; give it once", key.Value, line)
			continue
		}
		firstLine[key.Value] = key.Line
		visit(key, value)
	}
}
