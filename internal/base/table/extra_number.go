package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// The extra columns that change what a number means.

var (
	unitWords     = wordSet("unit units uom unitofmeasure unitofmeasurement")
	currencyWords = wordSet("currency ccy curr cur")

	// ownUnitWords are the words allowed in a heading that gives the unit of the numbers that are read.
	// A heading with any other word, such as "fuel unit", gives the unit of something else.
	ownUnitWords = wordSet("unit units uom of measure measurement code energy power quantity qty volume usage " +
		"consumption value meter reading price amount cost mw mwh limit ramp bid")
	provenanceWords = wordSet("original source raw")

	// unmistakableUnit matches what counts as a unit under any heading. It leaves out what could be a name:
	// W may mean west, CT a combustion turbine, and ALL everything and not the Albanian lek.
	unmistakableUnit = regexp.MustCompile(`^(?:USD|EUR|GBP|CAD|AUD|NZD|CHF|JPY|CNY|INR)$|\p{Sc}|` +
		`(?i:(?:/|per )[kmg]w)|` +
		`^(?i:[kmg]?wh|[kg]w|[km]varh?|(?:thousands|millions)(?: of .+)?|cents|euros|dollars)$`)
)

// unitCheck refuses a unit or a currency that is not that of the row's numbers.
func unitCheck(c *extraColumn) func() {
	r := c.reader
	fields := slices.DeleteFunc(slices.Clone(r.fields), func(f *Field) bool {
		return !f.Present() || f.unitAs(f.positions[0].name) == 0
	})
	ofUnits := c.hasWord(unitWords)
	isOtherWord := func(word string) bool { return !ownUnitWords[word] }
	ofOthers := ofUnits && !unitWords[c.key] && slices.ContainsFunc(c.words, isOtherWord)
	if len(fields) == 0 || ofOthers || c.isRemark() && !c.hasWord(currencyWords) || c.hasWord(provenanceWords) {
		return nil
	}

	// A heading such as price_unit applies to one column only.
	isNamed := func(f *Field) bool { return slices.Contains(c.words, f.positions[0].name) }
	if i := slices.IndexFunc(fields, isNamed); i >= 0 {
		fields = fields[i : i+1]
	}
	isMoney := func(f *Field) bool { return f.unitAs(f.positions[0].name)&(Money|Price) != 0 }
	hasMoney := slices.ContainsFunc(fields, isMoney)
	ofCurrency := c.hasWord(currencyWords) && hasMoney
	c.understood = ofCurrency || unitWords[c.key]

	return func() {
		if c.cell == "" || c.cell == r.style.Currency || !ofUnits && !ofCurrency && !isUnmistakableUnit(c.cell) {
			return
		}
		stated, isUnit := r.unitIn(c.cell)
		isShortCode := stated.kind&(Money|Minutes) != 0 && len(c.cell) <= len("ALL")
		mayBeName := isShortCode && !ofCurrency && !isUnmistakableUnit(c.cell)
		switch {
		case isUnit && !mayBeName:
			if conflict := r.conflictInRow(stated, fields); conflict != "" {
				c.refuse(conflict)
			}
		case currencyWords[c.key] && hasMoney, !isUnit && (c.key == "uom" || strings.HasPrefix(c.key, "unitof")):
			c.refuse(
				Quote(c.cell) + " is no unit or currency that is known: write it as MWh or USD is written" + orNote,
			)
		case c.understood && r.firstTime("no unit in "+c.heading):
			r.warnIgnored(c.heading) // it may name generating units
		}
	}
}

// isUnmistakableUnit reports whether a cell, which must not be blank, is a unit whatever its column's heading.
func isUnmistakableUnit(cell string) bool {
	const longest = 24
	return len(cell) <= longest && (cell[0] < '0' || cell[0] > '9') && unmistakableUnit.MatchString(cell)
}

var (
	multiplierHeadings = wordSet("multiplier metermultiplier meterconstant scale scalefactor scalingfactor")

	// meterRatio matches the headings of a meter's constant, or the ratio of its current or voltage transformer.
	meterRatio = regexp.MustCompile(`^(?:(?:[cpv]t)+|(?:current|voltage)?transformer|meter|billing|register)?` +
		`(?:ratio|mult|multiplier|constant)$|^(?:[cpv]t|meter|multiplying|multiplication|conversion)factor$`)
)

// multiplierCheck refuses a multiplier other than 1, since the file does not say whether it has been applied.
func multiplierCheck(c *extraColumn) func() {
	energy := c.reader.field("mwh")
	ofReadings := energy != nil && energy.required
	if !multiplierHeadings[c.key] && (!ofReadings || !meterRatio.MatchString(c.key)) {
		return nil
	}
	return func() {
		one := numeral{digits: "1"}
		byPoint, byComma, _ := parseByEachMark(c.cell)
		primary, secondary, _ := strings.Cut(c.cell, ":") // as in 200:5; the two are also equal in a blank cell
		if primary != secondary && byPoint != one && byComma != one {
			c.refuse(Quote(c.cell) + " would not be applied: multiply the numbers by it and delete the column" + orNote)
		}
	}
}

// A direction is one of a pair of opposite words, such as debit and credit.
type direction struct {
	pair string // the pair's positive word
	sign int    // 1 for that word and its abbreviations, -1 for the opposite
}

var directions = map[string]direction{
	"debit": {"debit", 1}, "dr": {"debit", 1}, "dbit": {"debit", 1}, "d": {"debit", 1},
	"credit": {"debit", -1}, "cr": {"debit", -1}, "crdt": {"debit", -1}, "c": {"debit", -1}, "refund": {"debit", -1},
	"import": {"import", 1}, "export": {"import", -1}, "delivered": {"delivered", 1}, "received": {"delivered", -1},
	"buy": {"buy", 1}, "sell": {"buy", -1}, "in": {"in", 1}, "out": {"in", -1},
	"consumption": {"consumption", 1}, "generation": {"consumption", -1},
	"withdrawal": {"withdrawal", 1}, "injection": {"withdrawal", -1},
}

var directionHeadings = wordSet("direction side sign type flow channel dc cd drcr crdr " +
	"debitcredit creditdebit debitorcredit creditordebit cdtdbtind dr cr buysell indicator")

var debitSigns = map[int]string{
	1:  "positive for a debit and negative for a credit",
	-1: "negative for a debit and positive for a credit",
}

// directionCheck refuses opposite words, such as debit and credit, beside numbers of one sign: only the sign is read,
// so the two would be added up. Rows are compared within each resource, product and FTR, as each has its own signs.
func directionCheck(c *extraColumn) func() {
	r := c.reader
	var number *Field
	for _, name := range []string{"amount", "mwh", "mw"} {
		if f := r.field(name); number == nil && f != nil {
			number = f
		}
	}
	if number == nil || !c.hasWord(directionHeadings) {
		return nil
	}

	type subject struct{ pair, name string }
	type firstRow struct{ sign, row int }
	seen := map[subject]firstRow{}
	owners := []*Field{r.field("resource"), r.field("product"), r.field("ftr")}
	owners = slices.DeleteFunc(owners, func(f *Field) bool { return f == nil })
	return func() {
		d, isDirection := directions[Key(c.cell)]
		if !isDirection || len(c.cell) == 1 && c.key == "type" || number.Blank() || number.Failed() {
			return
		}
		if r.HoldsPayments && refundWords[Key(c.cell)] {
			return // it is a Reversal, whichever way the bank's debits go
		}
		sign := d.sign * number.Decimal().Sign()
		about := subject{pair: d.pair}
		for _, owner := range owners {
			about.name += owner.cell + "\x00"
		}
		switch first, ok := seen[about]; {
		case sign == 0:
		case r.DebitSign != 0 && d.pair == "debit":
			if sign != r.DebitSign {
				c.refuse(fmt.Sprintf("%s goes against the sign of %s, which is %s: correct the sign%s",
					Quote(c.cell), number.name, debitSigns[r.DebitSign], orNote))
			}
		case !ok:
			seen[about] = firstRow{sign, r.record.row}
		case first.sign != sign:
			c.refuse(fmt.Sprintf("%s and the sign of %s do not go together as in row %d, and only the sign is read: "+
				"make one direction negative%s", Quote(c.cell), number.name, first.row, orNote))
		}
	}
}
