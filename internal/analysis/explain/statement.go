package explain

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

func (e *explainer) explainStatement(ctx context.Context, r request) error {
	totals, err := e.books.Statement(ctx, ledger.Filter{Period: r.period, Participant: r.participant})
	if err != nil {
		return err
	}
	e.Title = fmt.Sprintf("The statement of %s for %s", r.participant, cmp.Or(r.period, e.settledDays()))
	e.step("The total")
	e.say("%s, net of all versions.", e.owes(r.participant, sumTotals(totals)))
	e.showByCharge(totals, func(own []ledger.Total) Target { return Stated(r.period, own) })
	if days, _ := sumByDay(totals); len(days) > 1 {
		e.step("By day")
		e.showByDay(totals, func(day ledger.Period) Target { return Statement(day, r.participant) })
	}
	return e.warnOfDays(ctx, e.runsBehind(totals))
}

// Stated is the target for one charge of a statement, given its totals in order of day.
// A charge that lies in a single day leads straight to that day's lines.
func Stated(period ledger.Period, totals []ledger.Total) Target {
	first := totals[0]
	if first.Day == totals[len(totals)-1].Day {
		period = oneDay(first.Day)
	}
	return Charge(period, first.Participant, first.Charge)
}

func sumTotals(totals []ledger.Total) (amount decimal.Decimal) {
	for _, t := range totals {
		amount = amount.Add(t.Amount)
	}
	return amount
}

// showByCharge lists some totals by charge.
func (e *explainer) showByCharge(totals []ledger.Total, targetOf func([]ledger.Total) Target) {
	t := newTable(textColumn("charge"), textColumn("meaning"), moneyColumn("amount"))
	var largest Link
	var most decimal.Decimal
	for charge, words := range settlement.Charges() {
		own := slices.DeleteFunc(slices.Clone(totals), func(t ledger.Total) bool { return t.Charge != charge })
		if len(own) == 0 {
			continue
		}
		target := targetOf(own)
		t.addLinked(target, string(charge), words, e.cell(sumTotals(own)))
		if sumTotals(own).Abs().GreaterThan(most) {
			largest = Link{string(charge), target}
			most = sumTotals(own).Abs()
		}
	}
	e.show(t)
	e.suggest(largest.Target, "The largest charge, %s", largest.Text)
}

func sumByDay(totals []ledger.Total) (days []market.Day, amounts map[market.Day]decimal.Decimal) {
	amounts = map[market.Day]decimal.Decimal{}
	for _, t := range totals {
		amounts[t.Day] = amounts[t.Day].Add(t.Amount)
	}
	return slices.Sorted(maps.Keys(amounts)), amounts
}

func (e *explainer) showByDay(totals []ledger.Total, target func(ledger.Period) Target) {
	t := newTable(dayColumn, moneyColumn("amount"))
	days, amounts := sumByDay(totals)
	for _, day := range days {
		t.addLinked(target(oneDay(day)), string(day), e.cell(amounts[day]))
	}
	e.show(t)
}

// suggestLargestDay leads to the day on which one charge, given by its totals, was largest.
func (e *explainer) suggestLargestDay(totals []ledger.Total) {
	days, amounts := sumByDay(totals)
	if len(days) == 0 {
		return
	}
	day := slices.MaxFunc(days, func(a, b market.Day) int { return amounts[a].Abs().Cmp(amounts[b].Abs()) })
	e.suggest(Charge(oneDay(day), totals[0].Participant, totals[0].Charge), "The largest day, %s", day)
}
