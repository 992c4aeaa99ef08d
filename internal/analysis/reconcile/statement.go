package reconcile

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
)

// A statementRow is a row as the operator gave it. Its Charge is the operator's code, and its amount has the
// operator's sign.
type statementRow struct {
	key
	number          int // in the file
	amount          decimal.Decimal
	quantity, price decimal.NullDecimal
	quantityColumn  string // "mw", "mwh", or "quantity", which may be either
}

// statementColumns are the columns that a statement may have.
type statementColumns struct {
	day, charge, amount                   *table.Field
	participant, resource, stage, product *table.Field
	start, length                         *table.Field
	quantity, price                       *table.Field
}

func declareStatementColumns(in *table.Reader) statementColumns {
	c := statementColumns{
		day:         in.Required("day"),
		charge:      in.Required("charge", "code"),
		amount:      in.Required("amount").Numeric(),
		participant: in.Optional("participant"),
		resource:    in.Optional("resource"),
		stage:       in.Optional("stage"),
		product:     in.Optional("product"),
		start:       in.Optional("start"),
		length:      in.Optional("minutes", "seconds"),
		quantity:    in.Optional("quantity", "mwh", "mw").Numeric(),
		price:       in.Optional("price").Numeric(),
	}
	for _, f := range []*table.Field{c.charge, c.participant, c.resource, c.stage, c.product, c.start} {
		f.Key()
	}
	return c
}

// readStatement reads the statement's rows. One that names no participant belongs to the participant of the options,
// or else to the ledger's only one.
func (r *Result) readStatement(codes *codeTable, ledgerParticipants []string) ([]statementRow, table.Faults) {
	defaultParticipant := r.Participant
	if defaultParticipant == "" && len(ledgerParticipants) == 1 {
		defaultParticipant = ledgerParticipants[0]
	}

	in := table.NewReader(table.File(r.Statement), r.Style)
	columns := declareStatementColumns(in)
	var rows []statementRow
	for number := range in.Rows() {
		row := columns.readRow(number, r.books.Zone)
		in.DebitSign = codes.debitSign(row.Charge)
		row.Participant = cmp.Or(row.Participant, defaultParticipant)
		switch {
		case row.Participant == "":
			const format = "the ledger has %d participants: say whose statement this is with --participant"
			in.Fault(number, "participant", fmt.Sprintf(format, len(ledgerParticipants)))
			return nil, in.Faults()
		case !slices.Contains(ledgerParticipants, row.Participant):
			suggestion := table.Suggest(row.Participant, slices.Values(ledgerParticipants))
			columns.participant.Refuse("is not a participant in the ledger" + suggestion)
		default:
			rows = append(rows, row)
		}
	}

	r.unreadColumns = in.ExtraColumns()
	r.addReaderWarnings(in)
	return rows, in.Faults()
}

// debitSign returns the sign that the operator gives to a debit under a code, or 0 if the code is not compared.
func (c *codeTable) debitSign(code string) int {
	mapping, isKnown := c.lookUp(code)
	switch {
	case !isKnown || mapping.charge == ignore:
		return 0
	case mapping.reversed:
		return -1
	}
	return 1
}

// readRow reads the reader's current row.
func (c statementColumns) readRow(number int, zone *time.Location) statementRow {
	row := statementRow{
		key: key{
			Day:         market.Day(c.day.Day()),
			Participant: c.participant.Text(),
			Charge:      c.charge.Text(),
			Stage:       readStage(c.stage),
			Product:     readProduct(c.product),
			Resource:    c.resource.Text(),
			Start:       c.start.TimeOn(c.day.Day()),
		},
		number:         number,
		amount:         c.amount.Decimal(),
		quantity:       c.quantity.NullDecimal(),
		price:          c.price.NullDecimal(),
		quantityColumn: c.quantity.Name(),
	}
	if c.start.Blank() {
		return row
	}

	if !c.start.Failed() && !c.day.Failed() && market.DayOf(row.Start) != row.Day {
		const format = "is not on the day %s in %s: give the start of the interval, not its end"
		c.start.Refuse(fmt.Sprintf(format, row.Day, zone))
	}
	if !c.length.Blank() {
		row.End = row.Start.Add(readLength(c.length))
	}
	return row
}

// readLength reads an interval's length. It rounds to the second, since a length such as 88 seconds cannot be written
// exactly in minutes.
func readLength(f *table.Field) time.Duration {
	const secondsInLongestDay = 25 * 3600 // when the clocks go back
	seconds := f.Decimal()
	if f.Name() == "minutes" {
		seconds = seconds.Mul(decimal.NewFromInt(60))
	}
	seconds = seconds.Round(0)
	if seconds.Sign() <= 0 || seconds.GreaterThan(decimal.NewFromInt(secondsInLongestDay)) {
		f.Refuse("must be above zero, and no longer than a day")
		return 0
	}
	return time.Duration(seconds.IntPart()) * time.Second
}

// readStage reads a stage by its short name or its long one.
func readStage(f *table.Field) market.Stage {
	stage := table.Keyword(f,
		market.DayAhead, market.HourAhead, market.RealTime, "day-ahead", "hour-ahead", "real-time")
	switch stage {
	case "day-ahead":
		return market.DayAhead
	case "hour-ahead":
		return market.HourAhead
	case "real-time":
		return market.RealTime
	}
	return stage
}

// readProduct takes a standard product in any case or spacing, and any other name as it is.
func readProduct(f *table.Field) market.Product {
	if f.Blank() {
		return ""
	}
	for _, p := range []market.Product{market.Energy, market.RegUp, market.RegDown, market.Spin, market.NonSpin} {
		if table.Key(string(p)) == table.Key(f.Text()) {
			return p
		}
	}
	return market.Product(f.Text())
}
