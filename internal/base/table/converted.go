package table

import (
	"strings"
	"time"
)

// A spreadsheet that opens a file from another country converts the cells that make sense in
// its own notation, wrongly, and leaves the rest as text: 12/07/2026 becomes 7 December while
// 13/07/2026 stays, and 1,234 becomes 1234 while 1,5 stays. Only the column as a whole shows it.

// A conversion is what a sheet's column shows of that.
type conversion struct {
	swappable bool // a real date would be another with its day and month swapped
	dateTyped bool // a date is as no such conversion leaves it
	thousands bool // a real number is whole, and has four digits or more
	fraction  bool // a real number is not whole
}

func (c *conversion) note(cell string, kind cellKind) {
	switch kind {
	case dateCell:
		if day, err := time.Parse(time.DateOnly, cell[:min(len(cell), len(time.DateOnly))]); err == nil {
			c.swappable = c.swappable || day.Day() != int(day.Month())
			c.dateTyped = c.dateTyped || day.Day() > 12
		}
	case numberCell:
		c.fraction = c.fraction || strings.Contains(cell, ".")
		c.thousands = c.thousands || len(strings.TrimPrefix(cell, "-")) > 3
	case textCell:
		date, _, ok := splitStamp(cell)
		c.dateTyped = c.dateTyped || ok && date.unordered() && orderShown(cell) == 0
	case brokenCell:
	}
}

// checkConvertedDates is for a date, left as text, that has only one reading.
func (f *Field) checkConvertedDates() {
	if c := f.converted; c.swappable && !c.dateTyped {
		f.refuseColumn("is text, among real dates that all fall on the 1st to the 12th: a spreadsheet may have swapped their day and month. " +
			"Use the file that it was made from, or type the dates again")
	}
}

// checkConvertedNumbers is for a number that was left as text, though a spreadsheet could hold it.
func (f *Field) checkConvertedNumbers() {
	if f.reader.header.separator != 0 || len(f.cell) > spreadsheetDigits || !strings.ContainsAny(f.cell, ".,") {
		return
	}
	if f.reader.survey(); f.converted.thousands && !f.converted.fraction {
		f.reader.warnOnce(f.name, "is text with decimals, among real numbers that are all whole: check that a spreadsheet has not taken 1,234 or 1.234 for thousands")
	}
}
