package table

import (
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// A Unit is what a column's numbers count. The units are bits, as a column may take either of two.
type Unit uint16

// The units. Money and Price are in the style's currency.
const (
	MW Unit = 1 << iota
	MWh
	Mvar
	MWPerMinute
	MWPerHour
	Money
	Price // for each MWh, or each MW for an hour
	PerUnit
	Degrees
	Minutes
	Seconds
)

var unitNames = map[Unit]string{
	MW: "MW", MWh: "MWh", MW | MWh: "MW or MWh", Mvar: "Mvar", MWPerMinute: "MW a minute", MWPerHour: "MW an hour",
	PerUnit: "per unit", Degrees: "degrees", Minutes: "minutes", Seconds: "seconds",
}

// unitsByName gives the unit of a column by its name, or by the last word of it.
var unitsByName = map[string]Unit{
	"mw": MW, "mwh": MWh, "quantity": MW | MWh, "mvar": Mvar, "amount": Money, "cost": Money, "price": Price,
	"deg": Degrees, "minutes": Minutes, "seconds": Seconds,
}

// In states the column's unit, where its name does not.
func (f *Field) In(unit Unit) *Field {
	f.unit = unit
	return f
}

// unitAs returns the field's unit when it goes by one of its names.
func (f *Field) unitAs(name string) Unit {
	if f.unit != 0 {
		return f.unit
	}
	return unitsByName[name[strings.LastIndexByte(name, '_')+1:]]
}

// A statedUnit is a unit as a file gives it.
type statedUnit struct {
	text     string
	kind     Unit   // the Units that measure the same quantity: MWh for both "kWh" and "MWh"
	equals   Unit   // the Units that it is, currency aside: MWh for "MWh", and none for "kWh"
	currency string // a sign or a code, if it has one
}

// A unitFamily is the units that measure one quantity.
type unitFamily struct {
	pattern *regexp.Regexp // matches every spelling, after unitSpelling has shortened it
	kind    Unit
	native  map[string]Unit // the spellings that need no conversion
}

var unitFamilies = []unitFamily{
	{regexp.MustCompile(`^[kmgt]?(w|va)$`), MW, map[string]Unit{"mw": MW}},
	{regexp.MustCompile(`^([kmgt]?(w|va)h|[kmg]j|mmbtu|therms?)$`), MWh, map[string]Unit{"mwh": MWh}},
	{regexp.MustCompile(`^[kmg]?varh?$`), Mvar, map[string]Unit{"mvar": Mvar}},
	{regexp.MustCompile(`^([kmg]?w|%)/\d*(h|min|s)$`), MWPerMinute | MWPerHour,
		map[string]Unit{"mw/min": MWPerMinute, "mw/h": MWPerHour}},
	{regexp.MustCompile(`^(pu|/unit|%|/cent|pct|ohms?|ω)$`), PerUnit, map[string]Unit{"pu": PerUnit, "/unit": PerUnit}},
	{regexp.MustCompile(`^(deg|°|rad)$`), Degrees, map[string]Unit{"deg": Degrees, "°": Degrees}},
	{regexp.MustCompile(`^(h|min|s)$`), Minutes | Seconds, map[string]Unit{"min": Minutes, "s": Seconds}},
}

var unitSpelling = strings.NewReplacer(
	"kilo", "k", "mega", "m", "giga", "g", "watts", "w", "watt", "w", "hours", "h", "hour", "h", "hrs", "h", "hr", "h",
	"minutes", "min", "minute", "min", "mins", "min", "seconds", "s", "second", "s", "sec", "s",
	"degrees", "deg", "radians", "rad", "per", "/",
	" ", "", "_", "", "-", "", ".", "", "·", "", "*", "", "'", "", "(", "", ")", "", "[", "", "]", "", ",", "",
)

var (
	// moneyScales match what makes a multiple or a part of a currency, after it or before it.
	moneyScales = []*regexp.Regexp{
		regexp.MustCompile(`(thousands?|millions?|cents?|pence|ct|c|¢|k|mn?|000s?)$`),
		regexp.MustCompile(`^((thousands?|millions?)(of)?|k|m|c|p|000s?)`),
	}
	moneyDivisor = regexp.MustCompile(`^([kmgt]?w|h$)`)
)

// parseUnit reads a text that is a unit and nothing else, such as kWh, EUR or $/MWh.
func parseUnit(text string) (statedUnit, bool) {
	const longest = 40
	if text == "" || len(text) > longest {
		return statedUnit{}, false
	}
	lower := strings.ToLower(norm.NFKC.String(text))
	spelling := unitSpelling.Replace(lower)
	for _, family := range unitFamilies {
		if family.pattern.MatchString(spelling) {
			return statedUnit{text: text, kind: family.kind, equals: family.native[spelling]}, true
		}
	}

	// What is left can only be money, or money for each unit of power, energy or time.
	money, divisor, isRate := strings.Cut(spelling, "/")
	if spelling == "" || isRate && !moneyDivisor.MatchString(divisor) {
		return statedUnit{}, false
	}
	u := statedUnit{text: text, kind: Money | Price}
	var isWhole bool
	u.currency, isWhole = parseCurrency(money)
	if isWhole || money == "" {
		if slices.Contains([]string{"", "h", "mw", "mwh", "mw/h"}, divisor) {
			u.equals = u.kind
		}
		return u, true
	}

	// A multiple or a part of a currency, such as k$ or cents, is a unit that equals none of ours.
	for _, scale := range moneyScales {
		rest := scale.ReplaceAllString(money, "")
		if _, isCurrency := parseCurrency(rest); isCurrency || rest == "" && (isRate || len(money) > 1) {
			return u, true
		}
	}
	return statedUnit{}, false
}

// is reports whether the stated unit is the given one, in the style's currency.
func (u statedUnit) is(unit Unit, style Style) bool {
	return u.equals&unit != 0 && currencyFits(u.currency, style.Currency)
}

// unitConflict words the refusal of a unit that is not that of the column with the given name.
func (f *Field) unitConflict(stated statedUnit, name string) string {
	wanted := unitNames[f.unitAs(name)]
	if f.unitAs(name)&(Money|Price) != 0 {
		wanted = "whole units of the market's currency"
		if code := f.reader.style.Currency; code != "" {
			wanted = "the currency " + code
		}
	}
	if f.unitAs(name) == Price {
		wanted += " for each MWh"
	}
	return "says " + Quote(stated.text) + ", but " + name + " must be in " + wanted + ": convert the numbers"
}

// conflictInRow checks a unit against the fields that it may describe in the current row.
// It returns why it fits none of them, or nothing.
func (r *Reader) conflictInRow(stated statedUnit, fields []*Field) string {
	var mismatched *Field
	for _, f := range fields {
		unit := f.unitAs(f.name)
		switch {
		case f.Blank() || unit&stated.kind == 0:
		case stated.is(unit, r.style):
			return ""
		case mismatched == nil:
			mismatched = f
		}
	}
	if mismatched != nil {
		return mismatched.unitConflict(stated, mismatched.name)
	}
	if stated.kind&(MW|MWh|Mvar) == 0 {
		return ""
	}

	// No field measures the same quantity. So the unit gives power for a column of energy or the reverse, which
	// agree only over one hour, or it says what a price is for.
	isMega := stated.equals&(MW|MWh) != 0
	length := r.rowLength()
	isNotHourly := length != 0 && length.Hours() != 1
	for _, f := range fields {
		unit := f.unitAs(f.name)
		differs := unit&(MW|MWh) != 0 && (!isMega || isNotHourly) || unit == Price && !isMega
		if differs && !f.Blank() {
			return f.unitConflict(stated, f.name)
		}
	}
	return ""
}

// checkShownUnit checks a number's currency sign, or the unit in its cell's format, against its column.
func (f *Field) checkShownUnit(text string) {
	stated, ok := f.reader.unitIn(text)
	unit := f.unitAs(f.name)
	switch {
	case !ok || f.Exact() || unit == 0:
	case stated.kind&Money != 0 && unit&stated.kind == 0:
		f.reader.warnOnce(f.name, "is written as money, but is read as "+unitNames[unit]+": check the column")
	default:
		if conflict := f.reader.conflictInRow(stated, []*Field{f}); conflict != "" {
			f.Refuse(conflict)
		}
	}
}

// unitIn is parseUnit with a cache, since cells repeat.
func (r *Reader) unitIn(cell string) (statedUnit, bool) {
	if cell == "" {
		return statedUnit{}, false
	}
	stated, seen := r.units.get(cell)
	if !seen {
		if parsed, ok := parseUnit(cell); ok {
			stated = parsed
		}
		r.units.put(cell, stated)
	}
	return stated, stated.kind != 0
}
