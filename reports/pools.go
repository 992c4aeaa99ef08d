package reports

import (
	"context"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

const nothingPooled = "These are one participant's own books, in which nothing is pooled."

// neutralityReport sets each interval's reserve payments against its reserve charges. The operator is neutral if
// the imbalance, payments − charges, is zero. In the contingency design, what congestion revenue paid for reserves
// counts among the charges.
func neutralityReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	columns := []string{"payments", "charges", "imbalance"}
	return byInterval(ctx, b, q, columns, func(t settlement.Totals) []decimal.Decimal {
		charges := t.ReservePayments.Sub(t.ReserveImbalance)
		return []decimal.Decimal{t.ReservePayments, charges, t.ReserveImbalance}
	})
}

// congestionReport shows each interval's congestion revenue, and how far it funded the transmission rights.
func congestionReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	columns := []string{
		"congestion_revenue", "loss_surplus", "ftr_target", "ftr_paid", "ftr_shortfall", "ftr_collected",
	}
	return byInterval(ctx, b, q, columns, func(t settlement.Totals) []decimal.Decimal {
		shortfall := t.FTRTarget.Sub(t.FTRPaid)
		return []decimal.Decimal{t.CongestionRevenue, t.LossSurplus, t.FTRTarget, t.FTRPaid, shortfall, t.FTRCollected}
	})
}

// byInterval makes a table with some amounts from each interval's totals.
func byInterval(
	ctx context.Context, b *ledger.Books, q Query, names []string, amounts func(settlement.Totals) []decimal.Decimal,
) (*Table, error) {
	t := &Table{Columns: intervalColumns(), Note: fmt.Sprintf("In %s.", b.Currency)}
	for _, name := range names {
		t.Columns = append(t.Columns, column(name, Money))
	}
	intervals, err := b.Intervals(ctx, q.Period)
	intervals = slices.DeleteFunc(intervals, func(iv settlement.Interval) bool { return !q.covers(iv.Interval) })
	if b.Scope == market.OneParticipant {
		intervals = nil
		t.Note = nothingPooled
	}
	amount := moneyFormatter(b.Currency)
	t.Rows = rowsOf(intervals, func(iv settlement.Interval) []string {
		row := intervalRow(iv.Interval)
		for _, a := range amounts(iv.Totals) {
			row = append(row, amount(a))
		}
		return row
	})
	return t, err
}
