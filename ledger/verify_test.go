package ledger

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/settlement"
)

func (d testLedger) onPostgres() bool { return strings.HasPrefix(d.location, "postgres") }

// unguarded returns a connection on which nothing stops a change, as an administrator could have.
func (d testLedger) unguarded() *sql.Conn {
	d.t.Helper()
	ctx := d.t.Context()
	conn, err := d.db.Conn(ctx)
	must(d.t, err)
	d.t.Cleanup(func() { must(d.t, conn.Close()) })
	off := "PRAGMA foreign_keys = off"
	drops := "SELECT 'DROP TRIGGER ' || name FROM sqlite_schema WHERE type = 'trigger'"
	if d.onPostgres() {
		off = "SET session_replication_role = replica"
		drops = "SELECT 'DROP TRIGGER append_only ON ' || tgrelid::regclass " +
			"FROM pg_trigger WHERE tgname = 'append_only'"
	}
	statements, err := queryColumn[string](ctx, conn, drops)
	must(d.t, err)
	for _, statement := range append(statements, off) {
		_, err := conn.ExecContext(ctx, statement)
		must(d.t, err)
	}
	return conn
}

// verifyAfter verifies the ledger with a change made, then takes the change back.
func verifyAfter(t *testing.T, conn *sql.Conn, change string, args ...any) error {
	t.Helper()
	ctx := context.WithoutCancel(t.Context())
	begun, err := conn.BeginTx(ctx, nil)
	must(t, err)
	defer func() { must(t, begun.Rollback()) }()
	result, err := begun.ExecContext(ctx, change, args...)
	if err != nil {
		t.Fatalf("%s: %v", change, err)
	}
	if rows, _ := result.RowsAffected(); rows == 0 {
		t.Fatalf("%s changed no row", change)
	}
	return (&verifier{q: begun, rowCounts: map[string]int64{}, checkedInputs: map[string]bool{}}).verify(ctx)
}

// A storedRow is a row of any table, read without the ledger's own code.
type storedRow struct {
	table   string
	columns []string
	cells   []any
}

// lastRows returns the last row of every table that the database has.
func lastRows(d testLedger) []storedRow {
	d.t.Helper()
	ctx := d.t.Context()
	tables, err := d.engine.tables(ctx, d.db)
	must(d.t, err)
	var found []storedRow
	for _, table := range tables {
		if table == formatTable || strings.HasPrefix(table, "sqlite_") || strings.HasPrefix(table, "lines_") {
			continue
		}
		rows, err := d.db.QueryContext(ctx, "SELECT * FROM "+table+" ORDER BY 1 DESC, 2 DESC LIMIT 1")
		must(d.t, err)
		row := storedRow{table: table}
		row.columns, err = rows.Columns()
		must(d.t, err)
		row.cells = make([]any, len(row.columns))
		pointers := make([]any, len(row.cells))
		for i := range pointers {
			pointers[i] = &row.cells[i]
		}
		if !rows.Next() {
			d.t.Fatalf("the test leaves %s empty", table)
		}
		must(d.t, errors.Join(rows.Scan(pointers...), rows.Err(), rows.Close()))
		found = append(found, row)
	}
	return found
}

func (r storedRow) where() string {
	terms := make([]string, len(r.columns))
	for i, column := range r.columns {
		terms[i] = fmt.Sprintf("%s = $%d", column, i+1)
	}
	return strings.Join(terms, " AND ")
}

func (r storedRow) insert(verb string) string {
	marks := make([]string, len(r.columns))
	for i := range marks {
		marks[i] = fmt.Sprint("$", i+1)
	}
	return fmt.Sprintf("%s INTO %s VALUES (%s)", verb, r.table, strings.Join(marks, ", "))
}

func altered(column string, cell any) any {
	switch value := cell.(type) {
	case int64:
		return value + 1000
	case []byte:
		return append(slices.Clone(value[:len(value)-1]), ^value[len(value)-1])
	case string:
		if column == "kind" {
			return map[bool]string{true: "settle", false: "void"}[value == "void"]
		}
		return value + "1"
	}
	panic(fmt.Sprintf("a column of type %T", cell))
}

func TestVerifyNoticesEveryChange(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		// The ledger is verified once for each column, so it is as short as leaves a row in every table.
		d.post(sample{day: july16, rightMW: 1}, "")
		d.issue(wholeMonth(july))
		_, err := d.Void(t.Context(), july16, Note{By: "clerk", Reason: "a test file"})
		must(t, err)
		d.payFirstInvoice("bank-1", "100")

		rows := lastRows(d)
		conn := d.unguarded()
		equal(t, "tables", len(rows), len(allTables))
		must(t, verifyAfter(t, conn, "UPDATE lines SET amount = amount"))
		noticed := func(change string, args ...any) {
			t.Helper()
			if err := verifyAfter(t, conn, change, args...); !errors.Is(err, ErrDamaged) {
				t.Errorf("%s: verify gave %v", change, err)
			}
		}
		for _, r := range rows {
			stranger := slices.Clone(r.cells)
			for i, column := range r.columns {
				stranger[i] = altered(column, r.cells[i])
				update := fmt.Sprintf("UPDATE %s SET %s = $%d WHERE %s", r.table, column, len(r.cells)+1, r.where())
				noticed(update, append(slices.Clone(r.cells), stranger[i])...)
			}
			noticed(fmt.Sprintf("DELETE FROM %s WHERE %s", r.table, r.where()), r.cells...)
			noticed(r.insert("INSERT"), stranger...)
		}
	})
}

func TestVerifyNamesTheFirstBadRecord(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.writeSampleMonth()
		conn := d.unguarded()
		for _, c := range []struct{ change, want string }{
			{
				"UPDATE lines SET price = '1' WHERE participant = 'Gen' AND period >= '2026-07-15'",
				"the entry of Gen in run 2 (2026-07-15, version 1) does not match",
			},
			{"UPDATE loads SET mw = '1' WHERE period = '2026-07-16'", "run 3 (2026-07-16, version 1) does not match"},
			{
				"DELETE FROM runs WHERE run = 2",
				"in run 3 (2026-07-16, version 1) is out of place, or the record before it is missing",
			},
			{"UPDATE invoices SET amount = 1 WHERE number > 1", "invoice 2 does not match"},
			{
				"UPDATE postings SET amount = -amount WHERE period = '2026-07'",
				"in run 4 (the close of 2026-07, version 1)",
			},
		} {
			if err := verifyAfter(t, conn, c.change); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("%s: verify gave %v, want %q", c.change, err, c.want)
			}
		}
	})
}

func TestTheDatabaseRefusesChanges(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.writeSampleMonth()
		before := d.verify()
		fails := func(saying, statement string, args ...any) {
			t.Helper()
			_, err := d.db.ExecContext(t.Context(), statement, args...)
			if err == nil || !strings.Contains(err.Error(), saying) {
				t.Errorf("%s gave %v, want %q", statement, err, saying)
			}
		}
		rows := lastRows(d)
		if d.onPostgres() {
			rows = append(rows, storedRow{table: "lines_2026_07", columns: []string{"amount"}})
		}
		for _, r := range rows {
			fails("append-only", fmt.Sprintf("UPDATE %s SET %s = %[2]s", r.table, r.columns[0]))
			fails("append-only", "DELETE FROM "+r.table)
			if d.onPostgres() {
				fails("append-only", "TRUNCATE "+r.table+" CASCADE")
			} else {
				fails("append-only", r.insert("INSERT OR REPLACE"), r.cells...)
			}
		}

		body := strings.Join(lineTable.columns()[4:], ", ")
		fails("append-only", "INSERT INTO lines SELECT period, version, participant, line + 100, "+body+" FROM lines")

		const oneSide = "INSERT INTO postings VALUES ('2026-07-14', %d, 'Gen', 'gift', 'participant:Gen', -100)"
		fails("append-only", fmt.Sprintf(oneSide, 1))
		err := d.write(t.Context(), func(t2 *tx) error {
			const itsEntry = "INSERT INTO entries VALUES (999, 'salt', '2026-07-14', 2, 'Gen')"
			_, err := t2.ExecContext(t.Context(), fmt.Sprintf(oneSide, 2)+"; "+itsEntry)
			return err
		})
		if err == nil || !strings.Contains(err.Error(), "does not balance") {
			t.Errorf("an unbalanced entry gave %v", err)
		}
		equal(t, "the ledger", d.verify(), before)
	})
}

func TestVerifyNoticesWhatChangesAnswersAndNoHash(t *testing.T) {
	t.Parallel()
	for want, changes := range map[string][]string{
		"the table postings holds a value of the wrong type": {
			"UPDATE sqlite_schema SET sql = replace(sql, 'STRICT,', '') WHERE name = 'postings'",
			"PRAGMA writable_schema = RESET",
			"UPDATE postings SET account = CAST(account AS BLOB) WHERE account = 'participant:Gen'",
		},
		"the definition of postings has been changed": {
			"UPDATE sqlite_schema SET sql = replace(sql, 'charge      TEXT', 'charge TEXT COLLATE NOCASE') " +
				"WHERE name = 'postings'",
		},
		"the definition of balances has been changed": {
			"DROP VIEW balances",
			"CREATE VIEW balances AS SELECT 'all' AS account, 0 AS balance_minor",
		},
		"SQLite finds the file unsound": {
			"CREATE INDEX extra ON postings (amount) WHERE amount > 0",
			"UPDATE sqlite_schema SET sql = replace(sql, ' WHERE amount > 0', '') WHERE name = 'extra'",
		},
	} {
		d := openTestLedger(t, places["sqlite"](t))
		d.post(sample{day: july15}, "")
		conn := d.unguarded()
		for _, change := range append([]string{"PRAGMA writable_schema = ON"}, changes...) {
			_, err := conn.ExecContext(t.Context(), change)
			must(t, err)
		}
		_, err := openTestLedger(t, d.location).Verify(t.Context(), Checks{})
		if !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), want) {
			t.Errorf("verify gave %v, want %q", err, want)
		}
	}
}

func TestAChangedEntryIsNeitherBilledNorWrittenOut(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.post(sample{day: july14}, "")
		d.issue(wholeMonth(july))
		d.post(sample{day: july15}, "")
		const double = "UPDATE postings SET amount = 2 * amount WHERE participant = 'City'"
		_, err := d.unguarded().ExecContext(t.Context(), double)
		must(t, err)
		_, issuing := d.Issue(t.Context(), wholeMonth(july), d.key, "")
		_, writing := d.books().Receipt(t.Context(), 1)
		if !errors.Is(issuing, ErrDamaged) || !errors.Is(writing, ErrDamaged) {
			t.Errorf("issuing gave %v, and the receipt %v", issuing, writing)
		}
	})
}

// forge posts a day whose settlement has been altered, with hashes and balances all in order, as a dishonest operator
// could.
func (d testLedger) forge(s sample, alter func(*settlement.Interval)) {
	d.t.Helper()
	day := s.prepare(d.t)
	m, err := s.read()
	must(d.t, err)
	settled, err := settlement.Settle(m, s.day)
	must(d.t, err)
	alter(&settled.Intervals[0])
	honest := day.draft
	book := newLineBook(honest.market)
	day.draft, err = newDraft(honest.market, honest.kind, honest.period, settled, book, honest.inputs...)
	must(d.t, err)
	_, err = d.Post(d.t.Context(), day, Note{})
	must(d.t, err)
}

// moveOneDollar moves a dollar of one charge from Über's line to City's.
func moveOneDollar(charge settlement.Charge) func(*settlement.Interval) {
	return func(iv *settlement.Interval) {
		for i, line := range iv.Lines {
			if line.Charge == charge {
				dollars := map[string]int64{"City": 1, "Über": -1}[line.Participant]
				iv.Lines[i].Amount = line.Amount.Add(decimal.NewFromInt(dollars))
			}
		}
	}
}

func TestReplayCatchesAWellFormedForgery(t *testing.T) {
	for want, alter := range map[string]func(*settlement.Interval){
		"the entry of City in run 1 (2026-07-15, version 1) is not what": moveOneDollar(settlement.Energy),

		"the totals, pools, loads or rights of run 1": func(iv *settlement.Interval) { iv.Loads = iv.Loads[1:] },
	} {
		d := openTestLedger(t, places["sqlite"](t))
		d.forge(sample{day: july15}, alter)
		_, err := d.Verify(t.Context(), Checks{})
		must(t, err)
		_, err = d.Verify(t.Context(), Checks{Replay: true})
		if !errors.Is(err, ErrDamaged) || !strings.Contains(err.Error(), want) {
			t.Errorf("replay gave %v, want %q", err, want)
		}
	}
}

func TestVerifyCatchesMoneyLeftInAPool(t *testing.T) {
	d := openTestLedger(t, places["sqlite"](t))
	d.forge(sample{day: july15}, func(iv *settlement.Interval) {
		iv.Lines[0].Amount = iv.Lines[0].Amount.Add(decimal.NewFromInt(3))
	})
	_, err := d.Verify(t.Context(), Checks{})
	if err == nil || !strings.Contains(err.Error(), "leaves -3 in operator:rounding") {
		t.Errorf("verify gave %v", err)
	}
}

func TestACheckpointCatchesWhatTheLedgerAloneCannot(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		checkpoint := func(d testLedger) []byte {
			signed, err := d.Checkpoint(t.Context(), d.key)
			must(t, err)
			return signed
		}
		d.post(sample{day: july14}, "")
		early := checkpoint(d)
		fork := openTestLedger(t, places["sqlite"](t))
		must(t, d.CopyTo(t.Context(), fork.Ledger))
		d.post(sample{day: july15, rightMW: 50}, "")
		late := checkpoint(d)

		check := func(d testLedger, signed []byte, publicKey, want string) {
			t.Helper()
			_, err := d.Verify(t.Context(), Checks{Checkpoint: signed, PublicKeys: strings.Fields(publicKey)})
			if want == "" && err != nil || want != "" && (err == nil || !strings.Contains(err.Error(), want)) {
				t.Errorf("verify gave %v, want %q", err, want)
			}
		}
		check(d, early, "", "")
		check(d, late, d.key.Public(), "")
		check(d, late, fork.key.Public(), "signed by another key")
		check(d, []byte(strings.Replace(string(late), "\n1", "\n", 1)), "", "signature does not match")
		check(d, []byte("hello\n"), "", "not a signed checkpoint")
		check(fork, early, "", "")
		check(fork, late, "", "cut short")
		fork.post(sample{day: july15, rightMW: 60}, "")
		check(fork, nil, "", "")
		check(fork, late, "", "has been rewritten")

		other := openTestLedger(t, places["sqlite"](t))
		other.post(sample{day: july14}, "")
		check(other, early, "", "a key that this ledger has no record of")
		check(other, early, d.key.Public(), "it is of the ledger")
	})
}
