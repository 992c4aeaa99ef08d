package reports

import (
	"bytes"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"

	"codeberg.org/go-fonts/liberation/liberationsansbold"
	"codeberg.org/go-fonts/liberation/liberationsansregular"
	"codeberg.org/go-pdf/fpdf"
	"golang.org/x/image/font/sfnt"
	"golang.org/x/text/unicode/norm"
)

// The page is A4, and all lengths are in millimetres.
const (
	margin      = 20.0
	pageWidth   = 210 - 2*margin
	pageBottom  = 297 - 24.0
	gutter      = 6.0
	amountWidth = 42.0
)

// A style is how text looks.
type style struct {
	weight string // fpdf's name for it
	points float64
	colour [3]int
}

var (
	ink      = [3]int{25, 28, 33}
	faint    = [3]int{100, 106, 115}
	accent   = [3]int{23, 62, 102}
	hairline = [3]int{205, 210, 216}

	titleStyle   = style{"B", 22, accent}
	amountStyle  = style{"B", 17, accent}
	sectionStyle = style{"B", 11.5, accent}
	strongStyle  = style{"B", 10, ink}
	bodyStyle    = style{"", 10, ink}
	detailStyle  = style{"", 10, faint}
	labelStyle   = style{"B", 8, faint}
	smallStyle   = style{"", 8.5, faint}
)

// leading is the height of a line, in millimetres.
func (s style) leading() float64 { return s.points * 0.48 }

// A document is a PDF being filled from top to bottom.
type document struct {
	pdf     *fpdf.Fpdf
	y       float64
	font    *sfnt.Font
	missing map[rune]bool
}

// newDocument starts a PDF whose bytes depend only on what is put in it.
func newDocument(title, author string, dated time.Time) (*document, error) {
	font, err := sfnt.Parse(liberationsansregular.TTF)
	if err != nil {
		return nil, err
	}
	d := &document{pdf: fpdf.New("P", "mm", "A4", ""), font: font, missing: make(map[rune]bool)}
	d.pdf.SetCatalogSort(true)
	d.pdf.SetCreationDate(dated)
	d.pdf.SetModificationDate(dated)
	d.pdf.SetTitle(d.printable(title), true)
	d.pdf.SetAuthor(d.printable(author), true)
	d.pdf.SetProducer("gridledger", false)
	// fpdf pads the font's tables in place, so each document gets a copy.
	d.pdf.AddUTF8FontFromBytes("sans", "", bytes.Clone(liberationsansregular.TTF))
	d.pdf.AddUTF8FontFromBytes("sans", "B", bytes.Clone(liberationsansbold.TTF))
	d.pdf.SetAutoPageBreak(false, 0)
	d.pdf.SetCellMargin(0)
	// fpdf replaces this text with the page count. Its default, {nb}, could occur in a name; non-characters cannot.
	d.pdf.AliasNbPages("\ufffe\uffff")
	d.newPage()
	return d, d.pdf.Error()
}

func (d *document) newPage() {
	d.pdf.AddPage()
	d.y = margin
}

// makeRoom starts a new page unless height is left on this one, and reports whether it did.
func (d *document) makeRoom(height float64) (newPage bool) {
	if d.y+height <= pageBottom || d.y == margin {
		return false
	}
	d.newPage()
	return true
}

// printable drops invisible characters, and puts a box in place of each that would not print correctly.
// That includes Hebrew, which the font has but which would run from left to right.
func (d *document) printable(text string) string {
	visible := strings.Map(func(r rune) rune {
		if isInvisible(r) {
			return -1
		}
		return r
	}, text)

	var buffer sfnt.Buffer
	return strings.Map(func(r rune) rune {
		glyph, _ := d.font.GlyphIndex(&buffer, r)
		switch {
		case r == '\n' || unicode.In(r, unicode.Zl, unicode.Zp):
			return '\n'
		case unicode.IsControl(r):
			return ' '
		case glyph == 0 && unicode.IsSpace(r):
			return ' '
		case glyph == 0 || r > 0xFFFF || unicode.Is(unicode.Hebrew, r):
			d.missing[r] = true
			return '□'
		}
		return r
	}, norm.NFC.String(visible))
}

// isInvisible reports whether Unicode gives a character no appearance, as with
// zero-width spaces and joiners, soft hyphens, direction marks and variation selectors.
func isInvisible(r rune) bool {
	return unicode.In(r, unicode.Cf, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point) &&
		!unicode.Is(unicode.Prepended_Concatenation_Mark, r)
}

// unprintable lists the first few characters that became boxes.
func (d *document) unprintable() string {
	var listed []string
	for _, r := range slices.Sorted(maps.Keys(d.missing)) {
		if len(listed) == 5 {
			return strings.Join(listed, ", ") + " and more"
		}
		listed = append(listed, fmt.Sprintf("%#U", r))
	}
	return strings.Join(listed, ", ")
}

func (d *document) setStyle(s style) {
	d.pdf.SetFont("sans", s.weight, s.points)
	d.pdf.SetTextColor(s.colour[0], s.colour[1], s.colour[2])
}

// A textLine is one line of wrapped text.
type textLine struct {
	text string
	style
}

// wrap breaks text into lines that fit a width: at the last space, or within a word that is longer than a line.
// It does not use fpdf's SplitText, which takes a character of no width, such as a combining accent, as very wide.
func (d *document) wrap(s style, width float64, text string) []textLine {
	d.setStyle(s)
	_, fontSize := d.pdf.GetFontSize()
	maxWidth := int(math.Ceil(width * 1000 / fontSize)) // in thousandths of the font size, as glyphs are measured

	var lines []textLine
	rest := []rune(strings.TrimRight(d.printable(text), "\n"))
	for len(rest) > 0 {
		end, next := d.lineBreak(rest, maxWidth)
		lines = append(lines, textLine{string(rest[:end]), s})
		rest = rest[next:]
	}
	return lines
}

// lineBreak returns where the first line of a text ends, and where the second starts.
func (d *document) lineBreak(text []rune, maxWidth int) (end, next int) {
	width := 0
	lastSpace := -1
	for i, r := range text {
		width += d.pdf.GetStringSymbolWidth(string(r))
		if unicode.IsSpace(r) {
			lastSpace = i
		}
		if r != '\n' && width <= maxWidth {
			continue
		}
		if lastSpace >= 0 {
			return lastSpace, lastSpace + 1
		}
		return max(i, 1), max(i, 1)
	}
	return len(text), len(text)
}

// A cell is a column of lines.
type cell struct {
	x, width float64
	align    string
	lines    []textLine
}

// row prints cells side by side, a line at a time, so that a cell can continue on the next page.
func (d *document) row(shaded bool, cells ...cell) {
	for i := 0; ; i++ {
		var height float64
		for _, c := range cells {
			if i < len(c.lines) {
				height = max(height, c.lines[i].leading())
			}
		}
		if height == 0 {
			return
		}
		d.makeRoom(height)
		if shaded {
			d.shade(height)
		}
		for _, c := range cells {
			if i < len(c.lines) {
				d.setStyle(c.lines[i].style)
				d.pdf.SetXY(c.x, d.y)
				d.pdf.CellFormat(c.width, height, c.lines[i].text, "", 0, c.align, false, 0, "")
			}
		}
		d.y += height
	}
}

func (d *document) shade(height float64) {
	d.pdf.SetFillColor(236, 242, 248)
	d.pdf.Rect(margin, d.y, pageWidth, height+0.3, "F") // overlapping, so that viewers show no seams
}

func (d *document) paragraph(s style, text string) {
	d.row(false, cell{margin, pageWidth, "L", d.wrap(s, pageWidth, text)})
}

func (d *document) rule(thickness float64, colour [3]int) {
	d.pdf.SetLineWidth(thickness)
	d.pdf.SetDrawColor(colour[0], colour[1], colour[2])
	d.pdf.Line(margin, d.y, margin+pageWidth, d.y)
}

func (d *document) masthead(title, subtitle string) {
	d.paragraph(titleStyle, title)
	d.paragraph(detailStyle, subtitle)
	d.y += 3
	d.rule(0.6, accent)
	d.y += 6
}

// A block is a small heading over a name and some text.
type block struct{ heading, name, body string }

func (d *document) columns(blocks ...block) {
	width := (pageWidth + gutter) / float64(len(blocks))
	var cells []cell
	for i, b := range blocks {
		inner := width - gutter
		lines := slices.Concat(
			d.wrap(labelStyle, inner, strings.ToUpper(b.heading)),
			d.wrap(strongStyle, inner, b.name),
			d.wrap(bodyStyle, inner, b.body),
		)
		cells = append(cells, cell{margin + float64(i)*width, inner, "L", lines})
	}
	d.row(false, cells...)
	d.y += 6
}

// callout prints a shaded box with a label, an amount and some text.
func (d *document) callout(label, amount, text string) {
	const padding = 4.0
	const x, width = margin + padding, pageWidth - 2*padding
	d.makeRoom(30)
	d.shade(padding)
	d.y += padding
	d.row(true,
		cell{x, width, "L", d.wrap(sectionStyle, width, label)},
		cell{x, width, "R", d.wrap(amountStyle, width, amount)},
	)
	d.row(true, cell{x, width, "L", d.wrap(bodyStyle, width, text)})
	d.shade(padding)
	d.y += padding + 7
}

// table sets rows of a label, a detail and an amount. Its headings come again on each new page.
func (d *document) table(heading string, labelWidth float64, headings [3]string, rows [][3]string, total [3]string) {
	const padding = 0.8
	cellsOf := func(texts [3]string, styles ...style) []cell {
		detailWidth := pageWidth - labelWidth - amountWidth
		return []cell{
			{margin, labelWidth, "L", d.wrap(styles[0], labelWidth, texts[0])},
			{margin + labelWidth, detailWidth, "L", d.wrap(styles[1], detailWidth, texts[1])},
			{margin + pageWidth - amountWidth, amountWidth, "R", d.wrap(styles[2], amountWidth, texts[2])},
		}
	}
	ruledRow := func(cells []cell, thickness float64, colour [3]int) {
		d.y += padding
		d.row(false, cells...)
		d.y += padding
		d.rule(thickness, colour)
	}
	head := func(heading string) {
		d.paragraph(sectionStyle, heading)
		ruledRow(cellsOf(headings, labelStyle, labelStyle, labelStyle), 0.3, faint)
	}

	d.makeRoom(28)
	head(heading)
	for i, texts := range rows {
		cells := cellsOf(texts, bodyStyle, detailStyle, bodyStyle)
		lines := max(len(cells[0].lines), len(cells[1].lines))
		if i == len(rows)-1 {
			lines += 2 // the total stays with the last row
		}
		if d.makeRoom(float64(lines)*bodyStyle.leading() + 2*padding) {
			head(heading + ", continued")
		}
		ruledRow(cells, 0.1, hairline)
	}
	d.rule(0.3, faint)
	d.y += padding
	d.row(false, cellsOf(total, strongStyle, strongStyle, strongStyle)...)
	d.y += 7
}

func (d *document) notes(notes []string) {
	d.makeRoom(float64(len(notes)+2) * smallStyle.leading())
	d.paragraph(labelStyle, "NOTES")
	for _, note := range notes {
		d.paragraph(smallStyle, note)
	}
}

// footers numbers the pages, once their count is known.
func (d *document) footers(text string) {
	pages := d.pdf.PageCount()
	lines := d.wrap(smallStyle, pageWidth-amountWidth, text)
	text = lines[0].text
	if len(lines) > 1 {
		text += "…"
	}
	for page := 1; page <= pages; page++ {
		d.pdf.SetPage(page)
		// fpdf omits a font that it believes is already set, though on another page. Switching away and back forces it.
		d.setStyle(labelStyle)
		d.setStyle(smallStyle)
		d.pdf.SetXY(margin, pageBottom+8)
		d.pdf.CellFormat(pageWidth-amountWidth, smallStyle.leading(), text, "", 0, "L", false, 0, "")
		position := fmt.Sprintf("Page %d of %d", page, pages)
		d.pdf.CellFormat(amountWidth, smallStyle.leading(), position, "", 0, "R", false, 0, "")
	}
}
