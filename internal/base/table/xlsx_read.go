package table

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Workbooks are read here and not by excelize, whose streaming reader does not
// say whether a cell is a number, a date or text. Only that tells the number
// 1.234 from the text "1.234", or the name 1-2 from the date it was turned into.

const workbookPart = "xl/workbook.xml"

// IsWorkbook reports whether an archive is an .xlsx workbook.
func IsWorkbook(archive *zip.Reader) bool {
	return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return f.Name == workbookPart })
}

// A workbook holds what its sheets share.
type workbook struct {
	archive     *zip.Reader
	texts       []string     // the shared strings, which cells refer to by index
	struckTexts map[int]bool // those with a part that is struck through
	formats     []cellFormat // by style
	is1904      bool         // dates count from 1904, as in old Mac workbooks
}

// A cellFormat is what a style says of a cell's meaning.
type cellFormat struct {
	isDate bool
	offset string // of a time that WriteWorkbook wrote
	unit   string // the text that is shown beside a number, such as kWh or €
	struck bool
}

// readWorkbook returns a raw table for each sheet, joined with any sheets that continue it.
func readWorkbook(archive *zip.Reader) ([]rawTable, error) {
	var contents struct {
		Properties struct {
			Date1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
		Sheets []struct {
			Name  string `xml:"name,attr"`
			ID    string `xml:"id,attr"`
			State string `xml:"state,attr"`
		} `xml:"sheets>sheet"`
	}
	b := &workbook{archive: archive, struckTexts: map[int]bool{}}
	if err := decodePart(b, workbookPart, &contents); err != nil {
		return nil, err
	}
	b.is1904 = contents.Properties.Date1904
	parts, err := b.readShared()
	if err != nil {
		return nil, err
	}
	var tables []rawTable
	var run []string // the parts of the last raw table
	for _, sheet := range contents.Sheets {
		if parts[sheet.ID] == "" {
			continue // a chart
		}
		if len(tables) == 0 || sheet.Name != partName(tables[len(tables)-1].sheet, len(run)+1) {
			hidden := sheet.State == "hidden" || sheet.State == "veryHidden"
			tables = append(tables, rawTable{sheet: sheet.Name, hidden: hidden})
			run = nil
		}
		run = append(run, parts[sheet.ID])
		tables[len(tables)-1].scan = b.scanner(run)
	}
	if len(tables) == 0 {
		return nil, errors.New("is a workbook with no sheets")
	}
	return tables, nil
}

// readShared reads the texts and styles, and returns the part that holds each sheet, by its ID.
func (b *workbook) readShared() (map[string]string, error) {
	var links struct {
		Links []struct {
			ID     string `xml:"Id,attr"`
			Type   string `xml:"Type,attr"`
			Target string `xml:"Target,attr"`
		} `xml:"Relationship"`
	}
	err := decodePart(b, "xl/_rels/workbook.xml.rels", &links)
	sheets := map[string]string{}
	for _, link := range links.Links {
		part, isAbsolute := strings.CutPrefix(link.Target, "/")
		if !isAbsolute {
			part = path.Join("xl", part)
		}
		switch kind := path.Base(link.Type); {
		case err != nil:
		case kind == "worksheet":
			sheets[link.ID] = part
		case kind == "sharedStrings" && b.texts == nil:
			err = b.readTexts(part)
		case kind == "styles" && b.formats == nil:
			err = b.readFormats(part)
		}
	}
	return sheets, err
}

// damaged words an error from reading a part. It returns nil and a rowError as they are.
func damaged(part string, err error) error {
	if _, ok := errors.AsType[rowError](err); ok || err == nil {
		return err
	}
	return errors.New("is a damaged workbook: in " + part + ", " + err.Error())
}

var errPartTooLarge = errors.New("an item is larger than any that a spreadsheet writes")

// decodePart reads one of the small parts of a workbook whole.
func decodePart[T any](b *workbook, part string, into *T) error {
	const largest = 32 << 20
	file, err := b.archive.Open(part)
	if err != nil {
		return damaged(part, err)
	}
	defer file.Close()
	return damaged(part, xml.NewDecoder(&limitedReader{file, file, largest, errPartTooLarge}).Decode(into))
}

// A partReader streams the elements of one of the large parts.
type partReader struct {
	*xml.Decoder
	input *limitedReader
	depth int
}

// eachElement calls visit at the start of each element of a part, until it returns false.
// A visit may read on into the element, but only so far.
func (b *workbook) eachElement(part string, visit func(*partReader, xml.StartElement) (bool, error)) error {
	const largest = 8 * MaxRowBytes
	file, err := b.archive.Open(part)
	if err != nil {
		return damaged(part, err)
	}
	defer file.Close()
	p := &partReader{input: &limitedReader{file, file, largest, errPartTooLarge}}
	p.Decoder = xml.NewDecoder(p.input)
	for more := true; more && err == nil; {
		p.input.left = largest
		var token xml.Token
		token, err = p.next()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if start, ok := token.(xml.StartElement); ok {
			more, err = visit(p, start)
		}
	}
	return damaged(part, err)
}

// next skips the work on name spaces that Token does, but still notices a part that is cut off.
func (p *partReader) next() (xml.Token, error) {
	token, err := p.RawToken()
	switch token.(type) {
	case xml.StartElement:
		p.depth++
	case xml.EndElement:
		p.depth--
	}
	if errors.Is(err, io.EOF) && p.depth > 0 {
		err = io.ErrUnexpectedEOF
	}
	return token, err
}

// A cellContent is what a cell or a shared text holds.
type cellContent struct {
	text       string // of the value or of all the runs, less any phonetic guide
	hasFormula bool
	struck     bool // some run is struck through
}

// content reads to the end of a cell or shared text.
func (p *partReader) content() (c cellContent, err error) {
	var all strings.Builder
	wanted := false
	guide := false
	for depth := p.depth; p.depth >= depth && err == nil; {
		var token xml.Token
		token, err = p.next()
		switch token := token.(type) {
		case xml.StartElement:
			name := token.Name.Local // v is a value, t a text, rPh a phonetic guide and f a formula
			wanted = name == "v" || name == "t"
			guide = guide || name == "rPh"
			c.hasFormula = c.hasFormula || name == "f"
			c.struck = c.struck || name == "strike" && isOn(attribute(token, "val"))
		case xml.EndElement:
			wanted = false
			guide = guide && token.Name.Local != "rPh"
		case xml.CharData:
			if wanted && !guide {
				all.Write(token)
			}
		}
	}
	c.text = unescape(all.String())
	return c, err
}

// isOn reads the value of a font's property, which is on if it gives none.
func isOn(value string) bool { return value == "" || isTrue(value) }

var escapedCharacter = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// unescape undoes the way in which workbooks write what XML cannot hold, such as _x000D_.
func unescape(text string) string {
	if !strings.Contains(text, "_x") {
		return text
	}
	return escapedCharacter.ReplaceAllStringFunc(text, func(escape string) string {
		code, _ := strconv.ParseInt(escape[2:6], 16, 32) // the pattern leaves nothing that could fail
		return string(rune(code))
	})
}

func (b *workbook) readTexts(part string) error {
	const most = 20_000_000
	b.texts = []string{}
	return b.eachElement(part, func(p *partReader, start xml.StartElement) (bool, error) {
		if start.Name.Local != "si" {
			return true, nil
		}
		if len(b.texts) == most {
			return false, rowError{0, fmt.Sprintf("has more than the limit of %d different texts", most)}
		}
		content, err := p.content()
		if content.struck {
			b.struckTexts[len(b.texts)] = true
		}
		b.texts = append(b.texts, content.text)
		return true, err
	})
}

var (
	formatLiterals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*\]|(?i:general)`)
	formatOffset   = regexp.MustCompile(`[-+]\d\d:\d\d$`)

	// formatText matches what a format shows as it stands: quoted, escaped, a currency with its locale, or a bare sign.
	// It also matches padding and other brackets, so that nothing in them is taken for text.
	formatText = regexp.MustCompile(`"([^"]*)"|\\(.)|\[\$([^-\]]*)[^\]]*\]|(\p{Sc})|[_*].|\[[^\]]*\]`)
)

// textOf returns the text that a number format shows beside the digits.
func textOf(code string) string {
	var text strings.Builder
	for _, match := range formatText.FindAllStringSubmatch(code, -1) {
		text.WriteString(strings.Join(match[1:], ""))
	}
	return trim(text.String())
}

func (b *workbook) readFormats(part string) error {
	var styles struct {
		Formats []struct {
			ID   int    `xml:"numFmtId,attr"`
			Code string `xml:"formatCode,attr"`
		} `xml:"numFmts>numFmt"`
		Fonts []struct {
			Strike *struct {
				Value string `xml:"val,attr"`
			} `xml:"strike"`
		} `xml:"fonts>font"`
		Cells []struct {
			Format int `xml:"numFmtId,attr"`
			Font   int `xml:"fontId,attr"`
		} `xml:"cellXfs>xf"`
	}
	err := decodePart(b, part, &styles)
	custom := map[int]cellFormat{}
	for _, f := range styles.Formats {
		code, _, _ := strings.Cut(f.Code, ";")
		custom[f.ID] = cellFormat{
			isDate: strings.ContainsAny(formatLiterals.ReplaceAllString(code, ""), "ymdhsYMDHS"),
			offset: formatOffset.FindString(strings.NewReplacer(`"`, "", `\`, "").Replace(code)),
			unit:   textOf(code),
		}
	}

	b.formats = make([]cellFormat, len(styles.Cells))
	for i, cell := range styles.Cells {
		id := cell.Format
		format, ok := custom[id]
		if !ok { // the built-in formats of dates and times, western and Asian
			format.isDate = 14 <= id && id <= 22 || 27 <= id && id <= 36 || 45 <= id && id <= 47 || 50 <= id && id <= 58
		}
		if cell.Font >= 0 && cell.Font < len(styles.Fonts) {
			strike := styles.Fonts[cell.Font].Strike
			format.struck = strike != nil && isOn(strike.Value)
		}
		b.formats[i] = format
	}
	return err
}
