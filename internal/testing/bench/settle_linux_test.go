package bench

import (
	"database/sql"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/gridledger/gridledger/internal/testing/markettest"
	"github.com/gridledger/gridledger/internal/testing/pgtest"
)

// An engine is a kind of database, and the ways to measure it.
type engine struct {
	name, driver string
	fresh        func(testing.TB) string
	bytes        func(b *testing.B, location string) int64
	insert       func(b *testing.B, location string, t bareTable, rows int)
}

var engines = []engine{
	{
		"sqlite",
		"sqlite",
		func(tb testing.TB) string { return filepath.Join(tb.TempDir(), "ledger.db") },
		fileBytes,
		insertIntoSQLite,
	},
	{"postgres", "pgx", pgtest.URL, databaseBytes, copyIntoPostgres},
}

func fileBytes(b *testing.B, path string) int64 {
	info, err := os.Stat(path)
	must(b, err)
	return info.Size()
}

func databaseBytes(b *testing.B, url string) int64 {
	return count(b, "pgx", url, "SELECT pg_database_size(current_database())")
}

func count(b *testing.B, driver, location, query string) (n int64) {
	db, err := sql.Open(driver, location)
	must(b, err)
	defer db.Close()
	must(b, db.QueryRowContext(b.Context(), query).Scan(&n))
	return n
}

// BenchmarkSettle times a day from CSV to a committed ledger, beside bare inserts of as many rows as it has lines.
func BenchmarkSettle(b *testing.B) {
	gridledger := build(b)
	work := workFolder(b)
	for _, e := range engines {
		for _, size := range []string{"tenth", "full"} {
			b.Run(e.name+"/"+size, func(b *testing.B) {
				market := books(b, work, size)
				location := e.fresh(b)
				ours := gridledger.run(b, "settle", market, "--ledger", location)
				ours.report(b)
				lines := count(b, e.driver, location, "SELECT COUNT(*) FROM lines")
				b.ReportMetric(float64(lines), "lines")
				b.ReportMetric(float64(e.bytes(b, location))/float64(lines), "B/line")
				if size == "full" {
					checkBooks(b, gridledger, location)
				}
				for _, t := range bareTables {
					seconds := timeBareInsert(b, e, t, int(lines))
					b.ReportMetric(seconds, t.name+"-s")
					b.ReportMetric(ours.seconds/seconds, "x-"+t.name)
				}
			})
		}
	}
}

// checkBooks compares two reports with those worked out elsewhere in exact fractions.
func checkBooks(b *testing.B, gridledger program, location string) {
	for report, headings := range map[string][]string{
		"statement":  {"participant", "charge", "amount"},
		"congestion": {"start", "congestion_revenue", "loss_surplus", "ftr_target", "ftr_paid", "ftr_shortfall"},
	} {
		got := gridledger.run(b, "report", report, "--format=csv", "--ledger", location).output
		want := readFile(b, markettest.Shared(b, "data/bench/books"), report+".csv")
		for _, heading := range headings {
			if !slices.Equal(column(b, got, heading), column(b, want, heading)) {
				b.Errorf("the %s report's %s is not as expected", report, heading)
			}
		}
	}
}
