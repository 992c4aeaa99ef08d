package reports

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/xuri/excelize/v2"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newLedger(t *testing.T) *ledger.Ledger {
	t.Helper()
	l, err := ledger.Open(t.Context(), filepath.Join(t.TempDir(), "ledger.db"), ledger.Create)
	must(t, err)
	t.Cleanup(func() { must(t, l.Close()) })
	return l
}

// settle posts a firm's own books: on each of the first days of July it buys so many MW for an hour, at 30.
func settle(t *testing.T, l *ledger.Ledger, firm string, days int, mw string, more map[string]string, reason string) {
	t.Helper()
	tables := map[string]string{
		"market": "setting,value\nscope,participant\noperator,Sample Grid\n" +
			"operator_address,1 Grid Road\npayment_instructions,Wire it to account 42.\n",
		"resources": fmt.Sprintf("resource,participant,kind,bus\nL,%s,load,b\n", firm),
		"prices":    "stage,start,minutes,location,product,price\n",
		"awards":    "stage,start,minutes,resource,product,mw\n",
	}
	for day := 1; day <= days; day++ {
		tables["prices"] += fmt.Sprintf("RT,2026-07-%02dT14:00Z,60,b,energy,30\n", day)
		tables["awards"] += fmt.Sprintf("RT,2026-07-%02dT14:00Z,60,L,energy,%s\n", day, mw)
	}
	files := make(fstest.MapFS)
	for _, from := range []map[string]string{tables, more} {
		for name, text := range from {
			files[name+".csv"] = &fstest.MapFile{Data: []byte(text)}
		}
	}
	m, err := market.ReadFS(files)
	must(t, err)
	for date, slice := range m.ByDay() {
		day, err := ledger.Settle(slice, date)
		must(t, err)
		_, err = l.Post(t.Context(), day, ledger.Note{Reason: reason})
		must(t, err)
	}
}

func read(t *testing.T, l *ledger.Ledger, asOf ledger.AsOf) *ledger.Books {
	t.Helper()
	books, err := l.Read(t.Context(), asOf)
	must(t, err)
	return books
}

func written(t *testing.T, books *ledger.Books, name string, format Format) string {
	t.Helper()
	report, err := Find(name)
	must(t, err)
	table, err := report.Build(t.Context(), books, Query{})
	must(t, err)
	var text strings.Builder
	must(t, table.Write(&text, format))
	return text.String()
}

func TestTheFormats(t *testing.T) {
	l := newLedger(t)
	settle(t, l, "=1+1", 2, "1000.001", nil, "")
	books := read(t, l, ledger.AsOf{})
	for format, want := range map[Format]string{
		CSV: "day,participant,charge,amount\n2026-07-01,'=1+1,energy,30000.03\n2026-07-02,'=1+1,energy,30000.03\n",
		JSON: `[
  {"day": "2026-07-01", "participant": "=1+1", "charge": "energy", "amount": "30000.03"},
  {"day": "2026-07-02", "participant": "=1+1", "charge": "energy", "amount": "30000.03"}
]
`,
		Terminal: `day         participant  charge     amount
----------  -----------  ------  ---------
2026-07-01  =1+1         energy  30,000.03
2026-07-02  =1+1         energy  30,000.03
----------  -----------  ------  ---------
total                            60,000.06

In USD. A positive amount is owed by the participant, a negative one to it.
`,
	} {
		if got := written(t, books, "statement", format); got != want {
			t.Errorf("as %s:\n%s\nwant:\n%s", format, got, want)
		}
	}

	workbook, err := excelize.OpenReader(strings.NewReader(written(t, books, "statement", Workbook)))
	must(t, err)
	formula, _ := workbook.GetCellFormula("statement", "B2")
	rows, err := workbook.GetRows("statement")
	must(t, err)
	if formula != "" || strings.Join(rows[1], "|") != "2026-07-01|=1+1|energy|30,000.03" {
		t.Errorf("the workbook has the formula %q and the rows %q", formula, rows)
	}
}

func TestEveryReportAsOfARunIsWhatItWas(t *testing.T) {
	l := newLedger(t)
	settle(t, l, "City", 1, "10", nil, "")
	issue(t, l, "2026-07")
	settle(t, l, "City", 1, "11", nil, "first correction")
	then := make(map[string]string)
	for _, r := range All() {
		then[r.Name] = written(t, read(t, l, ledger.AsOf{}), r.Name, JSON)
	}

	issue(t, l, "2026-07")
	payment := ledger.Payment{Reference: "W", Invoice: 1, Day: "2026-07-01", Amount: issued(t, l)[0].Amount}
	_, err := l.RecordPayments(t.Context(), []ledger.Payment{payment}, "")
	must(t, err)
	settle(t, l, "City", 2, "12", nil, "second correction")
	for _, r := range All() {
		got := written(t, read(t, l, ledger.AsOf{Run: 2}), r.Name, JSON)
		now := written(t, read(t, l, ledger.AsOf{}), r.Name, JSON)
		if got != then[r.Name] || !json.Valid([]byte(got)) || now == got && got != "[\n]\n" {
			t.Errorf("%s was:\n%s\nas of then it is:\n%s\nand now:\n%s", r.Name, then[r.Name], got, now)
		}
	}
}

func TestEditsPairRowsByName(t *testing.T) {
	before := "resource,product,mw,price\nG,energy,10,5\nG,energy,10,7\nH,energy,1,1\n"
	after := "resource,product,mw,price,security\nG,energy,10,5,\nG,energy,10,8,0.5\nK,spin,2,,\n"
	edits, err := compareTable("bids", []byte(before), []byte(after), nil)
	must(t, err)
	want := "[{bids G energy price 7 8} {bids G energy security  0.5} " +
		"{bids K spin   mw 2} {bids H energy  mw 1, price 1 }]"
	if got := fmt.Sprint(edits); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}
