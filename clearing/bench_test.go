package clearing

import (
	"testing"

	"github.com/gridledger/gridledger/internal/testing/markettest"
)

func TestPegaseDayMatchesHiGHS(t *testing.T) {
	if !thorough {
		t.Skip("making the day is slow: set GRIDLEDGER_TEST_ALL=1")
	}
	matchExpected(
		t, mustRead(t, markettest.SyntheticDay(t, "2869_pegase")), markettest.Shared(t, "data/bench/day-2869_pegase"),
	)
}

// BenchmarkDay times clearing and certifying alone, for profiles. Package bench times the whole process.
func BenchmarkDay(b *testing.B) {
	for _, network := range []string{"2869_pegase", "10000_goc"} {
		b.Run(network, func(b *testing.B) {
			m := mustRead(b, markettest.SyntheticDay(b, network))
			for b.Loop() {
				mustClear(b, m)
			}
		})
	}
}
