package clearing

import (
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	"github.com/gridledger/gridledger/internal/markettest"
)

// syntheticDay writes 24 hours of bids on a PGLib network, and returns their folder.
func syntheticDay(tb testing.TB, network string) string {
	tb.Helper()
	tool, file := markettest.Shared(tb, "tools/make_market.py"), pglib(tb, network)
	if _, err := exec.LookPath("python3"); err != nil {
		tb.Skip("needs python3 to make the market")
	}
	dir := filepath.Join(tb.TempDir(), "day")
	if out, err := exec.CommandContext(tb.Context(), "python3", tool, "day", file, dir).CombinedOutput(); err != nil {
		tb.Fatalf("making the market: %v\n%s", err, out)
	}
	return dir
}

func TestPegaseDayMatchesHiGHS(t *testing.T) {
	matchExpected(t, mustRead(t, syntheticDay(t, "2869_pegase")), markettest.Shared(t, "data/bench/day-2869_pegase"))
}

// BenchmarkDay times clearing and certifying alone, and then with reading and writing.
func BenchmarkDay(b *testing.B) {
	for _, network := range []string{"2869_pegase", "10000_goc"} {
		b.Run(network, func(b *testing.B) {
			dir, out := syntheticDay(b, network), b.TempDir()
			b.Run("clear", func(b *testing.B) {
				m := mustRead(b, dir)
				for b.Loop() {
					mustClear(b, m)
				}
			})
			b.Run("whole", func(b *testing.B) {
				for b.Loop() {
					m := mustRead(b, dir)
					m.Results = mustClear(b, m)
					if err := m.WriteResults(out); err != nil {
						b.Fatal(err)
					}
				}
				var memory runtime.MemStats
				runtime.ReadMemStats(&memory)
				b.ReportMetric(float64(memory.Sys)/1e6, "MB-from-OS")
			})
		})
	}
}
