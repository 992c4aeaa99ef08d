package reconcile

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

// A key says what an amount is for. A part that is blank or zero was not given.
type key struct {
	Day         market.Day
	Participant string
	Charge      string // ours; several, joined by +, where one code stands for them all
	Stage       market.Stage
	Product     market.Product
	Resource    string
	Start, End  time.Time
}

// An entry is a row of the statement or a line of ours, with our charge's name and our sign.
type entry struct {
	key
	amount decimal.Decimal

	hasMWh    bool
	mwh       exact.Fraction // positive if bought
	unrounded exact.Fraction // mwh × price; or the amount, if either is unknown

	// Exactly one of these is set.
	row  *statementRow
	line *ledger.Line
}

func (e entry) isRow() bool { return e.row != nil }

// ledgerEntries returns our lines, of every version, for the statement's days and participants.
func (r *Result) ledgerEntries(ctx context.Context, codes *codeTable) ([]entry, error) {
	var entries []entry
	for _, day := range r.days {
		period := ledger.Period{First: day, Last: day}
		if len(r.books.Settled(period)) == 0 {
			r.warn("%s is on the statement, but has not been settled in the ledger", day)
		}
		for _, participant := range r.participants {
			for line, err := range r.books.Lines(ctx, ledger.Filter{Period: period, Participant: participant}) {
				if err != nil {
					return nil, err
				}
				if r.Stage == "" || line.Interval.Stage == r.Stage {
					entries = append(entries, lineEntry(&line, codes))
				}
			}
		}
	}
	return entries, nil
}

// lineEntry turns one of our lines into an entry. A share of a pool has no MWh, as it is not a quantity × a price.
func lineEntry(l *ledger.Line, codes *codeTable) entry {
	e := entry{
		key: key{
			Day:         l.Day,
			Participant: l.Participant,
			Charge:      codes.groupName(l.Charge),
			Stage:       l.Interval.Stage,
			Product:     l.Product,
			Resource:    l.Resource,
			Start:       l.Interval.Start,
			End:         l.Interval.End(),
		},
		amount:    l.Amount,
		hasMWh:    l.Share == nil && !l.Quantity.IsZero(),
		unrounded: exact.Of(l.Amount),
		line:      l,
	}
	if e.hasMWh {
		e.mwh = l.Quantity.Mul(hours(l.Interval.Length))
		e.unrounded = e.mwh.Mul(exact.Of(l.Price))
	}
	return e
}

// statementEntries returns the rows that are to be compared, as entries. It sets aside in r those that are omitted or
// ignored, and records the days and participants that the statement covers.
func (r *Result) statementEntries(rows []statementRow, codes *codeTable) []entry {
	var entries []entry
	days := map[market.Day]bool{}
	participants := map[string]bool{}
	warnedCodes := map[string]bool{}
	for i := range rows {
		row := &rows[i]
		mapping, isKnown := codes.lookUp(row.Charge)
		e := r.rowEntry(row, mapping)
		if scope := r.otherScope(e); scope != "" {
			r.omittedRows = append(r.omittedRows, omittedRow{entry: e, scope: scope})
			continue
		}

		if isKnown {
			e.Charge = codes.groupName(mapping.charge)
		} else if !warnedCodes[row.Charge] {
			warnedCodes[row.Charge] = true
			r.warn("%s, row %d: %s is none of our charges: say what it is, or ignore it, in the table of --charges",
				r.Statement, row.number, table.Quote(row.Charge))
		}

		days[row.Day] = true
		participants[row.Participant] = true
		if mapping.charge == ignore {
			r.ignoredRows = append(r.ignoredRows, e)
		} else {
			entries = append(entries, e)
		}
	}
	r.days = slices.Sorted(maps.Keys(days))
	r.participants = slices.Sorted(maps.Keys(participants))

	inferEnds(entries)
	for i := range entries {
		entries[i].inferMWh(r.books.Currency.Digits())
	}
	return entries
}

// rowEntry turns a row into an entry with our sign. A blank stage or product is the one that its code stands for,
// and a stage that is still blank is the one that was asked for.
func (r *Result) rowEntry(row *statementRow, mapping codeMapping) entry {
	e := entry{key: row.key, amount: row.amount, row: row}
	e.Stage = cmp.Or(row.Stage, mapping.stage, r.Stage)
	e.Product = cmp.Or(row.Product, mapping.product)
	if mapping.reversed {
		e.amount = e.amount.Neg()
	}
	return e
}

// unknownLength is the length of an interval that cannot be inferred. It is just enough for the row to be matched with
// our line that contains its start.
const unknownLength = time.Second

// inferEnds gives an end to each row that has only a start. Its length is the longest of 60, 30, 15 and 5 minutes
// such that every start in its stage is a multiple of it past the hour.
func inferEnds(entries []entry) {
	candidates := map[market.Stage][]time.Duration{} // the lengths that fit so far, longest first
	for _, e := range entries {
		lengths := candidates[e.Stage]
		if lengths == nil {
			lengths = []time.Duration{time.Hour, 30 * time.Minute, 15 * time.Minute, 5 * time.Minute, unknownLength}
		}
		_, minute, second := e.Start.Clock()
		pastTheHour := time.Duration(minute*60+second) * time.Second
		for pastTheHour%lengths[0] != 0 {
			lengths = lengths[1:]
		}
		candidates[e.Stage] = lengths
	}

	for i := range entries {
		e := &entries[i]
		if !e.Start.IsZero() && e.End.IsZero() {
			e.End = e.Start.Add(candidates[e.Stage][0])
		}
	}
}

// inferMWh sets a row's MWh, where they can be known, and its unrounded amount. Operators differ on the sign of a
// quantity, so the MWh take the sign that makes MWh × price agree with the amount.
// With an amount of zero, they keep the sign of the quantity.
func (e *entry) inferMWh(digits int32) {
	e.unrounded = exact.Of(e.amount)
	mwh, ok := e.absoluteMWh(digits)
	if !ok {
		return
	}

	price := exact.Of(e.row.price.Decimal)
	sign := e.amount.Sign() * cmp.Or(price.Sign(), 1)
	if sign == 0 {
		sign = e.row.quantity.Decimal.Sign()
	}
	e.mwh = mwh.Mul(exact.Int(int64(sign)))
	e.hasMWh = true
	if e.row.price.Valid {
		e.unrounded = e.mwh.Mul(price)
	}
}

// absoluteMWh returns a row's quantity in MWh, without its sign. It reports false if there is no quantity, or no way
// to convert it.
func (e *entry) absoluteMWh(digits int32) (exact.Fraction, bool) {
	if !e.row.quantity.Valid {
		return exact.Fraction{}, false
	}
	quantity := exact.Of(e.row.quantity.Decimal).Abs()
	length := e.End.Sub(e.Start) // zero for a row that has no start
	hasLength := length > unknownLength

	switch e.row.quantityColumn {
	case "mw":
		return quantity.Mul(hours(length)), hasLength
	case "quantity":
		if !e.row.price.Valid {
			// Nothing tells MW from MWh. But for an hour they are equal, and a whole day's quantity is taken as MWh.
			return quantity, length == 0 || length == time.Hour
		}
		// The quantity is in MW if that explains the amount better than MWh does.
		ifMW := quantity.Mul(hours(length))
		if hasLength && e.amountError(ifMW, digits).Cmp(e.amountError(quantity, digits)) < 0 {
			return ifMW, true
		}
	}
	return quantity, true
}

// amountError returns how far mwh × the row's price, once rounded, is from the row's amount. Signs do not count.
func (e *entry) amountError(mwh exact.Fraction, digits int32) exact.Fraction {
	computed := mwh.Mul(exact.Of(e.row.price.Decimal)).Abs().Round(digits)
	return computed.Sub(exact.Of(e.amount).Abs()).Abs()
}

func hours(length time.Duration) exact.Fraction { return exact.Ratio(int64(length/time.Second), 3600) }
