package table

import (
	"encoding/xml"
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"
)

// A sheetScanner turns the XML parts that hold a sheet into records. A long table goes on over several parts.
type sheetScanner struct {
	*workbook
	visit      func(*record) bool
	record     record
	base       int // the rows in the parts before this one
	column     int // of the latest cell
	isFiltered func() bool
	done       bool
}

// scanner returns the scan function of the raw table that the parts hold.
func (b *workbook) scanner(parts []string) func(func(*record) bool) error {
	isFiltered := sync.OnceValue(func() bool { return slices.ContainsFunc(parts, b.hasFilter) })
	return func(visit func(*record) bool) error {
		s := sheetScanner{workbook: b, visit: visit, isFiltered: isFiltered}
		for _, part := range parts {
			if err := b.eachElement(part, s.visitElement); err != nil {
				return err
			}
			if !s.flush() {
				return nil
			}
			s.base = s.record.row
		}
		return nil
	}
}

// hasFilter reports whether a sheet is filtered. That is written after its rows, so it takes a pass of its own.
func (b *workbook) hasFilter(part string) (found bool) {
	// An error here is met again, and reported, by the pass that reads the rows.
	_ = b.eachElement(part, func(_ *partReader, start xml.StartElement) (bool, error) {
		found = start.Name.Local == "filterColumn"
		return !found, nil
	})
	return found
}

func (s *sheetScanner) visibilityOf(row xml.StartElement) visibility {
	switch {
	case !isTrue(attribute(row, "hidden")) && attribute(row, "ht") != "0":
		return shownRow
	case atoi(attribute(row, "outlineLevel")) > 0, s.isFiltered():
		return foldedRow
	}
	return hiddenRow
}

func isTrue(value string) bool { return value == "1" || value == "true" }

// flush hands over the row that has been gathered, and reports whether to go on.
func (s *sheetScanner) flush() bool {
	if !s.done && len(s.record.cells) > 0 {
		s.done = !s.visit(&s.record)
	}
	s.record = record{
		row:      s.record.row,
		cells:    s.record.cells[:0],
		kinds:    s.record.kinds[:0],
		markings: s.record.markings[:0],
	}
	return !s.done
}

// visitElement handles the start of one XML element of a sheet, and reports whether to go on.
func (s *sheetScanner) visitElement(p *partReader, start xml.StartElement) (more bool, err error) {
	switch start.Name.Local {
	case "row":
		more := s.flush()
		row := s.record.row + 1
		if given := atoi(attribute(start, "r")); given > 0 {
			row = s.base + given
		}
		if row <= s.record.row || row-s.base > excelize.TotalRows {
			return false, errors.New("rows are out of order or out of range")
		}
		s.record.row = row
		s.column = 0
		s.record.visibility = s.visibilityOf(start)
		return more, nil
	case "c":
		return true, s.readCell(p, start)
	case "mergeCell":
		return s.flush() && s.refuseMerge(attribute(start, "ref")), nil
	}
	return true, nil
}

// refuseMerge passes on a flawed record for cells that are merged over several rows, since all but the first only
// seem to hold its value. It reports whether to go on.
func (s *sheetScanner) refuseMerge(cells string) bool {
	first, last, _ := strings.Cut(cells, ":")
	_, top, firstErr := excelize.CellNameToCoordinates(first)
	_, bottom, lastErr := excelize.CellNameToCoordinates(last)
	if firstErr == nil && lastErr == nil && bottom > top {
		flaw := "the cells " + cells + " are merged: unmerge them, and fill in each row"
		s.done = !s.visit(&record{row: s.base + top, flaw: flaw})
	}
	return !s.done
}

// readCell adds a cell to the current record, after blank cells for any columns that the sheet skips.
func (s *sheetScanner) readCell(p *partReader, start xml.StartElement) error {
	rec := &s.record
	column := s.column + 1
	if name := attribute(start, "r"); name != "" {
		column = columnNumber(name)
	}
	if column <= s.column {
		return errors.New("cells are out of order")
	}
	s.column = column

	content, err := p.content()
	if err != nil {
		return err
	}
	cellType := attribute(start, "t")
	format := s.format(atoi(attribute(start, "s")))
	text, kind := s.value(content.text, cellType, format)
	if content.hasFormula && content.text == "" && cellType != "str" {
		text = "is a formula with no saved value: open the workbook in a spreadsheet and save it again"
		kind = brokenCell
	}
	if text == "" {
		return nil
	}
	if column > MaxColumns {
		return rowError{rec.row, fmt.Sprintf("has more than the limit of %d columns", MaxColumns)}
	}
	if len(text) > utf8.UTFMax*MaxCell {
		text = fmt.Sprintf("is longer than the limit of %d bytes for a cell", MaxCell)
		kind = brokenCell
	}

	for len(rec.cells) < column-1 {
		rec.cells = append(rec.cells, "")
		rec.kinds = append(rec.kinds, textCell)
	}
	rec.cells = append(rec.cells, text)
	rec.kinds = append(rec.kinds, kind)
	struck := format.struck || content.struck || cellType == "s" && s.struckTexts[atoi(content.text)]
	if struck || format.unit != "" {
		rec.markings = append(rec.markings, cellMarking{column - 1, struck, format.unit})
	}
	return nil
}

func (b *workbook) format(style int) cellFormat {
	if style < 0 || style >= len(b.formats) {
		return cellFormat{}
	}
	return b.formats[style]
}

// columnNumber reads the letters of a cell's name, such as AB12.
func columnNumber(name string) int {
	column := 0
	for i := 0; i < min(len(name), 4) && name[i] >= 'A' && name[i] <= 'Z'; i++ {
		column = column*26 + int(name[i]-'A') + 1
	}
	return column
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}

// value returns what a cell holds, given its content, type and format.
func (b *workbook) value(content, cellType string, format cellFormat) (string, cellKind) {
	if content == "" {
		return "", textCell
	}
	switch cellType {
	case "s":
		if i, err := strconv.Atoi(content); err == nil && i >= 0 && i < len(b.texts) {
			return b.texts[i], textCell
		}
		return "refers to a text that the workbook does not have", brokenCell
	case "str", "inlineStr":
		return content, textCell
	case "b":
		return strings.ToUpper(strconv.FormatBool(content != "0")), textCell
	case "e":
		return Quote(content) + " is a spreadsheet's error, not a value", brokenCell
	case "d":
		return content, dateCell
	}
	number, err := strconv.ParseFloat(content, 64)
	if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		return Quote(content) + " is not a number", brokenCell
	}
	if format.isDate {
		return b.date(number, format.offset)
	}
	if isPlain(content) && !strings.Contains(content, ".") {
		return content, numberCell
	}
	// A spreadsheet stores the binary neighbour of what was typed, and shows only this many digits of it.
	typed, _ := strconv.ParseFloat(strconv.FormatFloat(number, 'e', spreadsheetDigits-1, 64), 64)
	return strconv.FormatFloat(typed, 'f', -1, 64), numberCell
}

// date spells out a serial date, to the nearest second.
func (b *workbook) date(days float64, offset string) (string, cellKind) {
	const (
		daysTo1904  = 1462      // from serialZero to 1904-01-01
		daysTo10000 = 2_958_466 // from serialZero to 10000-01-01
	)
	if days < 0 || days >= daysTo10000 {
		return "is formatted as a date, but is none", brokenCell
	}
	layout := "2006-01-02T15:04:05"
	if days < 1 {
		layout = time.TimeOnly
		offset = ""
	} else if b.is1904 {
		days += daysTo1904
	}
	seconds := int64(math.Round(days * secondsPerDay))
	wall := time.Unix(serialZero.Unix()+seconds, 0).UTC()
	return wall.Format(layout) + offset, dateCell
}
