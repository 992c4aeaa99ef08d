package render

import (
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
)

func written(t *testing.T, table *Table, format Format) string {
	t.Helper()
	var text strings.Builder
	if err := table.Write(&text, format); err != nil {
		t.Fatal(err)
	}
	return text.String()
}

func expectLines(t *testing.T, got string, lines ...string) {
	t.Helper()
	if want := strings.Join(lines, "\n") + "\n"; got != want {
		t.Errorf("got:\n%s\nwant:\n%s", got, want)
	}
}

func rents() *Table {
	return &Table{
		Columns: []Column{{"stage", Text}, {"run", Count}, {"price", Number}, {"rent", Money}},
		Rows: Listed([][]string{
			{"DA", "1", "1234.5", "1000.10"},
			{"DA", "1", "", "-0.10"},
			{"RT", "2", "7", "5.00"},
		}),
		Note: "In USD.",
	}
}

func TestATerminalSumsOnlyMoney(t *testing.T) {
	expectLines(t, written(t, rents(), Terminal),
		"stage  run    price      rent",
		"-----  ---  -------  --------",
		"DA       1  1,234.5  1,000.10",
		"DA       1              -0.10",
		"RT       2        7      5.00",
		"-----  ---  -------  --------",
		"total                1,005.00",
		"",
		"In USD.",
	)
}

func TestASplitTableIsSummedPartByPart(t *testing.T) {
	expectLines(t, written(t, Hide(SplitBy(rents(), "stage"), "price"), Terminal),
		"stage  run      rent",
		"-----  ---  --------",
		"DA       1  1,000.10",
		"DA       1     -0.10",
		"-----  ---  --------",
		"total       1,000.00",
		"",
		"stage  run  rent",
		"-----  ---  ----",
		"RT       2  5.00",
		"",
		"In USD.",
	)
}

func TestFilesHaveEveryColumnAndNoTotalOrNote(t *testing.T) {
	table := Hide(SplitBy(rents(), "stage"), "price")
	expectLines(t, written(t, table, CSV),
		"stage,run,price,rent",
		"DA,1,1234.5,1000.10",
		"DA,1,,-0.10",
		"RT,2,7,5.00",
	)
	expectLines(t, written(t, table, JSON),
		`[`,
		`  {"stage": "DA", "run": 1, "price": "1234.5", "rent": "1000.10"},`,
		`  {"stage": "DA", "run": 1, "price": null, "rent": "-0.10"},`,
		`  {"stage": "RT", "run": 2, "price": "7", "rent": "5.00"}`,
		`]`,
	)
}

func TestAnEmptyTable(t *testing.T) {
	table := &Table{Columns: []Column{{"stage", Text}}, Rows: Listed(nil)}
	expectLines(t, written(t, table, Terminal), "No rows.")
	expectLines(t, written(t, table, CSV), "stage")
	expectLines(t, written(t, table, JSON), "[", "]")
}

func TestALongTableStreamsAndLosesNothing(t *testing.T) {
	rows := slices.Repeat([][]string{{"A", "", "1"}}, measuredRows)
	rows = append(rows, []string{"B", "late", "1"})
	table := &Table{Columns: []Column{{"payer", Text}, {"note", Text}, {"amount", Money}}, Rows: Listed(rows)}

	lines := slices.Collect(strings.Lines(written(t, table, Terminal)))
	if want := len(rows) + 4; len(lines) != want { // the headings, the total and two rules
		t.Fatalf("got %d lines, want %d", len(lines), want)
	}
	expectLines(t, strings.Join(lines[len(lines)-3:], ""),
		"B      late       1",
		"-----  ----  ------",
		"total        20,001",
	)
}

func TestATerminalShowsWideAndUnsafeNames(t *testing.T) {
	table := &Table{
		Columns: []Column{{"name", Text}, {"unused", Text}, {"price", Number}},
		Rows:    Listed([][]string{{"電力", "", "1234.5"}, {"a\x1b[2J\nb", "", "-1"}}),
	}
	expectLines(t, written(t, table, Terminal),
		"name       price",
		"-------  -------",
		"電力     1,234.5",
		"a [2J b       -1",
	)
}

func TestAFailedQueryFailsEveryFormat(t *testing.T) {
	broken := errors.New("the server went away")
	rows := func(yield func([]string, error) bool) {
		if yield([]string{"x"}, nil) {
			yield(nil, broken)
		}
	}
	table := Table{Name: "t", Columns: []Column{{"a", Text}}, Rows: rows}
	for _, format := range []Format{Terminal, CSV, JSON, Workbook} {
		if err := table.Write(io.Discard, format); !errors.Is(err, broken) {
			t.Errorf("%s gave %v", format, err)
		}
	}
}

func TestAnUnknownFormatIsRefused(t *testing.T) {
	if err := rents().Write(io.Discard, "pdf"); err == nil {
		t.Error("there is no error")
	}
}

func TestCells(t *testing.T) {
	noon := time.Date(2026, time.July, 15, 12, 0, 0, 0, time.FixedZone("", -5*60*60))
	for _, c := range []struct{ got, want string }{
		{Fraction(exact.Ratio(1, 1024)), "0.0009765625"},
		{Fraction(exact.Ratio(-2, 3)), "-0.666666667"},
		{Optional(decimal.NullDecimal{}), ""},
		{Optional(decimal.NewNullDecimal(decimal.Zero)), "0"},
		{Instant(time.Time{}), ""},
		{Instant(noon), "2026-07-15T12:00:00-05:00"},
		{Instant(noon.Add(time.Second / 4)), "2026-07-15T12:00:00.25-05:00"},
		{readable(Time, Instant(noon)), "2026-07-15 12:00 -05:00"},
		{readable(Time, Instant(noon.Add(time.Second))), "2026-07-15 12:00:01 -05:00"},
	} {
		if c.got != c.want {
			t.Errorf("got %q, want %q", c.got, c.want)
		}
	}
}
