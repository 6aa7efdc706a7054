package formats_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/xuri/excelize/v2"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"

	"github.com/uqsa-go/uqsa-go/formats"
	"github.com/uqsa-go/uqsa-go/sampler"
)

// A form saves rows of cells as some program does.
type form func(t *testing.T, rows [][]string) string

func joined(sep, end string) form {
	return func(_ *testing.T, rows [][]string) (text string) {
		for _, row := range rows {
			for col, cell := range row {
				if strings.Contains(cell, sep) {
					row[col] = `"` + cell + `"`
				}
			}
			text += strings.Join(row, sep) + end
		}
		return text
	}
}

var tsv = joined("\t", "\n")

func (f form) encoded(e encoding.Encoding) form {
	return func(t *testing.T, rows [][]string) string {
		text, err := e.NewEncoder().String(f(t, rows))
		must(t, err)
		return text
	}
}

func (f form) titled(title ...string) form {
	return func(t *testing.T, rows [][]string) string { return f(t, slices.Concat([][]string{title, nil}, rows)) }
}

func (f form) withCells(edit func(line int, cell string) string) form {
	return func(t *testing.T, rows [][]string) string {
		for line, row := range rows {
			for col, cell := range row {
				row[col] = edit(line, cell)
			}
		}
		return f(t, rows)
	}
}

// withRowNames adds a first column, with the given heading if there is one.
func (f form) withRowNames(format string, heading ...string) form {
	return func(t *testing.T, rows [][]string) string {
		rows[0] = slices.Concat(heading, rows[0])
		for line := 1; line < len(rows); line++ {
			rows[line] = slices.Insert(rows[line], 0, fmt.Sprintf(format, line))
		}
		return f(t, rows)
	}
}

// workbook stores numbers as numbers, and shows them without their decimals.
func workbook(t *testing.T, rows [][]string) string {
	book := excelize.NewFile()
	rounded, err := book.NewStyle(&excelize.Style{NumFmt: 1})
	must(t, errors.Join(err, book.SetColStyle("Sheet1", "A:Z", rounded)))
	for line, row := range rows {
		values := make([]any, len(row))
		for col, cell := range row {
			values[col] = cell
			if v, err := strconv.ParseFloat(cell, 64); err == nil && decimal.MatchString(cell) {
				values[col] = v
			}
		}
		must(t, book.SetSheetRow("Sheet1", fmt.Sprint("A", line+1), &values))
	}
	b, err := book.WriteToBuffer()
	must(t, err)
	return b.String()
}

var (
	decimal = regexp.MustCompile(`^-?\d+\.\d+$`)
	utf16   = unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)
)

func missingAs(mark string) form {
	return tsv.withCells(func(_ int, cell string) string {
		if cell == "" || cell == "NA" || cell == "NaN" {
			return mark
		}
		return cell
	})
}

var forms = map[string]form{
	"BOM": tsv.encoded(unicode.UTF8BOM), "UTF-16": tsv.encoded(utf16),
	"Windows-1252": tsv.titled("Größe in µM").encoded(charmap.Windows1252).withCells(func(_ int, cell string) string { return strings.Trim(cell, "∅") }),
	"CRLF":         joined("\t", "\r\n"), "CR": joined("\t", "\r"), "commas": joined(",", "\n"), "empty rows": joined("\t", "\n\t\t\n\n"),
	"semicolons and decimal commas": joined(";", "\n").withCells(func(_ int, cell string) string {
		if decimal.MatchString(cell) {
			return strings.Replace(cell, ".", ",", 1)
		}
		return cell
	}),
	"title": tsv.titled("Plate 7", "Monday"), "pandas": tsv.withRowNames("%d", ""), "R": tsv.withRowNames(`"%d"`),
	"headings": tsv.withCells(func(line int, cell string) string {
		if isModelID := cell == "supply" || cell == "boost" || cell == "lag"; line == 0 && !isModelID { // ids keep their case in SBML
			return " " + strings.ToUpper(cell) + " "
		}
		return cell
	}),
	"NA": missingAs("NA"), "NaN": missingAs("NaN"), "#N/A": missingAs("#N/A"),
	"xlsx": workbook, "xlsx with title and row names": form(workbook).titled("Plate 7").withRowNames("%d", ""),
}

// cellsOf returns a clean table's rows, all as wide as the first.
func cellsOf(t *testing.T, path string) (rows [][]string) {
	sep := map[string]string{".csv": ",", ".tsv": "\t"}[filepath.Ext(path)]
	for line := range strings.Lines(readFile(t, path)) {
		row := strings.Split(strings.TrimSuffix(line, "\n"), sep)
		for len(rows) > 0 && len(row) < len(rows[0]) {
			row = append(row, "")
		}
		rows = append(rows, row)
	}
	return rows
}

func logLik(t *testing.T, path ...string) float64 {
	t.Helper()
	return evaluate(t, mustCompile(t, path...), tight, sampler.Value).LogLik
}

func TestEveryFormOfTableGivesTheCleanLogLikelihood(t *testing.T) {
	for _, c := range []struct {
		folder, problem string
		changes         []change
	}{
		{"native", "model.toml", nil}, {"native", "model.toml", []change{useWide}}, {"petab", "v1.yaml", nil}, {"petab", "v2.yaml", nil}, {"tables", "", nil},
	} {
		want := logLik(t, changed(t, c.folder, c.changes...), c.problem)
		for name, save := range forms {
			t.Run(c.folder+" "+name, func(t *testing.T) {
				dir := changed(t, c.folder, c.changes...)
				paths, err := filepath.Glob(filepath.Join(dir, "*.?sv"))
				must(t, err)
				for _, path := range paths {
					must(t, os.WriteFile(path, []byte(save(t, cellsOf(t, path))), 0o600))
				}
				if got := logLik(t, dir, c.problem); got != want {
					t.Errorf("log L is %v, want %v", got, want)
				}
			})
		}
	}
}

func TestOtherFilesAsSavedGiveTheCleanLogLikelihood(t *testing.T) {
	const data = "../testdata/"
	recoded := func(path string, e encoding.Encoding) change {
		text, err := e.NewEncoder().String(strings.ReplaceAll(readFile(t, data+path), "\n", "\r\n"))
		must(t, err)
		return change{filepath.Base(path), "", text}
	}
	sheet := func(name, source string) change { return change{name, "", workbook(t, cellsOf(t, data+source))} }
	for _, c := range []struct {
		folder, problem string
		changes         []change
	}{
		{"native", "", []change{recoded("native/model.toml", utf16), recoded("native/config.toml", unicode.UTF8BOM)}},
		{"native", "", []change{recoded("native/model.toml", unicode.UTF8BOM), recoded("native/config.toml", utf16)}},
		{"native", "", []change{sheet("a.xlsx", "native/long.csv"), {"model.toml", "long.csv", "a.xlsx#Sheet1"}}},
		{"petab", "v1.yaml", []change{recoded("petab/v1.yaml", utf16), recoded("petab/model.xml", utf16)}},
		{"petab", "v1.yaml", []change{sheet("a.xlsx", "petab/v1-steady.tsv"), {"v1.yaml", "v1-steady.tsv", "a.xlsx, a.xlsx#Sheet1"}}},
		{"tables", "", []change{sheet("course.xlsx", "tables/course.tsv"), {"course.tsv", "", ""}, {"Compound.xlsx", "", "stale"}}},
	} {
		if got, want := logLik(t, changed(t, c.folder, c.changes...), c.problem), logLik(t, data, c.folder, c.problem); got != want {
			t.Errorf("with %s changed: log L is %v, want %v", c.changes[0].file, got, want)
		}
	}
}

func TestValuesComeWithTheWarningsOfTheirTable(t *testing.T) {
	path := filepath.Join(changed(t, "native", change{"at.csv", "parameter", "Best fit\nparameter"}), "at.csv")
	_, warnings, err := formats.ReadValues(path, mustCompile(t, "../testdata/native").Problem().Parameters)
	must(t, err)
	checkMessage(t, errors.Join(warnings...), "at.csv:1", "ignored as a title")
}
