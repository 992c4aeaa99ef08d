package ledger

import (
	"context"
	"fmt"
)

// An anyTable is a table, whatever its rows.
type anyTable interface {
	fmt.Stringer
	columns() []string
	copy(ctx context.Context, from querier, to *tx) error
}

// allTables lists the tables in an order in which the database's triggers and foreign keys let them be filled.
var allTables = []anyTable{
	marketTable, blobTable, inputTable, intervalTable, poolTable, loadTable, rightTable, lineTable, postingTable,
	entryTable, runTable, signerTable, invoiceTable, billedTable, checkpointTable, paymentTable, logTable,
}

func (t table[R]) copy(ctx context.Context, from querier, to *tx) error {
	rows := batch[R]{table: t, to: to, size: batchRows}
	if t.name == blobTable.name {
		rows.size = 1 // each may be megabytes
	}
	if err := t.each(ctx, from, func(row R) error { return rows.add(ctx, row) }, "TRUE"); err != nil {
		return err
	}
	return rows.flush(ctx)
}

// CopyTo copies the whole ledger, row for row, into an empty one on either engine.
// Its checkpoints hold for the copy too. It is all copied or nothing is; if the
// other ledger is this one's copy already, nothing is done.
func (l *Ledger) CopyTo(ctx context.Context, to *Ledger) error {
	// This is asked before any lock is taken, since the two may be one ledger.
	head, err := lastLeaf(ctx, l.reader())
	if err != nil {
		return err
	}
	if theirs, err := lastLeaf(ctx, to.reader()); err != nil || theirs == head {
		return err
	}
	return l.snapshot(ctx, func(from querier) error {
		months, err := queryColumn[string](ctx, from, "SELECT DISTINCT SUBSTR(day, 1, 7) FROM runs")
		if err != nil {
			return err
		}
		if err := checkEmpty(ctx, to.reader(), to); err != nil {
			return err
		}
		for _, month := range months {
			if err := to.engine.openMonth(ctx, to, month); err != nil {
				return err
			}
		}
		return to.write(ctx, func(t *tx) error {
			if err := checkEmpty(ctx, t, to); err != nil {
				return err
			}
			for _, table := range allTables {
				if err := table.copy(ctx, from, t); err != nil {
					return err
				}
			}
			return nil
		})
	})
}

func checkEmpty(ctx context.Context, q querier, l *Ledger) error {
	head, err := lastLeaf(ctx, q)
	if err == nil && head != (logRow{}) {
		return refuse("%s holds a ledger already: a copy needs an empty place", l)
	}
	return err
}
