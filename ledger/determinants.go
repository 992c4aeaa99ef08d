package ledger

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// determinants are what a run stores beside its entries: its inputs, and the
// totals and weights that reports and the month's close need.
type determinants struct {
	inputs    []inputRow
	intervals []intervalRow
	pools     []poolRow
	loads     []loadRow
	rights    []rightRow
}

func determinantsOf(c *minorUnits, run runKey, s *settlement.Settlement, inputs []input) determinants {
	var d determinants
	for _, in := range inputs {
		d.inputs = append(d.inputs, inputRow{run, in.name, in.digest})
	}
	d.addPools(c, run, "", 0, s.Pools)
	for _, iv := range s.Intervals {
		stage := string(iv.Stage)
		start := iv.Start.Unix()
		d.intervals = append(d.intervals, intervalRow{
			runKey: run, Stage: stage, Start: start, Seconds: int64(iv.Length / time.Second),
			CongestionRevenue: c.units(iv.CongestionRevenue),
			LossSurplus:       c.units(iv.LossSurplus),
			ReservePayments:   c.units(iv.ReservePayments),
			ReserveImbalance:  c.units(iv.ReserveImbalance),
			ReservesFromRent:  c.units(iv.ReservesFromRent),
			FTRTarget:         c.units(iv.FTRTarget),
			FTRPaid:           c.units(iv.FTRPaid),
			FTRCollected:      c.units(iv.FTRCollected),
			Roundings:         int64(iv.Roundings),
		})
		d.addPools(c, run, stage, start, iv.Pools)
		for _, load := range iv.Loads {
			d.loads = append(d.loads, loadRow{run, stage, start, load.Participant, load.Quantity.String()})
		}
		for _, r := range iv.Rights {
			d.rights = append(d.rights, rightRow{run, start, r.FTR, r.Holder, c.units(r.Target), c.units(r.Paid)})
		}
	}
	// Each table is hashed in the order of its key, in which it is read back.
	slices.SortFunc(d.inputs, func(a, b inputRow) int { return cmp.Compare(a.Name, b.Name) })
	slices.SortFunc(d.rights, func(a, b rightRow) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), cmp.Compare(a.FTR, b.FTR))
	})
	return d
}

func (d *determinants) addPools(c *minorUnits, run runKey, stage string, start int64, pools []settlement.Pool) {
	first := len(d.pools)
	for _, p := range pools {
		d.pools = append(d.pools, poolRow{
			runKey: run, Stage: stage, Start: start,
			Charge: string(p.Charge), Region: p.Region, Product: string(p.Product),
			Amount: c.units(p.Amount), TotalWeight: p.TotalWeight.String(),
		})
	}
	slices.SortFunc(d.pools[first:], func(a, b poolRow) int {
		return cmp.Or(
			cmp.Compare(a.Charge, b.Charge),
			cmp.Compare(a.Region, b.Region),
			cmp.Compare(a.Product, b.Product),
		)
	})
}

func (d determinants) insert(ctx context.Context, t *tx) error {
	return inTurn(
		func() error { return inputTable.insert(ctx, t, d.inputs...) },
		func() error { return intervalTable.insert(ctx, t, d.intervals...) },
		func() error { return poolTable.insert(ctx, t, d.pools...) },
		func() error { return loadTable.insert(ctx, t, d.loads...) },
		func() error { return rightTable.insert(ctx, t, d.rights...) },
	)
}

func readDeterminants(ctx context.Context, q querier, run runKey) (d determinants, err error) {
	err = inTurn(
		func() (err error) { d.inputs, err = inputTable.of(ctx, q, run); return err },
		func() (err error) { d.intervals, err = intervalTable.of(ctx, q, run); return err },
		func() (err error) { d.pools, err = poolTable.of(ctx, q, run); return err },
		func() (err error) { d.loads, err = loadTable.of(ctx, q, run); return err },
		func() (err error) { d.rights, err = rightTable.of(ctx, q, run); return err },
	)
	return d, err
}

// toIntervals turns the rows back into intervals, with their totals, loads and rights.
func (d determinants) toIntervals(m marketRow, zone *time.Location) ([]settlement.Interval, error) {
	type key struct {
		stage string
		start int64
	}
	intervals := make([]settlement.Interval, len(d.intervals))
	byKey := make(map[key]*settlement.Interval)
	for i, row := range d.intervals {
		intervals[i].Interval = intervalOf(row.Stage, row.Start, row.Seconds, zone)
		intervals[i].Totals = settlement.Totals{
			CongestionRevenue: m.money(row.CongestionRevenue),
			LossSurplus:       m.money(row.LossSurplus),
			ReservePayments:   m.money(row.ReservePayments),
			ReserveImbalance:  m.money(row.ReserveImbalance),
			ReservesFromRent:  m.money(row.ReservesFromRent),
			FTRTarget:         m.money(row.FTRTarget),
			FTRPaid:           m.money(row.FTRPaid),
			FTRCollected:      m.money(row.FTRCollected),
			Roundings:         int(row.Roundings),
		}
		byKey[key{row.Stage, row.Start}] = &intervals[i]
	}
	var failures []error
	for _, row := range d.loads {
		if iv := byKey[key{row.Stage, row.Start}]; iv != nil {
			mw, err := parseFraction(row.MW)
			iv.Loads = append(iv.Loads, settlement.Load{Participant: row.Participant, Quantity: mw})
			failures = append(failures, err)
		}
	}
	for _, row := range d.rights {
		if iv := byKey[key{string(market.DayAhead), row.Start}]; iv != nil {
			iv.Rights = append(iv.Rights, settlement.Right{
				FTR: row.FTR, Holder: row.Holder, Target: m.money(row.Target), Paid: m.money(row.Paid),
			})
		}
	}
	return intervals, errors.Join(failures...)
}

func intervalOf(stage string, start, seconds int64, zone *time.Location) market.Interval {
	if stage == "" {
		return market.Interval{}
	}
	return market.Interval{
		Stage:  market.Stage(stage),
		Start:  time.Unix(start, 0).In(zone),
		Length: time.Duration(seconds) * time.Second,
	}
}
