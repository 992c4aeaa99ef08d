package table

import (
	"strings"
	"time"
)

// A spreadsheet that opens a file from another country converts the cells that make sense in
// its own notation, wrongly, and leaves the rest as text: 12/07/2026 becomes 7 December while
// 13/07/2026 stays, and 1,234 becomes 1234 while 1,5 stays. Only the column as a whole shows it.

// A conversion is the evidence, in one column of a sheet, that this has happened.
type conversion struct {
	swappable bool // some date cell would be another date with its day and month swapped
	dateTyped bool // some date rules a swap out: for example, a date cell whose day is above 12
	thousands bool // some number cell has four characters or more, as a misread 1,234 has
	fraction  bool // some number cell is not whole
}

// observe adds the evidence of one cell.
func (c *conversion) observe(cell string, kind cellKind) {
	switch kind {
	case dateCell:
		date := cell[:min(len(cell), len(time.DateOnly))]
		if day, err := time.Parse(time.DateOnly, date); err == nil {
			c.swappable = c.swappable || day.Day() != int(day.Month())
			c.dateTyped = c.dateTyped || day.Day() > 12
		}
	case numberCell:
		c.fraction = c.fraction || strings.Contains(cell, ".")
		c.thousands = c.thousands || len(strings.TrimPrefix(cell, "-")) > 3
	case textCell:
		date, _, ok := splitTimestamp(cell)
		c.dateTyped = c.dateTyped || ok && date.unordered() && orderShown(cell) == 0
	case brokenCell:
	}
}

// checkConvertedDates is called for a date that was left as text and has only one reading.
// It refuses the column if the date cells around it may have had their day and month swapped.
func (f *Field) checkConvertedDates() {
	if f.converted.swappable && !f.converted.dateTyped {
		f.refuseColumn("is text, among real dates that all fall on the 1st to the 12th: " +
			"a spreadsheet may have swapped their day and month. " +
			"Use the file that it was made from, or type the dates again")
	}
}

// checkConvertedNumbers is called for a number that was left as text, though a spreadsheet could hold it.
// It warns if the number cells around it may have had their decimal mark taken for a thousands separator.
func (f *Field) checkConvertedNumbers() {
	if f.reader.header.separator != 0 || len(f.cell) > spreadsheetDigits || !strings.ContainsAny(f.cell, ".,") {
		return
	}
	f.reader.scanNotations()
	if f.converted.thousands && !f.converted.fraction {
		f.reader.warnOnce(f.name, "is text with decimals, among real numbers that are all whole: "+
			"check that a spreadsheet has not taken 1,234 or 1.234 for thousands")
	}
}
