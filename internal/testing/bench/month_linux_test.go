package bench

import (
	"flag"
	"os"
	"path/filepath"
	"testing"
)

var days = flag.Int("days", 30, "how many full days the month's ledger has, at 0.5 GB each")

// BenchmarkMonth times what should not slow down as an SQLite ledger grows.
func BenchmarkMonth(b *testing.B) {
	gridledger := build(b)
	work := workFolder(b)
	full := books(b, work, "full")
	location := filepath.Join(work, "month.db")
	settle := func(b *testing.B, n int, location string) process {
		market := filepath.Join(work, "next")
		redate(b, full, market, nthDay(n))
		return gridledger.run(b, "settle", market, "--ledger", location)
	}
	var settled int
	if _, err := os.Stat(location); err == nil {
		settled = int(count(b, "sqlite", location, "SELECT COUNT(*) FROM runs"))
	}
	for ; settled < *days; settled++ {
		settle(b, settled+1, location)
	}

	b.Run("first-day", func(b *testing.B) { settle(b, 1, filepath.Join(b.TempDir(), "new.db")).report(b) })
	b.Run("one-more-day", func(b *testing.B) { settled++; settle(b, settled, location).report(b) })
	for _, report := range [][]string{{"statement", "--participant=P0123"}, {"neutrality"}, {"congestion"}} {
		b.Run(report[0], func(b *testing.B) {
			gridledger.run(b, append([]string{"report", "--period=2026-07", "--ledger", location}, report...)...).
				report(b)
		})
	}
	b.Run("audit-day", func(b *testing.B) {
		// The books' prices are random, so the audit has findings, which its report gives without failing.
		gridledger.run(b, "report", "audit", "--period", nthDay(1), "--ledger", location).report(b)
	})
	b.Run("console", func(b *testing.B) { timeConsole(b, gridledger, location) })
	b.Run("verify", func(b *testing.B) {
		verified := gridledger.run(b, "verify", "--ledger", location)
		verified.report(b)
		b.ReportMetric(verified.seconds/float64(settled), "s/day")
	})
}
