package reports

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/ledger"
)

// maxOwing is how many participants a summary names.
const maxOwing = 30

// Owing sums up who owes what for a period. Beyond the largest few, participants share one row.
func Owing(ctx context.Context, b *ledger.Books, period ledger.Period) (*Table, error) {
	totals, err := b.Statement(ctx, ledger.Filter{Period: period})
	net := make(map[string]decimal.Decimal)
	for _, t := range totals {
		net[t.Participant] = net[t.Participant].Add(t.Amount)
	}
	names := slices.Sorted(maps.Keys(net))
	slices.SortStableFunc(names, func(a, b string) int { return net[b].Abs().Cmp(net[a].Abs()) })
	named := names[:min(len(names), maxOwing)]
	others := names[min(len(names), maxOwing):]
	slices.Sort(named)

	amount := moneyFormatter(b.Currency)
	// A row leaves a side blank if it is zero, but shows a zero under "owes" if both are.
	row := func(label string, participants ...string) []string {
		var owes, owed decimal.Decimal
		for _, p := range participants {
			owes = owes.Add(decimal.Max(net[p], decimal.Zero))
			owed = owed.Sub(decimal.Min(net[p], decimal.Zero))
		}
		cells := []string{label, amount(owes), amount(owed)}
		if owed.IsZero() {
			cells[2] = ""
		} else if owes.IsZero() {
			cells[1] = ""
		}
		return cells
	}
	var rows [][]string
	for _, name := range named {
		rows = append(rows, row(name, name))
	}
	if len(others) > 0 {
		rows = append(rows, row(fmt.Sprintf("(%d others)", len(others)), others...))
	}
	unit := " (" + string(b.Currency) + ")"
	return &Table{
		Name:    "owing",
		Columns: []Column{column("participant", Text), column("owes"+unit, Money), column("is owed"+unit, Money)},
		Rows:    Listed(rows),
	}, err
}
