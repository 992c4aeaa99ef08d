package reports

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// A heldRight is a financial transmission right (FTR) in one holder's hands, in one month.
type heldRight struct {
	month       market.Month
	ftr, holder string
}

type rightTotal struct{ target, paid, trueUp decimal.Decimal }

// ftrsReport sums up each right by month. Here shortfall = target − paid, and unpaid = shortfall − true-up.
func ftrsReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	totals := map[heldRight]rightTotal{}
	for _, run := range b.Settled(q.Period) {
		rights, err := b.Rights(ctx, run, q.Participant)
		if err != nil {
			return nil, err
		}
		for _, r := range rights {
			held := heldRight{run.Day.Month(), r.FTR, r.Holder}
			totals[held] = rightTotal{target: totals[held].target.Add(r.Target), paid: totals[held].paid.Add(r.Paid)}
		}
	}
	if err := addTrueUps(ctx, b, q, totals); err != nil {
		return nil, err
	}
	order := slices.SortedFunc(maps.Keys(totals), func(a, b heldRight) int {
		return cmp.Or(cmp.Compare(a.month, b.month), cmp.Compare(a.holder, b.holder), cmp.Compare(a.ftr, b.ftr))
	})
	amount := moneyFormatter(b.Currency)
	return &Table{
		Columns: []Column{
			column("month", Text),
			column("ftr", Text),
			column("holder", Text),
			column("target", Money),
			column("paid", Money),
			column("shortfall", Money),
			column("true_up", Money),
			column("unpaid", Money),
		},
		Rows: rowsOf(order, func(r heldRight) []string {
			t := totals[r]
			shortfall := t.target.Sub(t.paid)
			unpaid := shortfall.Sub(t.trueUp)
			return []string{
				string(r.month), r.ftr, r.holder,
				amount(t.target), amount(t.paid), amount(shortfall), amount(t.trueUp), amount(unpaid),
			}
		}),
		Note: fmt.Sprintf("In %s, to the holder: a negative amount was collected from it. "+
			"A true-up counts only where the period holds its whole month.", b.Currency),
	}, nil
}

// addTrueUps adds what each month's close paid towards the shortfalls. A true-up belongs to the month and not to any
// one day, so it counts only if the period holds the whole month.
func addTrueUps(ctx context.Context, b *ledger.Books, q Query, totals map[heldRight]rightTotal) error {
	for _, run := range b.Runs(q.Period) {
		if run.Kind != ledger.CloseRun || !q.Period.Holds(run.Day.Month().First()) {
			continue
		}
		trueUps := ledger.Match{Runs: []int64{run.Number}, Charge: settlement.FTRTrueUp}
		for line, err := range b.LinesMatching(ctx, q.Filter, trueUps) {
			if err != nil {
				return err
			}
			held := heldRight{run.Day.Month(), line.Resource, line.Participant}
			t := totals[held]
			t.trueUp = t.trueUp.Sub(line.Amount)
			totals[held] = t
		}
	}
	return nil
}
