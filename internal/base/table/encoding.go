package table

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const byteOrderMark = "\ufeff"

// KnownEncoding reports whether name can be a Style's Encoding.
func KnownEncoding(name string) bool { return encodingNamed(name) != nil }

func encodingNamed(name string) encoding.Encoding {
	// Windows numbers these code pages; the index knows them only by name.
	numbered := map[string]string{"cp874": "windows-874", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5"}
	if known, ok := numbered[Key(name)]; ok {
		name = known
	}
	found, _ := htmlindex.Get(name) // nil if there is none
	return found
}

// wideEncoding recognises UTF-16 and UTF-32 by their mark, and UTF-16 by the zeros between letters.
func wideEncoding(head string) encoding.Encoding {
	switch {
	case strings.HasPrefix(head, "\xff\xfe\x00\x00"), strings.HasPrefix(head, "\x00\x00\xfe\xff"):
		return utf32.UTF32(utf32.LittleEndian, utf32.ExpectBOM)
	case strings.HasPrefix(head, "\xff\xfe"), strings.HasPrefix(head, "\xfe\xff"):
		return unicode.UTF16(unicode.LittleEndian, unicode.ExpectBOM)
	case len(head) < 4:
		return nil
	case head[0] != 0 && head[1] == 0 && head[3] == 0:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)
	case head[0] == 0 && head[1] != 0 && head[2] == 0:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)
	}
	return nil
}

// decoded returns s as UTF-8.
func (s Source) decoded(from encoding.Encoding) Source {
	return Source{Name: s.Name, open: func() (io.ReadCloser, error) {
		file, err := s.open()
		if err != nil {
			return nil, err
		}
		return struct {
			io.Reader
			io.Closer
		}{from.NewDecoder().Reader(file), file}, nil
	}}
}

// A census is what one quick pass learns of a text, before any row is kept.
type census struct {
	quoted     bool
	foreignRow int    // the first row that is not UTF-8
	foreign    []byte // that row
	unicode    bool   // some row is UTF-8 beyond ASCII
	unwestern  bool   // some row that is not UTF-8 is unlike a western language
}

// takeCensus also refuses a text that is past the limits.
func takeCensus(s Source) (census, error) {
	var c census
	file, err := s.open()
	if err != nil {
		return c, err
	}
	defer file.Close()
	lines := newLineScanner(file)
	for lines.Scan() {
		line := lines.Bytes()
		if lines.count > MaxRows {
			return c, fmt.Errorf("has more than the limit of %d rows", MaxRows)
		}
		c.quoted = c.quoted || bytes.IndexByte(line, '"') >= 0
		if utf8.Valid(line) {
			c.unicode = c.unicode || utf8.RuneCount(line) < len(line)
			continue
		}
		if c.foreign == nil {
			c.foreignRow, c.foreign = lines.count, bytes.Clone(line)
		}
		c.unwestern = c.unwestern || !western(line)
	}
	return c, lines.failure()
}

// western reports whether a line is plausible in Windows-1252. Western words have
// an accent here and there; other scripts give runs of high bytes, or odd signs.
func western(line []byte) bool {
	run := 0
	for i, b := range line {
		if _, size := utf8.DecodeRune(line[i:]); size > 1 && b <= 0xc5 {
			return false // a Latin letter in UTF-8, beside a stray byte
		}
		if run++; b < utf8.RuneSelf || b == 0xa0 {
			run = 0
		} else if run > 2 || b < 0xc0 && !strings.ContainsRune("€£¥°§©®ªº«»‘’“”„–—…šŠžŽœŒ·´", charmap.Windows1252.DecodeByte(b)) {
			return false
		}
	}
	return true
}

// asUTF8 finds the encoding of a text and returns it decoded.
func asUTF8(s Source, style Style, log *Log) (Source, census, error) {
	head, err := s.head()
	if err != nil {
		return s, census{}, err
	}
	if wide := wideEncoding(head); wide != nil {
		s = s.decoded(wide)
	}
	c, err := takeCensus(s)
	if err != nil || c.foreign == nil {
		return s, c, err
	}
	const cure = "save the file as UTF-8, or give the setting encoding, such as windows-1251"
	switch named := encodingNamed(style.Encoding); {
	case named != nil && !strings.HasPrefix(head, byteOrderMark):
		return s.decoded(named), c, nil
	case bytes.IndexByte(c.foreign, 0) >= 0:
		return s, c, errors.New("is not text: save the table as CSV or .xlsx")
	case c.unicode:
		return s, c, rowError{c.foreignRow, "is not UTF-8, though other rows are: " + cure}
	case c.unwestern:
		return s, c, rowError{c.foreignRow, "is neither Unicode nor a western code page: " + cure}
	}
	sample, err := charmap.Windows1252.NewDecoder().Bytes(c.foreign)
	log.Warn(c.foreignRow, "", fmt.Sprintf("is not Unicode, and was read in windows-1252 as %s; if that is wrong, %s",
		Quote(strings.TrimSpace(string(sample))), cure))
	return s.decoded(charmap.Windows1252), c, err
}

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

func (l *lineScanner) split(data []byte, atEOF bool) (advance int, line []byte, err error) {
	end := lineEnd(data)
	switch {
	case len(data) == 0, !atEOF && (end < 0 || end == len(data)-1 && data[end] == '\r'):
		return 0, nil, nil
	case end < 0:
		end, advance = len(data), len(data)
	case bytes.HasPrefix(data[end:], []byte("\r\n")):
		advance = end + 2
	default:
		advance = end + 1
	}
	l.count++
	l.ended = advance > end
	return advance, data[:end], nil
}

// lineEnd searches a window at a time, so that a text with no LF costs no more than another.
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

func (l *lineScanner) failure() error {
	if errors.Is(l.Err(), bufio.ErrTooLong) {
		return rowError{l.count + 1, fmt.Sprintf("is longer than the limit of %d bytes for a row", MaxRowBytes)}
	}
	return l.Err()
}
