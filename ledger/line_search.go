package ledger

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// A Match picks lines by what they are for. The zero value leaves nothing out.
type Match struct {
	Runs     []int64 // by number
	Charge   settlement.Charge
	Resource string
	Stage    market.Stage
	Start    time.Time
}

// linesAtOnce is how many lines one query of LinesMatching returns.
const linesAtOnce = 1000

// LinesMatching returns some of the Lines, in the same order. No query is open while
// the caller has a line, so one that stops early has cost little, and a slow one holds up no writer.
func (b *Books) LinesMatching(ctx context.Context, f Filter, m Match) iter.Seq2[Line, error] {
	return stream(func(yield func(Line) error) error {
		for _, run := range b.runsByDay(f.Period) {
			if len(m.Runs) > 0 && !slices.Contains(m.Runs, run.Number) {
				continue
			}
			if err := b.matchRun(ctx, run, f.Participant, m, yield); err != nil {
				return err
			}
		}
		return nil
	})
}

func (b *Books) matchRun(ctx context.Context, run Run, participant string, m Match, yield func(Line) error) error {
	where, args := ofEntries(run.key(), participant)
	query := "SELECT participant FROM entries WHERE " + where + " AND participant <> '' ORDER BY participant"
	participants, err := queryColumn[string](ctx, b.db, query, args...)
	if err != nil {
		return err
	}
	for _, participant := range participants {
		if err := b.matchEntry(ctx, run, participant, m, yield); err != nil {
			return err
		}
	}
	return nil
}

// matchEntry yields the matching lines of one entry, which it reads a page at a time.
func (b *Books) matchEntry(ctx context.Context, run Run, participant string, m Match, yield func(Line) error) error {
	var lastLine int64
	for {
		rows, err := b.linesAfter(ctx, entryKey{run.key(), participant}, lastLine, m)
		if err != nil {
			return err
		}
		for _, row := range rows {
			line, err := b.line(run, row)
			if err != nil {
				return err
			}
			if err := yield(line); err != nil {
				return err
			}
			lastLine = row.Line
		}
		if len(rows) < linesAtOnce {
			return nil
		}
	}
}

// linesAfter returns the next page of an entry's matching lines, from the line after the one numbered after.
func (b *Books) linesAfter(ctx context.Context, entry entryKey, after int64, m Match) ([]lineRow, error) {
	where, args := ofEntries(entry.runKey, entry.Participant)
	and := func(wanted bool, test string, value any) {
		if wanted {
			args = append(args, value)
			where += fmt.Sprintf(" AND %s $%d", test, len(args))
		}
	}
	and(true, "line >", after)
	and(m.Charge != "", "charge =", string(m.Charge))
	and(m.Resource != "", "resource =", m.Resource)
	and(m.Stage != "", "stage =", string(m.Stage))
	and(!m.Start.IsZero(), "start =", m.Start.Unix())

	var rows []lineRow
	var row lineRow
	columns := strings.Join(lineTable.columns(), ", ")
	query := fmt.Sprintf("SELECT %s FROM lines WHERE %s ORDER BY line LIMIT %d", columns, where, linesAtOnce)
	err := scan(ctx, b.db, cellsOf(&row), func() error { rows = append(rows, row); return nil }, query, args...)
	return rows, err
}
