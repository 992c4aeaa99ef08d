package reports

import (
	"encoding/csv"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"
	"github.com/xuri/excelize/v2"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
	"github.com/gridledger/gridledger/ledger"
)

func example(t *testing.T, name string) *ledger.Books {
	t.Helper()
	return bookstest.Settled(t, bookstest.Example(t, name)).Closed().Books()
}

func queried(t *testing.T, books *ledger.Books, name string, q Query, format Format) string {
	t.Helper()
	report, err := Find(name)
	must(t, err)
	table, err := report.Build(t.Context(), books, q)
	must(t, err)
	var text strings.Builder
	must(t, table.Write(&text, format))
	return text.String()
}

// picked returns some columns of each of a report's rows, joined by spaces.
func picked(t *testing.T, books *ledger.Books, name string, q Query, columns string) (picks []string) {
	t.Helper()
	rows, err := csv.NewReader(strings.NewReader(queried(t, books, name, q, CSV))).ReadAll()
	must(t, err)
	for _, row := range rows[1:] {
		var cells []string
		for column := range strings.FieldsSeq(columns) {
			cells = append(cells, row[slices.Index(rows[0], column)])
		}
		picks = append(picks, strings.Join(cells, " "))
	}
	return picks
}

func added(t *testing.T, books *ledger.Books, name string, q Query, columns string) (sum decimal.Decimal) {
	t.Helper()
	for cell := range strings.FieldsSeq(strings.Join(picked(t, books, name, q, columns), " ")) {
		sum = sum.Add(decimal.RequireFromString(cell))
	}
	return sum
}

// The values are Wu's and Chicco's, or were worked by hand from the cases' rows.
func TestTheReportsOfThePapersExamples(t *testing.T) {
	t.Parallel()
	const split = "resource product price offer opportunity_cost other_limits surplus"
	for _, c := range []struct {
		example, report string
		query           Query
		columns, want   string
	}{
		{"wu-1", "constraints", Query{}, "constraint contingency shadow_price hours rent", "1-3  52.5 1 2625.00"},
		{"wu-2", "constraint-totals", Query{}, "constraint hours mean_price rent", "1-3 1 45 2250.00"},
		{"wu-1", "opportunity", Query{}, split, "G1 spin 5 5 0 0 0"},
		{"wu-2", "opportunity", Query{}, split, "G1 spin 10 5 5 0 0"},
		{"wu-reg-down", "opportunity", Query{}, split, "B reg_down 12 2 10 0 0"},
		{"wu-tie-1", "opportunity", Query{}, split, "Y non_spin 12 2 0 10 0"},
		{
			"wu-regions", "opportunity", Query{}, split,
			"A reg_up 4 4 0 0 0; A spin 2 2 0 0 0; B reg_up 12 10 0 2 0; B spin 7 3 0 4 0; C spin 7 7 0 0 0",
		},
		{
			"wu-substitution", "reserves", Query{}, "product bought_mw required_mw imbalance",
			"reg_up 18 10 32.00; spin 12 20 -32.00; non_spin 15 15 0.00; reg_down 8 8 0.00",
		},
		{
			"chicco", "reserves", Query{}, "product price payments charges",
			"a1 10 1200.00 1200.00; a2 10 1300.00 1200.00; a3 4 280.00 320.00",
		},
		{"wu-1", "paths", Query{Source: "1", Sink: "2"}, "price loss congestion", "17.5 0 17.5"},
		{"wu-2", "prices", Query{Location: "1"}, "kind price energy loss congestion", "bus 15 45 0 -30"},
		{
			"wu-tie-1", "congestion-costs", Query{}, "participant injections imported_reserves cost",
			"Birch 700.00 0.00 700.00; Cedar 0.00 300.00 300.00",
		},
		// The funds are 2,250 + 150, against targets of 2,400 and 375.
		{
			"wu-2", "ftrs", Query{}, "ftr target paid shortfall",
			"F1 2400.00 2075.68 324.32; F2 375.00 324.32 50.68; F3 -150.00 -150.00 0.00",
		},
	} {
		t.Run(c.example+","+c.report, func(t *testing.T) {
			t.Parallel()
			got := strings.Join(picked(t, example(t, "cases/"+c.example), c.report, c.query, c.columns), "; ")
			if got != c.want {
				t.Errorf("got  %s\nwant %s", got, c.want)
			}
		})
	}
}

func TestAPathBetweenHubsHasALossPart(t *testing.T) {
	t.Parallel()
	m := bookstest.Example(t, "cases/pham-losses")
	m.Hubs = []market.HubBus{
		{Hub: "loads", Bus: "2", Weight: decimal.NewFromInt(3)},
		{Hub: "loads", Bus: "3", Weight: decimal.NewFromInt(1)},
	}
	books := bookstest.Settled(t, m).Books()
	for _, part := range []string{"price", "loss", "congestion"} {
		at := func(bus string) decimal.Decimal { return added(t, books, "prices", Query{Location: bus}, part) }
		want := decimal.Avg(at("2"), at("2"), at("2"), at("3")).Round(6).Sub(at("1"))
		if got := added(t, books, "paths", Query{Source: "1", Sink: "loads"}, part); !got.Equal(want) || got.IsZero() {
			t.Errorf("its %s is %s, want %s", part, got, want)
		}
	}
}

func TestTheReportsAgreeWithEachOther(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"riverbend", "cases/books-25-hours"} {
		books := example(t, name)
		sum := func(report, columns string) decimal.Decimal { return added(t, books, report, Query{}, columns) }
		charged := map[string]decimal.Decimal{}
		for _, row := range picked(t, books, "statement", Query{}, "charge amount") {
			charge, amount, _ := strings.Cut(row, " ")
			charged[charge] = charged[charge].Add(decimal.RequireFromString(amount))
		}
		for what, c := range map[string]struct {
			got, want decimal.Decimal
			within    float64 // for rounding by other groups
		}{
			"rent":       {sum("constraint-totals", "rent"), sum("constraints", "rent"), 0},
			"the gap":    {sum("congestion-gap", "congestion_revenue"), sum("congestion", "congestion_revenue"), 0},
			"costs":      {sum("congestion-costs", "cost"), sum("congestion", "congestion_revenue"), 0.25},
			"reserves":   {sum("reserves", "payments"), sum("neutrality", "payments"), 0.25},
			"imbalances": {sum("reserves", "imbalance"), sum("neutrality", "imbalance"), 0.25},
			"payouts":    {sum("ftrs", "paid"), charged["ftr_payout"].Neg(), 0},
			"true-ups":   {sum("ftrs", "true_up"), charged["ftr_true_up"].Neg(), 0},
			"shortfalls": {sum("ftrs", "shortfall"), sum("congestion", "ftr_shortfall"), 0},
		} {
			if c.got.Sub(c.want).Abs().InexactFloat64() > c.within {
				t.Errorf("%s, %s: %s against %s", name, what, c.got, c.want)
			}
		}
		if name == "riverbend" {
			causes := "rent tie_reserves import_congestion earlier_stages metering rounding"
			if got, want := sum("congestion-gap", causes), sum("congestion", "congestion_revenue"); !got.Equal(want) {
				t.Errorf("the gap's columns come to %s, and the revenue to %s", got, want)
			}
		}
	}
}

func TestEveryReportInEveryFormat(t *testing.T) {
	t.Parallel()
	books := example(t, "cases/wu-2")
	for _, r := range All() {
		rows, err := csv.NewReader(strings.NewReader(queried(t, books, r.Name, Query{}, CSV))).ReadAll()
		must(t, err)
		var objects []map[string]json.RawMessage
		must(t, json.Unmarshal([]byte(queried(t, books, r.Name, Query{}, JSON)), &objects))
		workbook, err := excelize.OpenReader(strings.NewReader(queried(t, books, r.Name, Query{}, Workbook)))
		must(t, err)
		sheet, err := workbook.GetRows(r.Name)
		must(t, err)
		shown := strings.Count(queried(t, books, r.Name, Query{}, Terminal), "\n")
		if len(objects) != len(rows)-1 || len(sheet) < len(rows) ||
			!slices.Equal(sheet[0], rows[0]) || shown < len(objects) {
			t.Errorf("%s has %d rows as CSV, %d as JSON, %d in a workbook and %d lines in a terminal",
				r.Name, len(rows)-1, len(objects), len(sheet)-1, shown)
		}
		billing := []string{"changes", "invoices", "open", "payments"}
		if len(objects) == 0 && !slices.Contains(billing, r.Name) {
			t.Errorf("%s is empty", r.Name)
		}
	}
}

func TestAStageHasJustItsOwnRows(t *testing.T) {
	t.Parallel()
	books := example(t, "cases/books-corners")
	for _, r := range All() {
		if !slices.Contains(r.Takes, "stage") {
			continue
		}
		all := strings.SplitAfter(queried(t, books, r.Name, Query{}, CSV), "\n")
		for _, stage := range []market.Stage{market.DayAhead, market.HourAhead, market.RealTime} {
			inOtherStage := func(row string) bool { return !strings.Contains(","+row, fmt.Sprint(",", stage, ",")) }
			own := slices.DeleteFunc(slices.Clone(all[1:]), inOtherStage)
			if got := queried(t, books, r.Name, Query{Stage: stage}, CSV); got != all[0]+strings.Join(own, "") {
				t.Errorf("%s of %s is\n%swant\n%s", r.Name, stage, got, strings.Join(own, ""))
			}
		}
	}
}

func TestWhatAParticipantMaySeeNamesNoOther(t *testing.T) {
	t.Parallel()
	m := bookstest.Example(t, "riverbend")
	private := market.Price{
		Location: market.OwnLocation("gas-plant"),
		Product:  market.Energy,
		Price:    decimal.NewFromInt(9),
	}
	m.Results[0].Prices = append(m.Results[0].Prices, private)
	books := bookstest.Settled(t, m).Closed().Books()
	q := Query{Filter: ledger.Filter{Participant: "Highland"}}
	for _, r := range All() {
		text := queried(t, books, r.Name, q, CSV)
		for _, other := range []string{
			"Harbor", "Millbrook", "Tradewind",
			"gas-plant", "northern-import", "harbor-load", ",R1,", ",millbrook,harbor,",
		} {
			if r.Access != Auditors && strings.Contains(text, other) {
				t.Errorf("%s has %q", r.Name, other)
			}
		}
	}
	for name, q := range map[string]Query{
		"prices": {Location: "resource:gas-plant"},
		"paths":  {Source: "resource:gas-plant", Sink: "harbor"},
	} {
		report, _ := Find(name)
		if _, err := report.Build(t.Context(), books, q); !errors.As(err, new(*ledger.Refusal)) {
			t.Errorf("%s of a resource's own price gave %v", name, err)
		}
	}
}

// Each report is asked again once the day's lines, and the stored tables that it has no use for, cannot be read.
func TestReportsReadOnlyWhatTheyNeed(t *testing.T) {
	t.Parallel()
	for unneeded, names := range map[string]string{
		"name <> ''": "statement balances neutrality congestion ftrs runs invoices open payments journal",
		"name NOT IN ('market', 'shadow_prices')":   "constraints constraint-totals",
		"name IN ('awards', 'bids', 'certificate')": "prices paths",
		"name IN ('bids', 'certificate', 'ftrs')":   "reserves congestion-costs",
		"name = 'ftrs'": "opportunity congestion-gap",
	} {
		l := bookstest.Settled(t, bookstest.Example(t, "cases/wu-2")).Closed()
		before := map[string]string{}
		for name := range strings.FieldsSeq(names) {
			before[name] = queried(t, l.Books(), name, Query{}, CSV)
		}
		l.Alter("UPDATE lines SET quantity = 'unreadable' WHERE period = '2026-07-15'",
			"DELETE FROM blobs WHERE digest IN (SELECT digest FROM inputs WHERE "+unneeded+")")
		for name, want := range before {
			if got := queried(t, l.Books(), name, Query{}, CSV); got != want {
				t.Errorf("%s was\n%sand is\n%s", name, want, got)
			}
		}
	}
}

func TestTheRentsOfTwoStagesAreNotAddedUp(t *testing.T) {
	t.Parallel()
	books := example(t, "riverbend")
	for _, name := range []string{"constraints", "constraint-totals", "congestion-gap"} {
		var totals []string
		for line := range strings.Lines(queried(t, books, name, Query{}, Terminal)) {
			if cells := strings.Fields(line); len(cells) > 1 && cells[0] == "total" {
				totals = append(totals, cells[1])
			}
		}
		realTime := added(t, books, name, Query{Stage: market.RealTime}, "rent")
		want := []string{"143,601.94", prose.Grouped(realTime.StringFixed(2))}
		if !slices.Equal(totals, want) {
			t.Errorf("%s has the totals %v, want %v", name, totals, want)
		}
	}
}
