package table

import (
	"cmp"
	"fmt"
	"strings"
)

// separators are tried in this order.
const separators = ",;\t|"

// grids returns the ways in which s might be taken as rows.
func (s Source) grids(style Style, log *Log) ([]grid, error) {
	if style.Exact {
		return []grid{textGrid(s, ',', true)}, nil
	}
	s, err := s.Unpack()
	if err != nil || s.sheets != nil {
		return s.sheets, err
	}
	s, c, err := asUTF8(s, style, log)
	if err != nil {
		return nil, err
	}
	var grids []grid
	for _, separator := range []byte(separators) {
		grids = append(grids, textGrid(s, separator, c.quoted))
	}
	return grids, nil
}

func textGrid(s Source, separator byte, quoted bool) grid {
	return grid{separator: separator, quoted: quoted, scan: func(visit func(*record) bool) error {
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
	size      int // of the row so far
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
			if cell, rest, err = p.quotedCell(strings.TrimLeft(rest, " ")[1:]); err != nil {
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
			p.flaw = fmt.Sprintf("cell %d has text after its closing quote: inside quotes, write a quote twice", len(p.cells)+1)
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
			return "", "", rowError{p.row, fmt.Sprintf("a quote is not closed within the limit of %d bytes for a row", MaxRowBytes)}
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
