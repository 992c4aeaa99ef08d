package table

import (
	"archive/zip"
	"bytes"
	"errors"
	"fmt"
	"io"
	"iter"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/xuri/excelize/v2"
)

// A Sheet is one table of a workbook.
type Sheet struct {
	Name    string
	Columns []Column
	Rows    iter.Seq[[]string]
}

// spreadsheetDigits is how many significant digits of a number a spreadsheet keeps.
const spreadsheetDigits = 15

// WriteWorkbook writes an .xlsx workbook. The same sheets always give the same bytes.
// A table too long for one sheet goes on in others, named "lines, part 2" and so on.
func WriteWorkbook(w io.Writer, sheets ...Sheet) error {
	return writeWorkbook(w, excelize.TotalRows, sheets)
}

func writeWorkbook(w io.Writer, rowsPerSheet int, sheets []Sheet) (err error) {
	book := workbookWriter{file: excelize.NewFile(), rowsPerSheet: rowsPerSheet, styles: map[cellStyle]int{}}
	defer func() { err = errors.Join(err, book.file.Close()) }()
	if err := book.file.SetDocProps(&excelize.DocProperties{Creator: "gridledger"}); err != nil {
		return err
	}
	for _, sheet := range sheets {
		if err := book.write(sheet); err != nil {
			return fmt.Errorf("sheet %s: %w", sheet.Name, err)
		}
	}
	packed, err := book.file.WriteToBuffer()
	if err != nil {
		return err
	}
	return repack(w, packed.Bytes())
}

// repack copies an archive with its members in order of name. excelize writes sheets in the order of a map.
func repack(w io.Writer, packed []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	if err != nil {
		return err
	}
	slices.SortFunc(archive.File, func(a, b *zip.File) int { return strings.Compare(a.Name, b.Name) })
	out := zip.NewWriter(w)
	for _, member := range archive.File {
		if err := out.Copy(member); err != nil {
			return err
		}
	}
	return out.Close()
}

type workbookWriter struct {
	file         *excelize.File
	rowsPerSheet int
	styles       map[cellStyle]int
	names        []string // of the sheets so far

	stream *excelize.StreamWriter
	row    int // the last one written to stream
}

func (b *workbookWriter) write(sheet Sheet) error {
	// Widths must be written before rows, so they are fitted to the first ones.
	const sampleSize = 1000
	next, stop := iter.Pull(sheet.Rows)
	defer stop()
	var sample [][]string
	for len(sample) < sampleSize {
		row, ok := next()
		if !ok {
			break
		}
		sample = append(sample, slices.Clone(row))
	}

	widths := fitWidths(sheet.Columns, sample)
	name := b.freeName(sheet.Name)
	if err := b.startSheet(name, sheet.Columns, widths); err != nil {
		return err
	}

	part := 1
	addRow := func(row []string) error {
		if b.row == b.rowsPerSheet {
			part++
			flushErr := b.stream.Flush()
			startErr := b.startSheet(partName(name, part), sheet.Columns, widths)
			if err := errors.Join(flushErr, startErr); err != nil {
				return err
			}
		}
		return b.writeRow(sheet.Columns, row)
	}
	for _, row := range sample {
		if err := addRow(row); err != nil {
			return err
		}
	}
	for row, ok := next(); ok; row, ok = next() {
		if err := addRow(row); err != nil {
			return err
		}
	}
	return b.stream.Flush()
}

// partName names a sheet that continues another, within the 31 characters allowed.
func partName(name string, part int) string {
	return shorten(name, 20) + ", part " + strconv.Itoa(part)
}

func shorten(name string, most int) string {
	for len(name) > most {
		_, size := utf8.DecodeLastRuneInString(name)
		name = name[:len(name)-size]
	}
	return name
}

// freeName makes a name fit for a sheet, and unlike those already used.
func (b *workbookWriter) freeName(wanted string) string {
	allowed := strings.Map(func(r rune) rune {
		if strings.ContainsRune(`:\/?*[]`, r) || r < ' ' {
			return ' '
		}
		return r
	}, wanted)
	wanted = strings.Trim(shorten(allowed, excelize.MaxSheetNameLength), "' ")

	name := wanted
	isSame := func(used string) bool { return strings.EqualFold(used, name) }
	for n := 2; name == "" || slices.ContainsFunc(b.names, isSame); n++ {
		name = strings.TrimSpace(fmt.Sprintf("%s (%d)", shorten(wanted, 24), n))
	}
	return name
}

func fitWidths(columns []Column, rows [][]string) []float64 {
	const (
		narrowest = 6
		widest    = 100
		margin    = 3
	)
	widths := make([]float64, len(columns))
	for i, c := range columns {
		width := 0
		for _, row := range rows {
			if i < len(row) {
				width = max(width, utf8.RuneCountInString(row[i]))
			}
		}
		if c.Kind == Number {
			width += width / 2 // for thousands separators, and larger numbers further down
		}
		widths[i] = float64(min(max(width, narrowest, utf8.RuneCountInString(c.Name)), widest) + margin)
	}
	return widths
}

// startSheet adds a sheet, opens its stream and writes its header row, which stays in view when scrolling.
func (b *workbookWriter) startSheet(name string, columns []Column, widths []float64) (err error) {
	if len(b.names) == 0 {
		err = b.file.SetSheetName(b.file.GetSheetName(0), name)
	} else {
		_, err = b.file.NewSheet(name)
	}
	if err != nil {
		return err
	}
	b.names = append(b.names, name)
	b.row = 1
	if err := b.fitToPage(name); err != nil {
		return err
	}
	b.stream, err = b.file.NewStreamWriter(name)
	if err != nil {
		return err
	}

	err = b.stream.SetPanes(&excelize.Panes{Freeze: true, YSplit: 1, TopLeftCell: "A2", ActivePane: "bottomLeft"})
	cells := make([]any, len(columns))
	for i, c := range slices.Backward(columns) { // excelize lists the columns last set first
		heading, badStyle := b.style(cellStyle{format: textFormat, right: c.Kind == Number, heading: true})
		err = errors.Join(err, badStyle, b.stream.SetColWidth(i+1, i+1, widths[i]))
		cells[i] = excelize.Cell{StyleID: heading, Value: c.Name}
		if c.Kind == Text { // so that a name like 1-2, typed below the last row, does not become a date
			text, badStyle := b.style(cellStyle{format: textFormat})
			err = errors.Join(err, badStyle, b.stream.SetColStyle(i+1, i+1, text))
		}
	}
	return errors.Join(err, b.stream.SetRow("A1", cells))
}

// fitToPage makes a sheet print one page wide, under its name.
func (b *workbookWriter) fitToPage(name string) error {
	layout := excelize.PageLayoutOptions{Orientation: new("landscape"), FitToWidth: new(1), FitToHeight: new(0)}
	return errors.Join(
		b.file.SetSheetProps(name, &excelize.SheetPropsOptions{FitToPage: new(true)}),
		b.file.SetPageLayout(name, &layout),
		b.file.SetHeaderFooter(name, &excelize.HeaderFooterOptions{OddHeader: "&L&A&R&P / &N"}),
	)
}

func (b *workbookWriter) writeRow(columns []Column, row []string) error {
	if err := checkWidth(row, columns); err != nil {
		return err
	}
	cells := make([]any, len(row))
	for i, text := range row {
		if text == "" {
			continue
		}
		if utf8.RuneCountInString(text) > excelize.TotalCellChars {
			return fmt.Errorf("%s is too long for a spreadsheet's cell", Quote(text))
		}
		value, format := spreadsheetValue(columns[i].Kind, text)
		style, err := b.style(cellStyle{format: format, right: columns[i].Kind == Number})
		if err != nil {
			return err
		}
		cells[i] = excelize.Cell{StyleID: style, Value: value}
		if format == textFormat {
			cells[i] = excelize.Cell{StyleID: style, Value: text}
		}
	}
	b.row++
	return b.stream.SetRow("A"+strconv.Itoa(b.row), cells)
}

const textFormat = "@"

// spreadsheetValue returns a cell's value and number format, or textFormat if it must stay text.
func spreadsheetValue(kind Kind, text string) (value float64, format string) {
	switch kind {
	case Number:
		whole, fraction, _ := strings.Cut(strings.TrimPrefix(text, "-"), ".")
		digits := strings.Trim(whole+fraction, "0")
		value, err := strconv.ParseFloat(text, 64)
		fits := len(digits) <= spreadsheetDigits && len(fraction) <= MaxDigits
		if err == nil && strings.Trim(digits, "0123456789") == "" && fits {
			return value, strings.TrimSuffix("#,##0."+strings.Repeat("0", len(fraction)), ".")
		}
	case Day:
		if t, err := time.Parse(time.DateOnly, text); err == nil && t.Year() > firstYear {
			return serial(t), "yyyy-mm-dd"
		}
	case Time:
		// A spreadsheet's times have no zone, so the offset goes in the format, where it shows and can be read back.
		if t, err := time.Parse(time.RFC3339, text); err == nil && t.Year() > firstYear && t.Nanosecond() == 0 {
			return serial(t), "yyyy-mm-dd hh:mm:ss" + formatLiteral(t.Format(" -07:00"))
		}
		if t, err := time.Parse("2006-01-02 15:04", text); err == nil && t.Year() > firstYear {
			return serial(t), "yyyy-mm-dd hh:mm"
		}
	}
	return 0, textFormat
}

// formatLiteral escapes text for a number format. Some programs mistake digits that are only quoted.
func formatLiteral(text string) string { return `\` + strings.Join(strings.Split(text, ""), `\`) }

// serialZero is the day from which spreadsheets count.
var serialZero = time.Date(1899, time.December, 30, 0, 0, 0, 0, time.UTC)

const secondsPerDay = 24 * 60 * 60

// serial returns what the clock shows at t, in days. It is rounded up in the last digit that
// a spreadsheet keeps: LibreOffice shows the float just below one o'clock as 00:59:59.
func serial(t time.Time) float64 {
	const scale = 10_000_000_000
	_, offset := t.Zone()
	seconds := t.Unix() + int64(offset) - serialZero.Unix()
	days := seconds / secondsPerDay
	rest := seconds % secondsPerDay
	return float64(days) + float64((rest*scale+secondsPerDay-1)/secondsPerDay)/scale
}

// A cellStyle is how a written cell is shown.
type cellStyle struct {
	format  string
	right   bool // as numbers, and their headings, are aligned
	heading bool
}

func (b *workbookWriter) style(l cellStyle) (id int, err error) {
	if id, ok := b.styles[l]; ok {
		return id, nil
	}
	// The indent keeps text clear of a number on its left.
	style := excelize.Style{CustomNumFmt: &l.format, Alignment: &excelize.Alignment{Horizontal: "left", Indent: 1}}
	if l.right {
		style.Alignment = &excelize.Alignment{Horizontal: "right"}
	}
	if l.heading {
		style.Font = &excelize.Font{Bold: true, Family: "Calibri", Size: 11}
		style.Border = []excelize.Border{{Type: "bottom", Color: "000000", Style: 1}}
	}
	b.styles[l], err = b.file.NewStyle(&style)
	return b.styles[l], err
}
