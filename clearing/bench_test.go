package clearing

import (
	"runtime"
	"testing"

	"github.com/gridledger/gridledger/internal/markettest"
)

func TestPegaseDayMatchesHiGHS(t *testing.T) {
	if !thorough {
		t.Skip("making the day is slow: set GRIDLEDGER_TEST_ALL=1")
	}
	matchExpected(t, mustRead(t, markettest.SyntheticDay(t, "2869_pegase")), markettest.Shared(t, "data/bench/day-2869_pegase"))
}

// BenchmarkDay times clearing and certifying alone, and then with reading and writing.
func BenchmarkDay(b *testing.B) {
	for _, network := range []string{"2869_pegase", "10000_goc"} {
		b.Run(network, func(b *testing.B) {
			dir, out := markettest.SyntheticDay(b, network), b.TempDir()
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
