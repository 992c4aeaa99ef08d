package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// A lineScanner splits text at LF, CRLF or CR, and counts the lines.
type lineScanner struct {
	*bufio.Scanner
	count int
	ended bool // the last line had a line end
}

func newLineScanner(text io.Reader) *lineScanner {
	lines := &lineScanner{Scanner: bufio.NewScanner(text)}
	lines.Buffer(make([]byte, 16<<10), MaxRowBytes)
	lines.Split(lines.split)
	return lines
}

// split is the scanner's bufio.SplitFunc. After a CR at the end of the data it waits, since an LF may follow.
func (l *lineScanner) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := lineEnd(data)
	switch {
	case len(data) == 0, !atEOF && (end < 0 || end == len(data)-1 && data[end] == '\r'):
		return 0, nil, nil
	case end < 0:
		end = len(data)
		advance = len(data)
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		advance = end + 2
	default:
		advance = end + 1
	}
	l.count++
	l.ended = advance > end
	return advance, data[:end], nil
}

// lineEnd returns the index of the first CR or LF, or -1.
// It searches a window at a time, so that a text with only CRs is not searched to its end for every line.
func lineEnd(data []byte) int {
	const window = 256
	for from := 0; from < len(data); from += window {
		part := data[from:min(from+window, len(data))]
		feed := bytes.IndexByte(part, '\n')
		if feed >= 0 {
			part = part[:feed]
		}
		if i := bytes.IndexByte(part, '\r'); i >= 0 {
			return from + i
		}
		if feed >= 0 {
			return from + feed
		}
	}
	return -1
}

// failure returns the error that stopped the scanner, with the row if it was too long.
func (l *lineScanner) failure() error {
	if errors.Is(l.Err(), bufio.ErrTooLong) {
		return rowError{l.count + 1, fmt.Sprintf("is longer than the limit of %d bytes for a row", MaxRowBytes)}
	}
	return l.Err()
}
