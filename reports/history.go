package reports

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/ledger"
)

// runsReport lists every run that was posted for the period, with who posted it and why.
func runsReport(_ context.Context, b *ledger.Books, q Query) (*Table, error) {
	return &Table{
		Columns: []Column{
			column("run", Count),
			column("kind", Text),
			column("period", Text),
			column("version", Count),
			column("rules", Count),
			column("posted_at", Time),
			column("posted_by", Text),
			column("reason", Text),
		},
		Rows: rowsOf(b.Runs(q.Period), func(r ledger.Run) []string {
			return []string{
				countCell(r.Number), string(r.Kind), r.Period, countCell(r.Version), countCell(r.Rules),
				render.Instant(r.PostedAt), r.PostedBy, r.Reason,
			}
		}),
	}, nil
}

// changesReport compares two versions of each day or close. It has two kinds of row, each blank in the other's
// columns: first the inputs that differ, then the amounts.
func changesReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	versions := make(map[string][]ledger.Run)
	for _, run := range b.Runs(q.Period) {
		versions[run.Period] = append(versions[run.Period], run)
	}
	var inputs, amounts [][]string
	compared := false
	for _, period := range slices.Sorted(maps.Keys(versions)) {
		to := cmp.Or(q.To, len(versions[period]))
		from := cmp.Or(q.From, to-1)
		if min(from, to) < 1 || max(from, to) > len(versions[period]) {
			continue
		}
		compared = true
		edits, err := editsBetween(ctx, b, versions[period][from-1], versions[period][to-1])
		if err != nil {
			return nil, err
		}
		for _, e := range edits {
			row := []string{period, countCell(from), countCell(to), "input", e.table, e.row, e.column, e.was, e.is}
			inputs = append(inputs, append(row, "", "", "", "", ""))
		}
		changed, err := b.Changes(ctx, period, from, to)
		if err != nil {
			return nil, err
		}
		for _, c := range changed {
			if q.concerns(c.Participant) {
				row := []string{period, countCell(from), countCell(to), "amount", "", "", "", "", ""}
				amounts = append(amounts, append(row, changeCells(b.Currency, c)...))
			}
		}
	}
	if !compared && (q.From != 0 || q.To != 0) {
		return nil, &ledger.Refusal{Cause: "no day or close that was asked for has those versions: see the report runs"}
	}
	t := &Table{
		Columns: append([]Column{
			column("period", Text),
			column("from_version", Count),
			column("to_version", Count),
			column("kind", Text),
			column("table", Text),
			column("row", Text),
			column("column", Text),
			column("was", Text),
			column("is", Text),
		}, changeColumns...),
		Rows: Listed(append(inputs, amounts...)),
		Note: signNote(b.Currency),
	}
	render.Hide(t, "kind")
	return render.SplitBy(t, "kind"), nil
}

var changeColumns = []Column{
	column("participant", Text),
	column("charge", Text),
	column("before", Money),
	column("after", Money),
	column("difference", Money),
}

func changeCells(currency market.Currency, c ledger.Change) []string {
	amount := moneyFormatter(currency)
	return []string{c.Participant, string(c.Charge), amount(c.Before), amount(c.After), amount(c.After.Sub(c.Before))}
}

// Changes shows what a settlement has changed, or would.
func Changes(currency market.Currency, changes []ledger.Change) *Table {
	return &Table{
		Name:    "changes",
		Columns: append([]Column{column("period", Text)}, changeColumns...),
		Rows: rowsOf(changes, func(c ledger.Change) []string {
			return append([]string{c.Period}, changeCells(currency, c)...)
		}),
	}
}

// editsBetween compares the stored input tables of two runs.
func editsBetween(ctx context.Context, b *ledger.Books, from, to ledger.Run) ([]edit, error) {
	before, err := b.Inputs(ctx, from)
	if err != nil {
		return nil, err
	}
	after, err := b.Inputs(ctx, to)
	if err != nil {
		return nil, err
	}
	names := slices.AppendSeq(slices.Collect(maps.Keys(before)), maps.Keys(after))
	slices.Sort(names)
	var edits []edit
	for _, name := range slices.Compact(names) {
		found, err := compareTable(name, before[name], after[name], b.Zone)
		if err != nil {
			return nil, fmt.Errorf("comparing the table %s of %s and %s: %w", name, from, to, err)
		}
		edits = append(edits, found...)
	}
	return edits, nil
}
