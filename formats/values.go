package formats

import (
	"slices"

	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/internal/suggest"
	"github.com/uqsa-go/uqsa-go/internal/table"
	"github.com/uqsa-go/uqsa-go/prior"
)

// ReadValues returns a copy of params with the natural values from a table with the
// columns parameter and value. Parameters that it does not list keep their own.
func ReadValues(path string, params []prior.Parameter) ([]prior.Parameter, error) {
	headings := []string{"parameter", "value"}
	t, err := table.Read(path, headings...)
	if err != nil {
		return nil, err
	}
	cols, err := t.Match(headings...)
	if err != nil {
		return nil, err
	}
	if err := t.Require(cols, headings...); err != nil {
		return nil, err
	}
	names := make([]string, len(params))
	for i, p := range params {
		names[i] = p.Name
	}
	var errs input.List
	changed, firstLine := slices.Clone(params), map[string]int{}
	for _, row := range t.Rows {
		name := row.Cell(cols.Of("parameter"))
		value, err := t.Finite(row, cols.Of("value"))
		switch i := slices.Index(names, name); {
		case i < 0:
			errs.Addf(row.Pos, "unknown parameter %.60q%s", name, suggest.Nearest(name, names))
		case firstLine[name] > 0:
			errs.Addf(row.Pos, "%s already has a value, at line %d; list it once", name, firstLine[name])
		case err != nil:
			errs.Add(err)
		case value <= 0 && params[i].Scale != prior.Linear:
			errs.Addf(row.Pos, "%s is %g, but its log scale needs a value above 0; give natural values, not logarithms", name, value)
		default:
			changed[i].Value, firstLine[name] = value, row.Pos.Line
		}
	}
	if err := errs.Err(); err != nil {
		return nil, err
	}
	return changed, nil
}
