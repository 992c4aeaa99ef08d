package table

import (
	"bufio"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"strings"
)

// A Kind says what a column holds, and so how its cells are spelled.
type Kind int

// The kinds of column. A blank cell of any kind is the empty string.
const (
	Text   Kind = iota
	Number      // a plain decimal
	Day         // 2026-11-01
	Time        // RFC 3339, or local time as 2026-11-01 13:00
)

// A Column is the heading and kind of one column that is written.
type Column struct {
	Name string
	Kind Kind
}

// WriteCSV writes a table as UTF-8, with commas and LF. Text that a spreadsheet
// would run as a formula gets an apostrophe before it, which a Reader takes off.
//
// Ledgers hash what this writes, so its output for given cells must never change.
func WriteCSV(w io.Writer, columns []Column, rows iter.Seq[[]string]) error {
	out := bufio.NewWriterSize(w, 32<<10)
	var line []byte
	write := func(cells []string, isHeader bool) error {
		line = line[:0]
		for i, cell := range cells {
			if i > 0 {
				line = append(line, ',')
			}
			if isHeader || columns[i].Kind == Text {
				cell = escapeFormula(cell)
			}
			line = appendCell(line, cell)
		}
		line = append(line, '\n')
		_, err := out.Write(line)
		return err
	}
	if err := write(headings(columns), true); err != nil {
		return err
	}
	for row := range rows {
		if err := checkWidth(row, columns); err != nil {
			return err
		}
		if err := write(row, false); err != nil {
			return err
		}
	}
	return out.Flush()
}

func headings(columns []Column) []string {
	names := make([]string, len(columns))
	for i, c := range columns {
		names[i] = c.Name
	}
	return names
}

func checkWidth(row []string, columns []Column) error {
	if len(row) != len(columns) {
		return fmt.Errorf("table: a row has %d cells for %d columns", len(row), len(columns))
	}
	return nil
}

// appendCell quotes semicolons and tabs too, since some spreadsheets split at them.
func appendCell(line []byte, cell string) []byte {
	for i := range len(cell) {
		if c := cell[i]; c == ',' || c == '"' || c == ';' || c < ' ' {
			return append(line, `"`+strings.ReplaceAll(cell, `"`, `""`)+`"`...)
		}
	}
	return append(line, cell...)
}

// formulaLike reports whether a spreadsheet would run text as a formula. It looks past leading apostrophes, so text
// that only seems escaped is escaped too, and unescapeFormula always restores the original.
func formulaLike(text string) bool {
	for i := range len(text) {
		if c := text[i]; c != '\'' {
			return c == '=' || c == '+' || c == '-' || c == '@' || c == '\t' || c == '\r'
		}
	}
	return false
}

func escapeFormula(text string) string {
	if formulaLike(text) {
		return "'" + text
	}
	return text
}

func unescapeFormula(text string) string {
	if formulaLike(text) {
		return strings.TrimPrefix(text, "'")
	}
	return text
}

// WriteFile makes or replaces a file, whole or not at all.
func WriteFile(path string, write func(io.Writer) error) error {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return fmt.Errorf("write %s: it is not an ordinary file", path)
	}
	// Unlike os.CreateTemp, this leaves the permissions to the user's umask.
	draft := filepath.Join(filepath.Dir(path), ".draft-"+rand.Text())
	file, err := os.OpenFile(draft, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return fmt.Errorf("write %s: %w", path, errors.Unwrap(err))
	}
	err = errors.Join(write(file), file.Sync(), file.Close())
	if err == nil {
		err = os.Rename(draft, path)
	}
	if err != nil {
		return errors.Join(fmt.Errorf("write %s: %w", path, err), os.Remove(draft))
	}
	return nil
}
