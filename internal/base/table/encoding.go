package table

import (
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
	numbered := map[string]string{
		"cp874": "windows-874", "cp932": "shift_jis", "cp936": "gbk", "cp949": "euc-kr", "cp950": "big5",
	}
	if known, ok := numbered[Key(name)]; ok {
		name = known
	}
	found, _ := htmlindex.Get(name) // nil if there is none
	return found
}

// wideEncoding recognises UTF-16 and UTF-32 by their byte order mark, and UTF-16 by the zeros between letters.
// It returns nil for any other text.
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

// An encodingScan is what a first pass over a text finds out about its encoding.
type encodingScan struct {
	quoted      bool   // the text contains a double quote
	invalidRow  int    // the number of the first row that is not valid UTF-8
	invalidLine []byte // that row
	hasUTF8     bool   // some row is valid UTF-8 and goes beyond ASCII
	notWestern  bool   // some row that is not UTF-8 is unlike a western language
}

// scanEncoding makes the first pass over a text. It also refuses one with too many rows, or too long a row.
func scanEncoding(s Source) (encodingScan, error) {
	var c encodingScan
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
			c.hasUTF8 = c.hasUTF8 || utf8.RuneCount(line) < len(line)
			continue
		}
		if c.invalidLine == nil {
			c.invalidRow = lines.count
			c.invalidLine = bytes.Clone(line)
		}
		c.notWestern = c.notWestern || !looksWestern(line)
	}
	return c, lines.failure()
}

// looksWestern reports whether a line is plausible in Windows-1252. Western words have
// an accent here and there; other scripts give runs of high bytes, or odd signs.
func looksWestern(line []byte) bool {
	const usualSigns = "€£¥°§©®ªº«»‘’“”„–—…šŠžŽœŒ·´"
	run := 0 // of bytes beyond ASCII
	for i, b := range line {
		if _, size := utf8.DecodeRune(line[i:]); size > 1 && b <= 0xc5 {
			return false // a Latin letter in UTF-8, beside a stray byte
		}
		run++
		if b < utf8.RuneSelf || b == 0xa0 {
			run = 0
		} else if run > 2 || b < 0xc0 && !strings.ContainsRune(usualSigns, charmap.Windows1252.DecodeByte(b)) {
			return false
		}
	}
	return true
}

// asUTF8 finds the encoding of a text and returns it decoded.
func asUTF8(s Source, style Style, log *Log) (Source, encodingScan, error) {
	head, err := s.head()
	if err != nil {
		return s, encodingScan{}, err
	}
	if wide := wideEncoding(head); wide != nil {
		s = s.decoded(wide)
	}
	c, err := scanEncoding(s)
	if err != nil || c.invalidLine == nil {
		return s, c, err
	}

	const advice = "save the file as UTF-8, or give the setting encoding, such as windows-1251"
	switch named := encodingNamed(style.Encoding); {
	case named != nil && !strings.HasPrefix(head, byteOrderMark):
		return s.decoded(named), c, nil
	case bytes.IndexByte(c.invalidLine, 0) >= 0:
		return s, c, errors.New("is not text: save the table as CSV or .xlsx")
	case c.hasUTF8:
		return s, c, rowError{c.invalidRow, "is not UTF-8, though other rows are: " + advice}
	case c.notWestern:
		return s, c, rowError{c.invalidRow, "is neither Unicode nor a western code page: " + advice}
	}

	sample, err := charmap.Windows1252.NewDecoder().Bytes(c.invalidLine)
	log.Warn(c.invalidRow, "", fmt.Sprintf("is not Unicode, and was read in windows-1252 as %s; if that is wrong, %s",
		Quote(strings.TrimSpace(string(sample))), advice))
	return s.decoded(charmap.Windows1252), c, err
}
