package clearing

import (
	"encoding/csv"
	"errors"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

func mustRead(tb testing.TB, dir string) *market.Market {
	tb.Helper()
	m, err := market.Read(dir)
	if err != nil {
		tb.Fatal(err)
	}
	return m
}

func mustClear(tb testing.TB, m *market.Market) []market.Result {
	tb.Helper()
	results, err := Clear(tb.Context(), m, Options{})
	if err != nil {
		tb.Fatal(err)
	}
	return results
}

func TestPublishedCases(t *testing.T) {
	for _, name := range []string{"wu-1", "wu-2", "wu-nomogram", "wu-reg-down", "wu-regions", "wu-substitution",
		"wu-tie-1", "wu-tie-3", "pham-lossless",
		"sarkar-lossless", "chicco", "chicco-121", "chicco-121-sensitivity", "chicco-sequential"} {
		t.Run(name, func(t *testing.T) {
			dir := filepath.Join("../examples/cases", name)
			matchExpected(t, mustRead(t, dir), filepath.Join(dir, "expected"))
		})
	}
	t.Run("rts-day", func(t *testing.T) {
		dir := markettest.Shared(t, "cases/rts-day")
		matchExpected(t, mustRead(t, dir), filepath.Join(dir, "expected"))
	})
}

// matchExpected clears m, writes the results, and compares them with the rows listed in a folder.
func matchExpected(t *testing.T, m *market.Market, expected string) {
	t.Helper()
	out := t.TempDir()
	compared := 0
	m.Results = mustClear(t, m)
	if err := m.WriteResults(out); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"summary.csv", "prices.csv", "awards.csv", "procurement.csv", "shadow_prices.csv"} {
		got := readCells(t, filepath.Join(out, name))
		for cell, want := range readCells(t, filepath.Join(expected, name)) {
			value, found := got[cell]
			compared++
			if !found && name != "awards.csv" || math.Abs(value-want) > 2e-6+1e-10*math.Abs(want) {
				t.Errorf("%s: %s is %v (found: %v), want %v", name, cell, value, found, want)
			}
		}
	}
	if compared == 0 {
		t.Errorf("%s lists nothing to compare", expected)
	}
}

// readCells returns each number in a table, by the names in its row and its column.
func readCells(t *testing.T, path string) map[string]float64 {
	t.Helper()
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	rows, err := csv.NewReader(file).ReadAll()
	if err != nil {
		t.Fatal(err)
	}
	cells := map[string]float64{}
	for _, row := range rows[1:] {
		key := ""
		for _, column := range []string{
			"stage", "start", "location", "region", "resource", "constraint", "contingency", "product", "security",
		} {
			if at := slices.Index(rows[0], column); at >= 0 {
				key += row[at] + " "
			}
		}
		for at, column := range rows[0] {
			if value, err := strconv.ParseFloat(row[at], 64); err == nil &&
				slices.Contains([]string{"cost", "price", "mw", "shadow_price"}, column) {
				cells[key+column] = value
			}
		}
	}
	return cells
}
