package market_test

import (
	"maps"
	"os"
	"path/filepath"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// shared returns the paths that match a pattern in the folder of outside data.
func shared(t *testing.T, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(markettest.Shared(t, filepath.Dir(pattern)), filepath.Base(pattern)))
	if err != nil || len(paths) == 0 {
		t.Fatalf("nothing matches %s: %v", pattern, err)
	}
	return paths
}

type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func canonical(m *market.Market) map[string]string {
	tables := map[string]string{}
	for name, data := range m.Tables() {
		tables[name] = string(data)
	}
	return tables
}

func requireSame(t failer, got, want *market.Market) {
	t.Helper()
	gotTables := canonical(got)
	wantTables := canonical(want)
	for name := range maps.Keys(gotTables) {
		wantTables[name] += ""
	}
	for name, table := range wantTables {
		if gotTables[name] != table {
			t.Fatalf("table %s is\n%.2000s\nwant\n%.2000s", name, gotTables[name], table)
		}
	}
}

func requireRoundTrip(t failer, m *market.Market) {
	t.Helper()
	markets := []*market.Market{m}
	for _, day := range m.ByDay() {
		markets = append(markets, day)
	}
	for _, m := range markets {
		back, err := market.FromTables(maps.Collect(m.Tables()))
		if err != nil {
			t.Fatalf("FromTables: %v", err)
		}
		requireSame(t, back, m)
	}
}

func requireClean(t failer, m *market.Market, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("faults:\n%v", err)
	}
	if len(m.Warnings) > 0 {
		t.Fatalf("warnings:\n%v", market.Faults(m.Warnings))
	}
}

func TestSharedCasesReadCleanly(t *testing.T) {
	for _, dir := range shared(t, "cases/*") {
		t.Run(filepath.Base(dir), func(t *testing.T) {
			m, err := market.Read(dir)
			requireClean(t, m, err)
			requireRoundTrip(t, m)
			if len(m.Results) == 0 {
				return
			}
			out := t.TempDir()
			if err := m.WriteResults(out); err != nil {
				t.Fatal(err)
			}
			again, err := market.ReadWithResults(dir, out)
			requireClean(t, again, err)
			requireSame(t, again, m)
		})
	}
}

func TestPGLibNetworksReadCleanly(t *testing.T) {
	for _, file := range shared(t, "data/pglib/*.m") {
		t.Run(filepath.Base(file), func(t *testing.T) {
			text, err := os.ReadFile(file)
			if err != nil {
				t.Fatal(err)
			}
			m, err := market.ReadFS(files{"network.m": string(text)}.fs())
			requireClean(t, m, err)
			if len(m.Buses) < 3 || len(m.Branches) < len(m.Buses)-1 {
				t.Errorf("%d buses and %d branches", len(m.Buses), len(m.Branches))
			}
			requireRoundTrip(t, m)
		})
	}
}
