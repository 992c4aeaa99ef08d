package table

import (
	"cmp"
	"fmt"
	"strings"
)

// separators are tried in this order.
const separators = ",;\t|"

// rawTables returns each way to split s into rows: one for each sheet of a workbook, or for each separator of a text.
func (s Source) rawTables(style Style, log *Log) ([]rawTable, error) {
	if style.Exact {
		return []rawTable{splitText(s, ',', true)}, nil
	}
	s, err := s.Unpack()
	if err != nil || s.sheets != nil {
		return s.sheets, err
	}

	s, scan, err := asUTF8(s, style, log)
	if err != nil {
		return nil, err
	}
	var tables []rawTable
	for _, separator := range []byte(separators) {
		tables = append(tables, splitText(s, separator, scan.quoted))
	}
	return tables, nil
}

// splitText returns the rows of a UTF-8 text, split at the separator.
func splitText(s Source, separator byte, quoted bool) rawTable {
	return rawTable{separator: separator, quoted: quoted, scan: func(visit func(*record) bool) error {
		file, err := s.open()
		if err != nil {
			return err
		}
		defer file.Close()
		p := csvParser{lines: newLineScanner(file), separator: separator}
		for p.lines.Scan() {
			if err := p.parse(); err != nil || !visit(&p.record) {
				return err
			}
		}
		return p.lines.failure()
	}}
}

// A csvParser splits rows into cells. Unlike encoding/csv it takes any line end
// and spaces around quotes, bounds a row, and carries on after a flawed one.
type csvParser struct {
	record
	lines     *lineScanner
	separator byte
	size      int // the bytes read of the current row
}

// parse reads the row that starts on the line just scanned.
func (p *csvParser) parse() error {
	p.record = record{row: p.lines.count, cells: p.cells[:0]}
	rest := strings.TrimPrefix(p.lines.Text(), byteOrderMark)
	p.size = len(rest)
	quotes := strings.IndexByte(rest, '"') >= 0
	for {
		var cell string
		opens := quotes && strings.HasPrefix(strings.TrimLeft(rest, " "), `"`)
		if opens {
			var err error
			cell, rest, err = p.quotedCell(strings.TrimLeft(rest, " ")[1:])
			if err != nil {
				return err
			}
		}

		end := strings.IndexByte(rest, p.separator)
		if end < 0 {
			end = len(rest)
		}
		if !opens {
			cell = rest[:end]
		} else if strings.TrimSpace(rest[:end]) != "" {
			const format = "cell %d has text after its closing quote: inside quotes, write a quote twice"
			p.flaw = fmt.Sprintf(format, len(p.cells)+1)
		}

		p.cells = append(p.cells, cell)
		if end == len(rest) {
			p.cutOff = !p.lines.ended
			return nil
		}
		rest = rest[end+1:]
	}
}

const unclosedQuote = "a quote is never closed: the file may be cut off"

// quotedCell reads from just after an opening quote to the closing one, over as many lines as it takes.
func (p *csvParser) quotedCell(line string) (cell, rest string, err error) {
	var text strings.Builder
	for {
		part, after, closed := strings.Cut(line, `"`)
		switch {
		case closed && strings.HasPrefix(after, `"`):
			text.WriteString(line[:len(part)+1])
			line = after[1:]
		case closed:
			return text.String() + part, after, nil
		case p.size > MaxRowBytes:
			cause := fmt.Sprintf("a quote is not closed within the limit of %d bytes for a row", MaxRowBytes)
			return "", "", rowError{p.row, cause}
		case p.lines.Scan():
			text.WriteString(part + "\n")
			line = p.lines.Text()
			p.size += len(line) + 1
		case p.lines.failure() == nil && p.lines.count == p.row:
			p.flaw = unclosedQuote // only this row, the last, is lost
			return part, "", nil
		default:
			return "", "", cmp.Or[error](p.lines.failure(), rowError{p.row, unclosedQuote})
		}
	}
}
