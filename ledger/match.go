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

// Size returns the number of leaves of the log that the books hold. Books of one ledger and one size are the same.
func (b *Books) Size() int64 { return b.size }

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
	participants, err := column[string](ctx, b.db, "SELECT participant FROM entries WHERE "+where+" AND participant <> '' ORDER BY participant", args...)
	if err != nil {
		return err
	}
	for _, participant := range participants {
		for after, more := int64(0), true; more; {
			rows, err := b.linesAfter(ctx, entryKey{run.key(), participant}, after, m)
			if err != nil {
				return err
			}
			for _, row := range rows {
				line, err := b.line(run, row)
				if err == nil {
					err = yield(line)
				}
				if err != nil {
					return err
				}
				after = row.Line
			}
			more = len(rows) == linesAtOnce
		}
	}
	return nil
}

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
	query := fmt.Sprintf("SELECT %s FROM lines WHERE %s ORDER BY line LIMIT %d", strings.Join(lineTable.columns(), ", "), where, linesAtOnce)
	err := scan(ctx, b.db, cellsOf(&row), func() error { rows = append(rows, row); return nil }, query, args...)
	return rows, err
}
