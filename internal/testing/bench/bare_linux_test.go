package bench

import (
	"database/sql"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	_ "github.com/jackc/pgx/v5/stdlib"
	_ "modernc.org/sqlite"
)

// A bareTable has no guards. Its rows come in the order of its key, and cost next to nothing to make.
type bareTable struct {
	name    string
	columns string
	key     string
	sample  []any // the cell "line" is set to the row's number
}

var bareTables = []bareTable{
	{
		// The ledger's own lines.
		name: "bare",
		columns: "line BIGINT, period TEXT, version BIGINT, participant TEXT, stage TEXT, start BIGINT, " +
			"seconds BIGINT, resource TEXT, charge TEXT, product TEXT, region TEXT, security TEXT, " +
			"quantity TEXT, price TEXT, weight TEXT, total_weight TEXT, " +
			"pool BIGINT, amount BIGINT, estimated BIGINT, reverses BIGINT, reason TEXT",
		key: "period, participant, version, line",
		sample: []any{
			int64(0), booksDay, int64(1), "P0123", "RT", int64(1784102400), int64(300), "R1234",
			"energy", "energy", "", "", "-12.345", "43.2109", "", "",
			int64(0), int64(-4445), int64(0), int64(0), "",
		},
	},
	{
		// The least that could be called a line, with no key to find it by.
		name:    "narrow",
		columns: "line BIGINT, participant TEXT, start BIGINT, charge TEXT, quantity TEXT, price TEXT, amount BIGINT",
		sample:  []any{int64(0), "P0123", int64(1784102400), "energy", "-12.345", "43.2109", int64(-4445)},
	},
}

func (t bareTable) create() string {
	if t.key == "" {
		return "CREATE TABLE bare (" + t.columns + ")"
	}
	return "CREATE TABLE bare (" + t.columns + ", PRIMARY KEY (" + t.key + "))"
}

func timeBareInsert(b *testing.B, e engine, t bareTable, rows int) float64 {
	location := e.fresh(b)
	began := time.Now()
	e.insert(b, location, t, rows)
	return time.Since(began).Seconds()
}

// insertIntoSQLite uses one transaction, the ledger's page and cache sizes, and a prepared statement of many rows.
func insertIntoSQLite(b *testing.B, path string, t bareTable, rows int) {
	const perStatement = 40
	db, err := sql.Open("sqlite", "file:"+path+"?_pragma=page_size(16384)&_pragma=cache_size(-65536)")
	must(b, err)
	defer db.Close()
	tx, err := db.Begin()
	must(b, err)
	_, err = tx.Exec(t.create() + map[bool]string{true: " WITHOUT ROWID"}[t.key != ""])
	must(b, err)
	row := ", (" + strings.Repeat(", ?", len(t.sample))[2:] + ")"
	statement, err := tx.Prepare(
		fmt.Sprintf("INSERT OR FAIL INTO bare VALUES %s", strings.Repeat(row, perStatement)[2:]),
	)
	must(b, err)
	var args []any
	for n := range rows {
		args = append(append(args, int64(n)), t.sample[1:]...)
		if n%perStatement == perStatement-1 {
			_, err = statement.Exec(args...)
			must(b, err)
			args = args[:0]
		}
	}
	must(b, tx.Commit())
}

func copyIntoPostgres(b *testing.B, url string, t bareTable, rows int) {
	conn, err := pgx.Connect(b.Context(), url)
	must(b, err)
	defer func() { must(b, conn.Close(b.Context())) }()
	_, err = conn.Exec(b.Context(), strings.ReplaceAll(t.create(), "TEXT", `TEXT COLLATE "C"`))
	must(b, err)
	var names []string
	for declared := range strings.SplitSeq(t.columns, ", ") {
		names = append(names, strings.Fields(declared)[0])
	}
	row := append([]any(nil), t.sample...)
	_, err = conn.CopyFrom(
		b.Context(),
		pgx.Identifier{"bare"},
		names,
		pgx.CopyFromSlice(rows, func(n int) ([]any, error) {
			row[0] = int64(n)
			return row, nil
		}),
	)
	must(b, err)
}
