package reconcile

import (
	"bytes"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// On each day a mill buys 10 MWh at 30 and a plant sells 4 at 20. In real time the
// mill takes 1 MWh more in each half hour, at 40.004 and 50.004. Our lines are:
//
//	DA mill 300.00, DA plant -80.00, RT mill 40.00 and 50.00
var firm = map[string]string{
	"market":    "setting,value\ntimezone,America/New_York\nscope,participant\n",
	"resources": "resource,participant,kind,bus\nmill,Us,load,A\nplant,Us,generator,B\n",
	"prices": "stage,start,minutes,location,product,price\n" +
		"DA,@ 13:00,60,A,energy,30\nDA,@ 13:00,60,B,energy,20\n" +
		"RT,@ 13:00,30,A,energy,40.004\nRT,@ 13:30,30,A,energy,50.004\n" +
		"RT,@ 13:00,30,B,energy,9\nRT,@ 13:30,30,B,energy,9\n",
	"awards": "stage,start,minutes,resource,product,mw\nDA,@ 13:00,60,mill,energy,10\nDA,@ 13:00,60,plant,energy,4\n",
	"meters": "start,minutes,resource,mwh\n@ 13:00,60,mill,12\n@ 13:00,60,plant,4\n",
}

// settledBooks hold 15 to 17 July 2026. The 17th was first settled on a wrong reading.
func settledBooks(t *testing.T) *ledger.Books {
	l := must(ledger.Open(t.Context(), filepath.Join(t.TempDir(), "books.db"), ledger.Create))
	t.Cleanup(func() { must(0, l.Close()) })
	post := func(day market.Day, reading, reason string) {
		files := fstest.MapFS{}
		fillIn := strings.NewReplacer("@", string(day), "mill,12", "mill,"+reading)
		for name, text := range firm {
			files[name+".csv"] = &fstest.MapFile{Data: []byte(fillIn.Replace(text))}
		}
		m := must(market.ReadFS(files))
		settled := must(ledger.Settle(m, day))
		must(l.Post(t.Context(), settled, ledger.Note{Reason: reason}))
	}
	post("2026-07-15", "12", "")
	post("2026-07-16", "12", "")
	post("2026-07-17", "19", "")
	post("2026-07-17", "12", "meter read again")
	return must(l.Read(t.Context(), ledger.AsOf{}))
}

// inputs are the texts of a statement, in which @ stands for 15 July, and of any table of charges.
type inputs struct {
	statement, charges string
	options            Options
}

func (in inputs) compare(t *testing.T, books *ledger.Books) (*Result, error) {
	save := func(name, text string) string {
		path := filepath.Join(t.TempDir(), name)
		must(0, os.WriteFile(path, []byte(strings.ReplaceAll(text, "@", "2026-07-15")+"\n"), 0o600))
		return path
	}
	in.options.Statement = save("statement.csv", in.statement)
	if in.charges != "" {
		in.options.Charges = save("charges.csv", in.charges)
	}
	return Compare(t.Context(), books, in.options)
}

// differences gives each as a line: what it is for, its finding, its amount and its three parts.
func differences(r *Result) string {
	shown := []string{"charge", "stage", "resource", "finding", "difference", "from_quantity", "from_price", "other"}
	var lines []string
	t := r.Table()
	for row, err := range t.Rows {
		must(0, err)
		var cells []string
		for i, c := range t.Columns {
			if row[i] != "" && slices.Contains(shown, c.Name) {
				cells = append(cells, row[i])
			}
		}
		lines = append(lines, strings.Join(cells, " "))
	}
	return strings.Join(lines, "\n")
}

func TestDifferences(t *testing.T) {
	const (
		daily    = "day,charge,amount\n"
		detailed = "day,stage,start,resource,charge,quantity,price,amount\n"
		plant    = "@,DA,@ 13:00,plant,energy,4,20,-80\n"
		mill     = "@,DA,@ 13:00,mill,energy,10,30,300\n"
	)
	dayAhead := Options{Stage: market.DayAhead}
	realTime := Options{Stage: market.RealTime}
	books := settledBooks(t)
	for name, test := range map[string]struct {
		statement, charges string
		options            Options
		want               string
	}{
		"a day's total": {
			statement: daily + "@,Energy,310",
			want:      "",
		},
		"our lines, rounded once": {
			statement: daily + "@,energy,310.01",
			want:      "",
		},
		"a cent the other way": {
			statement: daily + "@,energy,309.99",
			want:      "energy differs -0.01",
		},
		"at the tolerance": {
			statement: daily + "@,energy,310.05",
			options:   Options{Tolerance: decimal.New(5, -2)},
			want:      "",
		},
		"past it": {
			statement: daily + "@,energy,310.06",
			options:   Options{Tolerance: decimal.New(5, -2)},
			want:      "energy differs 0.06",
		},
		"missing on either side": {
			statement: daily + "@,UPLIFT,7",
			want:      "UPLIFT not in our books 7.00\nenergy not on statement -310.00",
		},
		"a row billed twice": {
			statement: detailed + plant + mill + mill,
			options:   dayAhead,
			want:      "energy DA mill differs 300.00 300.00 0.00 0.00",
		},
		"a resource left out": {
			statement: detailed + mill,
			options:   dayAhead,
			want:      "energy DA plant not on statement 80.00",
		},
		"a stage left out": {
			statement: detailed + plant + mill,
			want:      "energy RT not on statement -90.00",
		},
		"quantity and price": {
			statement: detailed + plant + "@,DA,@ 13:00,mill,energy,11,32,352",
			options:   dayAhead,
			want:      "energy DA mill differs 52.00 30.00 22.00 0.00",
		},
		"a sale, with either sign": {
			statement: detailed + mill + "@,DA,@ 13:00,plant,energy,5,19,-95",
			options:   dayAhead,
			want:      "energy DA plant differs -15.00 -20.00 5.00 0.00",
		},
		"their own arithmetic": {
			statement: detailed + plant + "@,DA,@ 13:00,mill,energy,10,30,330",
			options:   dayAhead,
			want:      "energy DA mill differs 30.00 0.00 0.00 30.00",
		},
		"a price alone": {
			statement: detailed + plant + "@,DA,@ 13:00,mill,energy,,31,310",
			options:   dayAhead,
			want:      "energy DA mill differs 10.00 0.00 10.00 0.00",
		},
		"a quantity alone": {
			statement: detailed + plant + "@,DA,@ 13:00,mill,energy,12,,360",
			options:   dayAhead,
			want:      "energy DA mill differs 60.00 60.00 0.00 0.00",
		},
		"an hour against two halves": {
			statement: detailed + "@,RT,@ 13:00,mill,energy,3,45.004,135.01",
			options:   realTime,
			want:      "energy RT mill differs 45.01 45.00 0.00 0.01",
		},
		"MW for half an hour": {
			statement: detailed + "@,RT,@ 13:00,mill,energy,2,40.004,40\n@,RT,@ 13:30,mill,energy,4,50.004,100.01",
			options:   realTime,
			want:      "energy RT mill differs 50.01 50.00 0.00 0.01",
		},
		"a start with no date": {
			statement: detailed + "@,RT,13:00,mill,energy,,,40\n@,RT,1:30 pm,mill,energy,,,51",
			options:   realTime,
			want:      "energy RT mill differs 1.00",
		},
		"errors that cancel": {
			statement: detailed + "@,RT,@ 13:00,mill,energy,,,50\n@,RT,@ 13:30,mill,energy,,,40",
			options:   realTime,
			want:      "energy RT mill differs 10.00\nenergy RT mill differs -10.00",
		},
		"only the latest version": {
			statement: "day,charge,mwh,amount\n2026-07-17,energy,3,135.01",
			options:   realTime,
			want:      "energy RT differs 45.01 45.00 0.00 0.01",
		},
		"codes, signs and fees": {
			statement: daily + "@,da,-220\n@,RT,90\n@,FEE,5",
			charges:   "code,charge,stage,sign\nDA,energy,day-ahead,-1\nRT,energy,RT,\nFEE,ignore,,",
			want:      "",
		},
		"one code for several charges": {
			statement: daily + "@,ALL,311",
			charges:   "code,charge\nALL,energy+transmission_usage",
			want:      "energy+transmission_usage differs 1.00",
		},
		"components billed apart": {
			statement: detailed + plant + "@,DA,@ 13:00,mill,E,11,33,363\n@,DA,@ 13:00,mill,C,11,-3,-33",
			charges:   "code,charge\nE,energy\nC,energy",
			options:   dayAhead,
			want:      "energy DA mill differs 30.00 30.00 0.00 0.00",
		},
	} {
		in := inputs{statement: test.statement, charges: test.charges, options: test.options}
		if r, err := in.compare(t, books); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if got := differences(r); got != test.want {
			t.Errorf("%s: got\n%s\nwant\n%s", name, got, test.want)
		}
	}
}

func TestWarningsAndFaults(t *testing.T) {
	const (
		daily    = "day,charge,amount\n"
		sound    = daily + "@,energy,310"
		misspelt = "day,resource,charge,amount\n@,Mill,energy,390\n@,plant,energy,-80"
	)
	books := settledBooks(t)
	for want, in := range map[string]inputs{
		`give it the sign "reversed"`:                      {statement: daily + "@,energy,-310"},
		`row 3: "FEE" is none of our charges`:              {statement: sound + "\n@,FEE,1\n@,FEE,2"},
		`named "Mill" on these days; did you mean "mill"?`: {statement: misspelt},
		"2026-07-14 is on the statement, but has not":      {statement: daily + "2026-07-14,energy,1"},
		"2026-07-16 is settled in the ledger, but the":     {statement: sound + "\n2026-07-17,energy,310"},
	} {
		if got := must(in.compare(t, books)).Warnings; len(got) != 1 || !strings.Contains(got[0], want) {
			t.Errorf("got %q, want just: %s", got, want)
		}
	}
	for want, in := range map[string]inputs{
		"has no rows to compare":            {statement: daily},
		"row 2, column amount":              {statement: daily + "@,energy,n/a"},
		"give the start of the interval":    {statement: "day,start,charge,amount\n@,@ 24:00,energy,1"},
		"must be above zero":                {statement: "day,start,minutes,charge,amount\n@,@ 13:00,0,energy,1"},
		`in the ledger; did you mean "Us"?`: {statement: "day,participant,charge,amount\n@,us,energy,1"},
		"is a duplicate of row 2":           {statement: sound, charges: "code,charge\nA,energy\na,energy"},
		`did you mean "energy"?`:            {statement: sound, charges: "code,charge\nA,enrgy"},
		"is not one of same, reversed":      {statement: sound, charges: "code,charge,sign\nA,energy,2"},
	} {
		_, err := in.compare(t, books)
		if faults, _ := errors.AsType[table.Faults](err); len(faults) != 1 || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want just: %s", err, want)
		}
	}
}

func TestTheRepeatedHourInOrder(t *testing.T) {
	const hour = "2026-11-01,01:00,DA,energy,1\n2026-11-01,01:00,RT,energy,2\n"
	books := settledBooks(t)
	in := inputs{statement: "day,start,stage,charge,amount\n" + hour + hour}
	if _, err := in.compare(t, books); err == nil || !strings.Contains(err.Error(), "repeated_hour") {
		t.Errorf("with no setting: %v", err)
	}
	in.options.Style.RepeatedInOrder = true
	var got []string
	for _, item := range must(in.compare(t, books)).Items {
		got = append(got, string(item.Stage)+item.Start.Format(" -07"))
	}
	if want := []string{"DA -04", "DA -05", "RT -04", "RT -05"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestTheWorkbookHasBothSidesOfEachDifference(t *testing.T) {
	r := must(inputs{
		statement: "day,stage,charge,amount\n@,DA,=A,-220\n@,RT,=A,-95",
		charges:   "code,charge,sign\n=A,energy,reversed",
	}.compare(t, settledBooks(t)))
	var book bytes.Buffer
	must(0, r.WriteWorkbook(&book))
	source := must(table.Bytes("dispute.xlsx", book.Bytes()).Unpack())
	for sheet, want := range map[string]string{
		"summary":        "Result|In the others, the statement is USD 5.00 against us.",
		"totals":         "Us|energy|differs|315|310|5\n",
		"differences":    "Us|=A|energy|RT|differs|95|90|5|2|45.004\n",
		"statement rows": "RT|3|=A|-95|95\n",
		"our lines":      "RT|2026-07-15T13:30:00-04:00|30|mill|energy|energy|1|50.004|50|1\n",
	} {
		var got strings.Builder
		index := slices.Index(source.Sheets(), sheet)
		for _, cells := range table.NewReader(source.Sheet(index), table.Style{}).Records() {
			got.WriteString(strings.Join(cells, "|") + "\n")
		}
		if !strings.Contains(got.String(), want) {
			t.Errorf("%s has\n%swant %s", sheet, &got, want)
		}
	}
}
