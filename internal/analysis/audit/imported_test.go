package audit

import (
	"encoding/csv"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
)

// These tests are of results that were cleared elsewhere. The prices of the books-* cases are random.

func TestEachDayAheadImbalanceIsFoundInFull(t *testing.T) {
	t.Parallel()
	file, err := os.Open("../../../examples/cases/books-25-hours/expected/neutrality.csv")
	bookstest.Must(t, err)
	defer file.Close()
	expected, err := csv.NewReader(file).ReadAll()
	bookstest.Must(t, err)

	found := sums{}
	report := audited(t, bookstest.Settled(t, bookstest.Example(t, "cases/books-25-hours")))
	for _, n := range report.Checks[neutralityCheck].Notes {
		if n.Verdict == Finding {
			found.add(string(n.Interval.Stage)+n.Interval.Start.Format(time.RFC3339), n.Amount.Decimal)
		}
	}
	for _, row := range expected[1:] { // stage, start, payments, charges, imbalance
		if got := found[row[0]+row[1]]; row[0] == "DA" && got.Sub(number(row[4])).Abs().GreaterThan(number("0.01")) {
			t.Errorf("at %s the findings come to %s, but the imbalance is %s", row[1], got, row[4])
		}
	}
	if len(found) == 0 {
		t.Error("nothing was found")
	}
}

func TestEachPriceReversalIsFound(t *testing.T) {
	t.Parallel()
	m := bookstest.Example(t, "cases/books-one-firm")
	reversals := 0
	for _, r := range m.Results {
		for _, better := range r.Prices {
			for _, worse := range r.Prices {
				pair := [2]market.Product{better.Product, worse.Product}
				neighbours := pair == [2]market.Product{market.RegUp, market.Spin} ||
					pair == [2]market.Product{market.Spin, market.NonSpin}
				if neighbours && better.Location == worse.Location && better.Price.LessThan(worse.Price) {
					reversals++
				}
			}
		}
	}
	if got := audited(t, bookstest.Settled(t, m)).Checks[cascadeCheck].findings; got != reversals || got == 0 {
		t.Errorf("%d findings, but there are %d reversals", got, reversals)
	}
}

func TestRevenueThatNoLimitExplainsIsFound(t *testing.T) {
	t.Parallel()
	c := audited(t, bookstest.Settled(t, bookstest.Example(t, "cases/books-corners"))).Checks[congestionCheck]
	// The rent is 100 × 6.77 + 50 × 7.5, and the revenue is that of the case's expected results.
	requireNote(t, c, Finding, "congestion revenue 1346.91: revenue was 2398.91, but the rent is 1052.00")
}

// withLaterStage returns Wu's second example as an operator might publish it, with a later stage that changes nothing
// and lists no award for G1.
func withLaterStage(t *testing.T, stage market.Stage) *market.Market {
	t.Helper()
	m := bookstest.Example(t, "cases/wu-2")
	m.Results[0].Certificate = nil
	m.Bids = nil
	m.Intervals = nil
	later := m.Results[0]
	later.Stage = stage
	later.Awards = slices.DeleteFunc(
		slices.Clone(later.Awards),
		func(a market.Award) bool { return a.Resource == "G1" && a.Product == market.Energy },
	)
	m.Results = append(m.Results, later)
	return m
}

func TestAPositionThatStandsStillLoadsTheLimits(t *testing.T) {
	t.Parallel()
	unchanged := audited(t, bookstest.Settled(t, withLaterStage(t, market.HourAhead)))
	requireNote(t, unchanged.Checks[congestionCheck], Information, "earlier_stages -2250.00")
}

func TestReadingsWithoutADispatchAreNotChecked(t *testing.T) {
	t.Parallel()
	m := withLaterStage(t, market.RealTime)
	m.Meters = []market.Reading{
		{Resource: "G1", Start: m.Results[0].Start, Length: time.Hour, MWh: decimal.NewFromInt(71)},
	}
	if c := audited(t, bookstest.Settled(t, m)).Checks[congestionCheck]; c.Verdict != NotChecked || c.checked != 1 {
		t.Errorf("%s: %s", c.Verdict, c.Summary)
	}
}
