package ledger

import (
	"context"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// TableNames returns the names of the tables that a run was settled from.
func (b *Books) TableNames(ctx context.Context, run Run) ([]string, error) {
	const query = "SELECT name FROM inputs WHERE period = $1 AND version = $2 ORDER BY name"
	return queryColumn[string](ctx, b.db, query, run.Period, int64(run.Version))
}

// Market returns the market that a day's run was settled from. Given the names
// of some tables, it reads only those and the settings.
func (b *Books) Market(ctx context.Context, run Run, only ...string) (*market.Market, error) {
	return b.Sifted(ctx, run, market.Sieve{}, only...)
}

// Sifted is Market with just the results and meter readings that a sieve picks.
func (b *Books) Sifted(ctx context.Context, run Run, sieve market.Sieve, only ...string) (*market.Market, error) {
	if len(only) > 0 {
		only = append(slices.Clone(only), settingsInput)
	}
	tables, err := readInputs(ctx, b.db, run.key(), only...)
	if err != nil {
		return nil, err
	}
	for name, csv := range tables {
		tables[name] = sieve.Sift(name, csv)
	}
	m, err := market.FromTables(tables)
	if err != nil {
		return nil, damaged("the stored inputs of %s cannot be read: %v", run, err)
	}
	return m, nil
}

// Totals returns the intervals of a day's run with their Totals alone, by stage and start.
func (b *Books) Totals(ctx context.Context, run Run) ([]settlement.Interval, error) {
	rows, err := intervalTable.of(ctx, b.db, run.key())
	if err != nil {
		return nil, err
	}
	return determinants{intervals: rows}.toIntervals(b.market, b.Zone)
}

// Outline returns a run's settlement without its lines and loads: each interval's
// totals, pools and rights, and the pools of a close. It is the whole version, not its differences.
func (b *Books) Outline(ctx context.Context, run Run) (*settlement.Settlement, error) {
	var d determinants
	s := &settlement.Settlement{Day: run.Day}
	err := inTurn(
		func() (err error) { d.intervals, err = intervalTable.of(ctx, b.db, run.key()); return err },
		func() (err error) { d.pools, err = poolTable.of(ctx, b.db, run.key()); return err },
		func() (err error) { d.rights, err = rightTable.of(ctx, b.db, run.key()); return err },
		func() (err error) { s.Intervals, err = d.toIntervals(b.market, b.Zone); return err },
	)
	if err != nil {
		return nil, err
	}
	sheets := map[intervalKey]*settlement.Sheet{{}: &s.Sheet}
	for i, row := range d.intervals {
		sheets[intervalKey{stage: row.Stage, start: row.Start}] = &s.Intervals[i].Sheet
	}
	for _, row := range d.pools {
		sheet := sheets[intervalKey{stage: row.Stage, start: row.Start}]
		weight, err := parseFraction(row.TotalWeight)
		if err != nil || sheet == nil {
			return nil, damaged("a %s pool of %s has no interval, or no total weight", row.Charge, run)
		}
		sheet.Pools = append(sheet.Pools, settlement.Pool{
			Charge: settlement.Charge(row.Charge), Region: row.Region, Product: market.Product(row.Product),
			Amount: b.market.money(row.Amount), TotalWeight: weight,
		})
	}
	return s, nil
}

// A Subtotal is the sum of the lines that agree in its other fields.
type Subtotal struct {
	Version     int
	Participant string

	Interval market.Interval
	Region   string
	Product  market.Product

	Charge settlement.Charge
	Amount decimal.Decimal
}

// Subtotals adds up the lines of a run and of its earlier versions twice, in one pass: by version,
// participant and charge, as entries post them; and by interval, charge, region and product, as pools hold them.
func (b *Books) Subtotals(ctx context.Context, run Run) (byEntry, byInterval []Subtotal, err error) {
	type entryCharge struct {
		version             int64
		participant, charge string
	}
	type intervalCharge struct {
		intervalKey
		charge, region, product string
	}
	entrySums := make(map[entryCharge]int64)
	intervalSums := make(map[intervalCharge]int64)

	const query = `SELECT version, participant, stage, start, seconds, charge, region, product, amount
		FROM lines WHERE period = $1 AND version <= $2`
	var e entryCharge
	var iv intervalCharge
	var units int64
	cells := []any{
		&e.version, &e.participant, &iv.stage, &iv.start, &iv.seconds, &iv.charge, &iv.region, &iv.product, &units,
	}
	err = scan(ctx, b.db, cells, func() error {
		e.charge = iv.charge
		entrySums[e] += units
		intervalSums[iv] += units
		return nil
	}, query, run.Period, int64(run.Version))

	for e, units := range entrySums {
		byEntry = append(byEntry, Subtotal{
			Version:     int(e.version),
			Participant: e.participant,
			Charge:      settlement.Charge(e.charge),
			Amount:      b.market.money(units),
		})
	}
	for iv, units := range intervalSums {
		byInterval = append(byInterval, Subtotal{
			Interval: intervalOf(iv.stage, iv.start, iv.seconds, b.Zone),
			Region:   iv.region,
			Product:  market.Product(iv.product),
			Charge:   settlement.Charge(iv.charge),
			Amount:   b.market.money(units),
		})
	}
	return byEntry, byInterval, err
}

// Line returns one line of a participant's entry in a run, if there is one with that number.
func (b *Books) Line(ctx context.Context, run Run, participant string, number int) (line Line, found bool, err error) {
	const where = ofEntry + " AND line = $4"
	rows, err := lineTable.all(ctx, b.db, where, run.Period, int64(run.Version), participant, int64(number))
	if err != nil || len(rows) == 0 {
		return line, false, err
	}
	line, err = b.line(run, rows[0])
	return line, err == nil, err
}

// Rights returns what each right should have been paid over a day's run, and what it was, by name and holder.
// If holder is empty, it returns the rights of all holders.
func (b *Books) Rights(ctx context.Context, run Run, holder string) ([]settlement.Right, error) {
	var rights []settlement.Right
	var r settlement.Right
	var target, paid int64
	err := scan(ctx, b.db, []any{&r.FTR, &r.Holder, &target, &paid}, func() error {
		r.Target = b.market.money(target)
		r.Paid = b.market.money(paid)
		rights = append(rights, r)
		return nil
	}, `SELECT ftr, holder, CAST(SUM(target) AS BIGINT), CAST(SUM(paid) AS BIGINT) FROM rights
		WHERE period = $1 AND version = $2 AND $3 IN ('', holder) GROUP BY 1, 2 ORDER BY 1, 2`,
		run.Period, int64(run.Version), holder)
	return rights, err
}
