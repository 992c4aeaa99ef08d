package reports

import (
	"context"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

const nothingPooled = "These are one participant's own books, in which nothing is pooled."

func neutrality(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	return byInterval(ctx, b, q, []string{"payments", "charges", "imbalance"}, func(t settlement.Totals) []decimal.Decimal {
		return []decimal.Decimal{t.ReservePayments, t.ReservePayments.Sub(t.ReserveImbalance), t.ReserveImbalance}
	})
}

func congestion(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	columns := []string{"congestion_revenue", "loss_surplus", "ftr_target", "ftr_paid", "ftr_shortfall", "ftr_collected"}
	return byInterval(ctx, b, q, columns, func(t settlement.Totals) []decimal.Decimal {
		return []decimal.Decimal{t.CongestionRevenue, t.LossSurplus, t.FTRTarget, t.FTRPaid, t.FTRTarget.Sub(t.FTRPaid), t.FTRCollected}
	})
}

// byInterval makes a table with some amounts from each interval's totals.
func byInterval(ctx context.Context, b *ledger.Books, q Query, names []string, amounts func(settlement.Totals) []decimal.Decimal) (*Table, error) {
	t := &Table{Columns: []Column{column("stage", Text), column("start", Time)}, Note: fmt.Sprintf("In %s.", b.Currency)}
	for _, name := range names {
		t.Columns = append(t.Columns, column(name, Money))
	}
	intervals, err := b.Intervals(ctx, q.Period)
	intervals = slices.DeleteFunc(intervals, func(iv settlement.Interval) bool { return !q.covers(iv.Interval) })
	if b.Scope == market.OneParticipant {
		intervals, t.Note = nil, nothingPooled
	}
	amount := money(b.Currency)
	t.Rows = rowsOf(intervals, func(iv settlement.Interval) []string {
		row := []string{string(iv.Stage), render.Instant(iv.Start)}
		for _, a := range amounts(iv.Totals) {
			row = append(row, amount(a))
		}
		return row
	})
	return t, err
}
