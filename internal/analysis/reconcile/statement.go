package reconcile

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/table"
)

// A statementRow is a row as the operator gave it. Its Charge is the operator's code.
type statementRow struct {
	key
	number          int
	amount          decimal.Decimal
	quantity, price decimal.NullDecimal
	unit            string // the heading of its quantity
}

func (r *Result) readStatement(known []string) ([]statementRow, table.Faults) {
	in := table.NewReader(table.File(r.Statement), r.Style)
	day, charge, amount := in.Required("day"), in.Required("charge", "code"), in.Required("amount").Numeric()
	participant, resource, stage, product := in.Optional("participant"), in.Optional("resource"), in.Optional("stage"), in.Optional("product")
	start, length := in.Optional("start"), in.Optional("minutes", "seconds")
	quantity, price := in.Optional("quantity", "mwh", "mw").Numeric(), in.Optional("price").Numeric()
	for _, f := range []*table.Field{charge, participant, resource, stage, product, start} {
		f.Key()
	}
	var rows []statementRow
	for number := range in.Rows() {
		row := statementRow{
			key:    key{market.Day(day.Day()), participant.Text(), charge.Text(), readStage(stage), readProduct(product), resource.Text(), start.TimeOn(day.Day()), time.Time{}},
			number: number, amount: amount.Decimal(), quantity: quantity.NullDecimal(), price: price.NullDecimal(), unit: quantity.Name(),
		}
		if !start.Blank() && !start.Failed() && !day.Failed() && market.DayOf(row.Start) != row.Day {
			start.Refuse(fmt.Sprintf("is not on the day %s in %s: give the start of the interval, not its end", row.Day, r.books.Zone))
		}
		if !start.Blank() && !length.Blank() {
			row.End = row.Start.Add(readLength(length))
		}
		if row.Participant = cmp.Or(row.Participant, r.Participant); row.Participant == "" && len(known) == 1 {
			row.Participant = known[0]
		}
		switch {
		case row.Participant == "":
			in.Fault(number, "participant", fmt.Sprintf("the ledger has %d participants: say whose statement this is with --participant", len(known)))
			return nil, in.Faults()
		case !slices.Contains(known, row.Participant):
			participant.Refuse("is not a participant in the ledger" + table.Suggest(row.Participant, slices.Values(known)))
		default:
			rows = append(rows, row)
		}
	}
	r.unread = in.ExtraColumns()
	r.warnOf(in)
	return rows, in.Faults()
}

// readLength rounds to the second, since 88 seconds cannot be written exactly in minutes.
func readLength(f *table.Field) time.Duration {
	seconds := f.Decimal()
	if f.Name() == "minutes" {
		seconds = seconds.Mul(decimal.NewFromInt(60))
	}
	if seconds = seconds.Round(0); seconds.Sign() <= 0 || seconds.GreaterThan(decimal.NewFromInt(25*3600)) {
		f.Refuse("must be above zero, and no longer than a day")
		return 0
	}
	return time.Duration(seconds.IntPart()) * time.Second
}

// translate puts the statement's rows in our terms, and notes its days and participants.
func (r *Result) translate(rows []statementRow, codes *codes) []entry {
	var entries []entry
	days, participants, unknown := map[market.Day]bool{}, map[string]bool{}, map[string]bool{}
	for i := range rows {
		row := &rows[i]
		m, known := codes.meaning(row.Charge)
		e := entry{key: row.key, amount: row.amount, row: row}
		e.Stage, e.Product = cmp.Or(row.Stage, m.stage, r.Stage), cmp.Or(row.Product, m.product)
		if m.reversed {
			e.amount = e.amount.Neg()
		}
		if whose := r.outOfScope(e); whose != "" {
			r.omitted = append(r.omitted, omission{e, whose})
			continue
		}
		if known {
			e.Charge = codes.group(m.charge)
		} else if !unknown[row.Charge] {
			unknown[row.Charge] = true
			r.warn("%s, row %d: %s is none of our charges: say what it is, or ignore it, in the table of --charges", r.Statement, row.number, table.Quote(row.Charge))
		}
		days[row.Day] = true
		participants[row.Participant] = true
		if m.charge == ignore {
			r.ignored = append(r.ignored, e)
			continue
		}
		entries = append(entries, e)
	}
	r.days, r.participants = slices.Sorted(maps.Keys(days)), slices.Sorted(maps.Keys(participants))
	fillEnds(entries)
	for i := range entries {
		entries[i].measure(r.books.Currency.Digits())
	}
	return entries
}

// outOfScope says whose row it is, if it is for another participant or stage than was asked for.
func (r *Result) outOfScope(e entry) string {
	switch {
	case r.Participant != "" && e.Participant != r.Participant:
		return "the participant " + table.Quote(e.Participant)
	case r.Stage != "" && e.Stage != r.Stage:
		return "the stage " + string(e.Stage)
	}
	return ""
}

// fillEnds gives a length to rows that have only a start: the longest on whose marks all those of their stage fall.
func fillEnds(entries []entry) {
	lengths := map[market.Stage][]time.Duration{}
	for _, e := range entries {
		if lengths[e.Stage] == nil {
			lengths[e.Stage] = []time.Duration{time.Hour, 30 * time.Minute, 15 * time.Minute, 5 * time.Minute, time.Second}
		}
		_, minute, second := e.Start.Clock()
		for (time.Duration(minute*60+second)*time.Second)%lengths[e.Stage][0] != 0 {
			lengths[e.Stage] = lengths[e.Stage][1:]
		}
	}
	for i := range entries {
		if e := &entries[i]; !e.Start.IsZero() && e.End.IsZero() {
			e.End = e.Start.Add(lengths[e.Stage][0])
		}
	}
}

// measure finds a row's MWh and unrounded value. Operators differ on the sign of a
// quantity, so it is given the one that makes quantity × price agree with the amount.
func (e *entry) measure(digits int32) {
	amount, row := exact.Of(e.amount), e.row
	e.value = amount
	if !row.quantity.Valid {
		return
	}
	size, price := exact.Of(row.quantity.Decimal).Abs(), exact.Of(row.price.Decimal)
	length := e.End.Sub(e.Start)
	isMW := row.unit == "mw"
	if row.unit == "quantity" && row.price.Valid && length > time.Second {
		miss := func(mwh exact.Fraction) exact.Fraction {
			return mwh.Mul(price).Abs().Round(digits).Sub(amount.Abs()).Abs()
		}
		isMW = miss(size.Mul(hours(length))).Cmp(miss(size)) < 0
	}
	switch {
	case isMW && length <= time.Second, row.unit == "quantity" && !row.price.Valid && length != 0 && length != time.Hour:
		return // the length is not known, or nothing tells MW from MWh
	case isMW:
		size = size.Mul(hours(length))
	}
	sign := amount.Sign() * cmp.Or(price.Sign(), 1)
	e.mwh, e.measured = size.Mul(exact.Int(int64(cmp.Or(sign, row.quantity.Decimal.Sign())))), true
	if row.price.Valid {
		e.value = e.mwh.Mul(price)
	}
}
