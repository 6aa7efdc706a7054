package native

import (
	"math"
	"slices"

	"github.com/uqsa-go/uqsa-go/formats/internal/network"
	"github.com/uqsa-go/uqsa-go/input"
	"github.com/uqsa-go/uqsa-go/internal/expr"
	"github.com/uqsa-go/uqsa-go/internal/suggest"
	"github.com/uqsa-go/uqsa-go/internal/table"
	"github.com/uqsa-go/uqsa-go/likelihood"
	"github.com/uqsa-go/uqsa-go/models"
)

// A dataFile is a table of measurements. In the long shape a row names its
// observable; in the wide shape each observable has a column.
type dataFile struct {
	*reader
	table           *table.Table
	cols            table.Columns
	long            bool
	doses           []string // the inputs that have a column
	observableNames []string
	experimentNames []string
}

func (r *reader) readData(n node) {
	path, ok := n.existingFile()
	if !ok {
		return
	}
	if slices.Contains(r.problem.Files, path) {
		n.failf("%s is listed twice, which would count its measurements twice", path)
		return
	}
	r.problem.Files = append(r.problem.Files, path)
	d := dataFile{reader: r}
	for _, o := range r.problem.Observables {
		d.observableNames = append(d.observableNames, o.Name)
	}
	for _, e := range r.experiments {
		d.experimentNames = append(d.experimentNames, e.base.ID)
	}
	var err error
	if d.table, err = table.Read(path, "experiment", "observable", "time", "value", "sd"); err == nil {
		r.warnings = append(r.warnings, d.table.Warnings...)
		err = d.findColumns()
	}
	if err != nil {
		r.errs.Add(err)
		return
	}
	for _, row := range d.table.Rows {
		d.readRow(row)
	}
}

func (d *dataFile) findColumns() error {
	t := d.table
	shape, err := t.Match("observable")
	if err != nil {
		return err
	}
	d.long = len(shape) > 0
	fixed, required := []string{"experiment", "time"}, []string{"time"}
	var measured []string
	if d.long {
		fixed, required = append(fixed, "observable", "value", "sd"), append(required, "value")
	} else {
		for _, name := range d.observableNames {
			measured = append(measured, name, name+"_sd")
		}
	}
	if len(d.experiments) > 1 {
		required = append(required, "experiment")
	}
	inputs := slices.DeleteFunc(d.net.Names(network.Input), func(name string) bool { return slices.Contains(fixed, name) })
	used := slices.Concat(fixed, measured, inputs)
	// The other names take part so that their exact headings are not read as one of ours in another case.
	others := slices.DeleteFunc(d.net.Names(network.State, network.Parameter, network.Expression),
		func(name string) bool { return !slices.Contains(t.Header, name) })
	if d.cols, err = t.Match(slices.Concat(used, others)...); err != nil {
		return err
	}
	d.doses = slices.DeleteFunc(inputs, func(name string) bool { return d.cols.Of(name) < 0 })
	var errs input.List
	errs.Add(t.Require(d.cols, required...))
	d.checkHeadings(&errs, used, fixed)
	if !d.long {
		d.checkWide(&errs, slices.Concat(fixed, d.doses))
	}
	return errs.Err()
}

// checkHeadings accounts for each column that is not read, or is read under another spelling.
func (d *dataFile) checkHeadings(errs *input.List, used, fixed []string) {
	t := d.table
	readAs := map[int]string{}
	for _, name := range used {
		readAs[d.cols.Of(name)] = name
	}
	for col, heading := range t.Header {
		switch name, ok := readAs[col]; {
		case ok:
			if name != heading && !slices.Contains(fixed, name) {
				d.warnf("column %q is read as %q", heading, name)
			}
		case heading == "":
			if col > 0 && !t.IsBlank(col) { // the first holds row names
				d.warnf("column %d has no heading and is ignored", col+1)
			}
		case d.net.Kind(heading) == network.State && !slices.Contains(d.observableNames, heading):
			errs.Addf(t.Pos, `column %[1]q is a state, not an observable; declare it under [observables] as %[1]s = { formula = "%[1]s" }, `+
				`or, for a dose, make its initial value an input`, heading)
		default:
			hint := ""
			if near, ok := suggest.Closest(heading, used); ok && d.cols.Of(near) < 0 {
				hint = suggest.Nearest(heading, used)
			}
			d.warnf("column %.60q is ignored%s", heading, hint)
		}
	}
}

func (d *dataFile) checkWide(errs *input.List, otherRoles []string) {
	t, found := d.table, false
	for _, name := range d.observableNames {
		has := d.cols.Of(name) >= 0
		found = found || has
		if has && slices.Contains(otherRoles, name) {
			errs.Addf(t.Pos, "column %q may be the observable or the condition of that name; rename the observable", name)
		}
		if !has && d.cols.Of(name+"_sd") >= 0 {
			errs.Add(t.NoColumn(name))
		}
	}
	if found || errs.Err() != nil {
		return
	}
	for _, heading := range t.Header {
		if _, near := suggest.Closest(heading, d.observableNames); near {
			errs.Addf(t.Pos, "unknown observable %q%s", heading, suggest.Nearest(heading, d.observableNames))
			return
		}
	}
	errs.Addf(t.Pos, "no measurements: there must be columns observable and value, or a column named after an entry of [observables]%s",
		suggest.Nearest("", d.observableNames))
}

func (d *dataFile) warnf(format string, args ...any) {
	d.warnings = append(d.warnings, input.Errorf(d.table.Pos, format, args...))
}

func (d *dataFile) readRow(row table.Row) {
	measurements := d.measurements(row)
	name := row.Cell(d.cols.Of("experiment"))
	if name == "" && measurements == nil {
		return
	}
	index := 0
	if name != "" || len(d.experiments) > 1 {
		index = d.lookup(row, "experiment", d.experimentNames)
	}
	if measurements == nil {
		return
	}
	time, err := d.table.Number(row, d.cols.Of("time"))
	d.errs.Add(err)
	if err == nil && (math.IsNaN(time) || math.IsInf(time, -1)) {
		d.errs.Addf(row.Pos, "time is %q, but a measurement needs a number, or inf for steady state", row.Cell(d.cols.Of("time")))
	}
	if doses := d.readDoses(row); index >= 0 {
		run := d.experiments[index].runAt(doses)
		for _, m := range measurements {
			m.Time = time
			run.Measurements = append(run.Measurements, m)
		}
	}
}

// lookup returns the index of the name in a row's column, or records a fault and returns -1.
func (d *dataFile) lookup(row table.Row, column string, known []string) int {
	name := row.Cell(d.cols.Of(column))
	index := slices.Index(known, name)
	switch {
	case index >= 0:
	case name == "":
		d.errs.Addf(row.Pos, "the %s is empty; name it in every row%s", column, suggest.Nearest("", known))
	default:
		d.errs.Addf(row.Pos, "unknown %s %.60q%s", column, name, suggest.Nearest(name, known))
	}
	return index
}

// measurements returns the values of a row that are not missing, without their time.
func (d *dataFile) measurements(row table.Row) []likelihood.Measurement {
	var found []likelihood.Measurement
	add := func(observable, valueCol, sdCol int) {
		if table.IsMissing(row.Cell(valueCol)) {
			return
		}
		value, err := d.table.Finite(row, valueCol)
		d.errs.Add(err)
		found = append(found, likelihood.Measurement{Observable: observable, Value: value, SD: d.readSD(row, sdCol), Pos: row.Pos})
	}
	if !d.long {
		for i, name := range d.observableNames {
			add(i, d.cols.Of(name), d.cols.Of(name+"_sd"))
		}
	} else if value := d.cols.Of("value"); row.Cell(d.cols.Of("observable")) != "" || !table.IsMissing(row.Cell(value)) {
		add(d.lookup(row, "observable", d.observableNames), value, d.cols.Of("sd"))
	}
	return found
}

// readSD returns 0, which stands for the observable's formula, if the cell is missing.
func (d *dataFile) readSD(row table.Row, col int) float64 {
	if table.IsMissing(row.Cell(col)) {
		return 0
	}
	sd, err := d.table.Finite(row, col)
	d.errs.Add(err)
	if err == nil && sd <= 0 {
		d.errs.Addf(row.Pos, "%s is %g, but must be above 0; leave it empty to use the observable's sd", d.table.Header[col], sd)
	}
	return sd
}

func (d *dataFile) readDoses(row table.Row) []models.Definition {
	var doses []models.Definition
	for _, name := range d.doses {
		v, ok, err := d.table.Setting(row, d.cols.Of(name))
		d.errs.Add(err)
		if ok {
			doses = append(doses, models.Definition{Name: name, Formula: expr.Number(v), Pos: row.Pos})
		}
	}
	return doses
}
