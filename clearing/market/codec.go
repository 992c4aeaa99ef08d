package market

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/table"
)

// A codec says how one type of value is read from a cell, written to one, and sorted.
// Ledgers hash what format writes, so that must never change.
type codec[V any] struct {
	kind    table.Kind
	parse   func(*table.Field) V // of a cell that is not blank
	format  func(V) string
	compare func(V, V) int
	blank   V // what a blank cell means
}

// withDefault returns a copy of the codec that reads a blank cell as the given value.
func (c codec[V]) withDefault(blank V) codec[V] {
	c.blank = blank
	return c
}

// requiring returns a copy of the codec that refuses a value that is not valid, with otherwise as the cause.
// Stored tables are not checked again.
func (c codec[V]) requiring(valid func(V) bool, otherwise string) codec[V] {
	parse := c.parse
	c.parse = func(f *table.Field) V {
		value := parse(f)
		if !f.Failed() && !f.Exact() && !valid(value) {
			f.Refuse(otherwise)
		}
		return value
	}
	return c
}

// normalised returns a copy of the codec that normalises each value that it reads or writes,
// so that values with the same meaning are stored alike.
func (c codec[V]) normalised(normalise func(V) V) codec[V] {
	parse := c.parse
	format := c.format
	c.parse = func(f *table.Field) V { return normalise(parse(f)) }
	c.format = func(value V) string { return format(normalise(value)) }
	return c
}

func (c codec[V]) read(f *table.Field) V {
	if f.Blank() {
		return c.blank
	}
	return c.parse(f)
}

func textual[V ~string](parse func(*table.Field) V) codec[V] {
	return codec[V]{
		kind:    table.Text,
		parse:   parse,
		format:  func(v V) string { return string(v) },
		compare: cmp.Compare[V],
	}
}

func numeric[V any](parse func(*table.Field) V, format func(V) string, compare func(V, V) int) codec[V] {
	return codec[V]{kind: table.Number, parse: parse, format: format, compare: compare}
}

func keyword[V ~string](choices ...V) codec[V] {
	return textual(func(f *table.Field) V { return table.Keyword(f, choices...) })
}

// boolKeyword returns the codec of a choice between two keywords. The first means false, and is the default.
func boolKeyword(no, yes string) codec[bool] {
	format := func(v bool) string {
		if v {
			return yes
		}
		return no
	}
	return codec[bool]{
		parse:   func(f *table.Field) bool { return table.Keyword(f, no, yes) == yes },
		format:  format,
		compare: func(a, b bool) int { return cmp.Compare(format(a), format(b)) },
	}
}

const cannotBeNegative = "cannot be negative"

// The codecs of names and keywords.
var (
	asText    = textual((*table.Field).Text)
	asRegion  = asText.normalised(regionNamed)
	asProduct = textual(func(f *table.Field) Product { return productNamed(f.Text()) })
	asReserve = asProduct.requiring(func(p Product) bool { return p != Energy }, "is not a reserve")
	asMetBy   = reserveList("+").normalised(sortedProducts)
	asStage   = textual(parseStage)
)

// The codecs of days, times and lengths of time.
var (
	asDay = codec[Day]{
		kind:    table.Day,
		parse:   func(f *table.Field) Day { return Day(f.Day()) },
		format:  func(d Day) string { return string(d) },
		compare: cmp.Compare[Day],
	}
	asTime = codec[time.Time]{
		kind:    table.Time,
		parse:   (*table.Field).Time,
		format:  formatUTC,
		compare: time.Time.Compare,
	}
	asLength = numeric(parseLength, formatSeconds, cmp.Compare[time.Duration])
)

// The codecs of numbers. Those named Null, and the shares, read a blank cell as null and not as zero.
var (
	asDecimal     = numeric((*table.Field).Decimal, exact.Text, decimal.Decimal.Cmp)
	asNonNegative = asDecimal.requiring(func(d decimal.Decimal) bool { return d.Sign() >= 0 }, cannotBeNegative)

	asNull            = numeric((*table.Field).NullDecimal, formatNull, compareNull)
	asNullNonNegative = asNull.requiring(isNullOrNonNegative, cannotBeNegative)
	asNullIfZero      = asNull.normalised(nullIf(decimal.Zero))

	asShare    = numeric((*table.Field).Share, formatNull, compareNull).requiring(isShare, "must be from 0 to 1")
	asSecurity = asShare.normalised(nullIf(one))

	asFloat            = numeric((*table.Field).Float, formatFloat, cmp.Compare[float64])
	asNonNegativeFloat = asFloat.requiring(func(v float64) bool { return v >= 0 }, cannotBeNegative)
	asPositiveFloat    = asFloat.requiring(func(v float64) bool { return v > 0 }, "must be above zero")
)

var one = decimal.NewFromInt(1)

func isNullOrNonNegative(d decimal.NullDecimal) bool { return d.Decimal.Sign() >= 0 }

func isShare(d decimal.NullDecimal) bool {
	return d.Decimal.Sign() >= 0 && d.Decimal.LessThanOrEqual(one)
}

func sortedProducts(products []Product) []Product { return slices.Sorted(slices.Values(products)) }

// nullIf returns a function that turns a column's default value into null, which means the same.
func nullIf(fallback decimal.Decimal) func(decimal.NullDecimal) decimal.NullDecimal {
	return func(d decimal.NullDecimal) decimal.NullDecimal {
		if !d.Valid || d.Decimal.Equal(fallback) {
			return decimal.NullDecimal{}
		}
		return d
	}
}

// regionNamed takes the built-in region's name in any case, and any other name as it is.
func regionNamed(name string) string {
	if strings.EqualFold(name, System) {
		return System
	}
	return name
}

var standardProducts = []Product{Energy, RegUp, RegDown, Spin, NonSpin}

// productNamed takes a standard product in any case or spacing, and any other name as it is.
func productNamed(name string) Product {
	if slices.Contains(standardProducts, Product(name)) {
		return Product(name)
	}
	key := table.Key(name)
	for _, p := range standardProducts {
		if key == table.Key(string(p)) {
			return p
		}
	}
	return Product(name)
}

// reserveList is the codec of reserves joined by a separator.
func reserveList(separator string) codec[[]Product] {
	parse := func(f *table.Field) []Product {
		var list []Product
		for name := range strings.SplitSeq(f.Text(), separator) {
			p := productNamed(strings.TrimSpace(name))
			if p == "" || p == Energy || slices.Contains(list, p) {
				f.Refuse(fmt.Sprintf("must name reserves, each once, as in spin%snon_spin", separator))
				return nil
			}
			list = append(list, p)
		}
		return list
	}
	format := func(list []Product) string {
		names := make([]string, len(list))
		for i, p := range list {
			names[i] = string(p)
		}
		return strings.Join(names, separator)
	}
	return codec[[]Product]{parse: parse, format: format, compare: slices.Compare[[]Product]}
}

func parseStage(f *table.Field) Stage {
	stage := table.Keyword(f, DayAhead, HourAhead, RealTime, "day-ahead", "hour-ahead", "real-time")
	switch stage {
	case "day-ahead":
		return DayAhead
	case "hour-ahead":
		return HourAhead
	case "real-time":
		return RealTime
	default:
		return stage
	}
}

// maxLengthDays bounds an interval, a reading, and the span of a dated row.
const maxLengthDays = 3660

// parseLength reads the column minutes or the column seconds.
func parseLength(f *table.Field) time.Duration {
	length := f.Decimal()
	unit := int64(1)
	if f.Name() == "minutes" {
		unit = 60
	}

	// A plain integer, the usual case, is spared the slower decimal arithmetic.
	if length.Exponent() != 0 {
		length = length.Mul(decimal.NewFromInt(unit))
		unit = 1
		if !length.IsInteger() {
			f.Refuse("is not a whole number of seconds")
			return 0
		}
		length = length.Truncate(0)
	}
	switch {
	case length.Sign() <= 0:
		f.Refuse("must be above zero")
	case length.NumDigits() > 12 || length.CoefficientInt64()*unit > maxLengthDays*24*60*60:
		f.Refuse(fmt.Sprintf("is longer than the limit of %d days", maxLengthDays))
	default:
		return time.Duration(length.CoefficientInt64()*unit) * time.Second
	}
	return 0
}

func formatSeconds(length time.Duration) string {
	if length == 0 {
		return ""
	}
	return strconv.FormatInt(int64(length/time.Second), 10)
}

// formatUTC writes a time in UTC, so that a later change to a zone's rules cannot alter a stored time.
func formatUTC(t time.Time) string {
	if t.IsZero() {
		return ""
	}
	return t.UTC().Format(time.RFC3339)
}

// formatFloat gives the fewest digits that read back the same. Infinity, which stands for no limit, is blank.
func formatFloat(v float64) string {
	size := math.Abs(v)
	switch {
	case size == 0:
		return "0"
	case math.IsInf(v, 0):
		return ""
	case size < 1e-9 || size >= 1e15:
		return strconv.FormatFloat(v, 'e', -1, 64)
	}
	return strconv.FormatFloat(v, 'f', -1, 64)
}

func formatNull(d decimal.NullDecimal) string {
	if !d.Valid {
		return ""
	}
	return exact.Text(d.Decimal)
}

// compareNull puts null first.
func compareNull(a, b decimal.NullDecimal) int {
	switch {
	case a.Valid && b.Valid:
		return a.Decimal.Cmp(b.Decimal)
	case a.Valid:
		return 1
	case b.Valid:
		return -1
	}
	return 0
}
