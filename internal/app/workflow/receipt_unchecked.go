package workflow

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
)

// A table's reader passes over titles and comments, and takes a formula's saved value. A person who opens the file
// sees them all, so whatever was not compared with the receipt must be named.

// uncheckedRows describes the rows of a table that hold something, and are neither its header nor among those checked.
func uncheckedRows(source table.Source, style table.Style, checked map[int]bool) []string {
	var rows []string
	var pastHeader bool
	r := table.NewReader(source, style)
	for row, cells := range r.Records() {
		text := strings.TrimSpace(strings.Join(cells, " "))
		switch {
		case checked[row], text == "", namesSeparator(text):
		case !pastHeader && isHeader(cells):
			pastHeader = true
		default:
			rows = append(rows, fmt.Sprintf("row %d of %s, which was added: %s", row, source.Name, table.Quote(text)))
		}
	}
	for _, unreadable := range r.Faults() {
		rows = append(rows, fmt.Sprintf("row %d of %s, which cannot be read", unreadable.Row, source.Name))
	}
	const most = 5
	if len(rows) > most {
		return append(rows[:most], fmt.Sprintf("%s of %s", prose.Count(len(rows)-most, "more row"), source.Name))
	}
	return rows
}

// namesSeparator reports whether a row is the "sep=;" that tells a spreadsheet how to split a file.
func namesSeparator(text string) bool {
	separator, found := strings.CutPrefix(text, "sep=")
	return found && len(separator) <= 1
}

// isHeader reports whether a row has the headings that an invoice's lines and totals share.
func isHeader(cells []string) bool {
	for _, heading := range []string{"day", "charge", "amount"} {
		if !slices.ContainsFunc(cells, func(cell string) bool { return strings.HasPrefix(table.Key(cell), heading) }) {
			return false
		}
	}
	return true
}

// uncheckedInWorkbook describes what a workbook may show besides its cells' saved values.
// An invoice's own workbook has nothing of the kind.
func uncheckedInWorkbook(file table.Source) ([]string, error) {
	archive, notZip := file.Archive()
	if notZip != nil || !table.IsWorkbook(archive) {
		unchecked := "any formulas, notes or pictures in " + file.Name + ", as it is packed"
		return []string{unchecked}, nil //nolint:nilerr // a gzipped workbook is no zip, and that is no failure
	}
	var unchecked []string
	var formulas int
	var hasDrawings bool
	for _, part := range archive.File {
		hasDrawings = hasDrawings || path.Dir(part.Name) == "xl/drawings" || strings.HasPrefix(part.Name, "xl/comments")
		count, err := countFormulas(part)
		if err != nil {
			return nil, table.Faults{{File: file.Name, Cause: fmt.Sprintf("is damaged: in %s, %v", part.Name, err)}}
		}
		formulas += count
	}
	if formulas > 0 {
		unchecked = append(unchecked, fmt.Sprintf("%s in %s: a spreadsheet may show other values than those saved",
			prose.Count(formulas, "formula"), file.Name))
	}
	if hasDrawings {
		unchecked = append(unchecked, "the notes, text boxes or pictures in "+file.Name)
	}
	return unchecked, nil
}

// countFormulas counts the formulas in one part of a workbook. A part that is no sheet has none.
func countFormulas(part *zip.File) (int, error) {
	file, err := part.Open()
	if err != nil {
		return 0, err
	}
	defer file.Close()
	var formulas int
	var isSheet bool
	decoder := xml.NewDecoder(file)
	for {
		token, err := decoder.RawToken()
		switch {
		case err != nil && isSheet && !errors.Is(err, io.EOF):
			return 0, err
		case token == nil:
			return formulas, nil
		}
		element, isStart := token.(xml.StartElement)
		switch {
		case !isStart:
		case element.Name.Local == "worksheet":
			isSheet = true
		case !isSheet:
			return 0, nil
		case element.Name.Local == "f":
			formulas++
		}
	}
}
