package ledger

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"strings"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/postgres"
	"github.com/gridledger/gridledger/internal/testing/pgtest"
)

func TestMain(m *testing.M) {
	debug.SetGCPercent(800) // the tests keep little memory, and would otherwise collect it very often
	os.Exit(pgtest.Main(m))
}

// places gives a new place for a ledger on each engine.
var places = map[string]func(testing.TB) string{
	"sqlite":   func(t testing.TB) string { return filepath.Join(t.TempDir(), "the ledger?#%.db") },
	"postgres": pgtest.URL,
}

// A testLedger is an open ledger whose methods stop the test at any error.
type testLedger struct {
	*Ledger
	t        *testing.T
	location string
	key      *Key
}

// onEachEngine runs a test on a new ledger of each kind.
func onEachEngine(t *testing.T, test func(*testing.T, testLedger)) {
	t.Helper()
	t.Parallel()
	for name, place := range places {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(t, openTestLedger(t, place(t)))
		})
	}
}

// emptyLedgerFile returns the bytes of a new SQLite ledger. Copying them is far quicker than migrating for each test.
var emptyLedgerFile = sync.OnceValues(func() ([]byte, error) {
	dir, err := os.MkdirTemp("", "empty-ledger-")
	if err != nil {
		return nil, err
	}
	path := filepath.Join(dir, "ledger.db")
	l, err := Open(context.Background(), path, Create)
	if err == nil {
		err = l.Close()
	}
	data, badRead := os.ReadFile(path)
	return data, errors.Join(err, badRead, os.RemoveAll(dir))
})

// openTestLedger opens the ledger at a location, which is a new one if there is none.
func openTestLedger(t *testing.T, location string) testLedger {
	t.Helper()
	if _, err := os.Stat(location); err != nil && !postgres.IsLocation(location) {
		empty, err := emptyLedgerFile()
		must(t, err)
		must(t, os.WriteFile(location, empty, 0o666))
	}
	l, err := Open(t.Context(), location, Create)
	must(t, err)
	t.Cleanup(func() { must(t, l.Close()) })
	key, err := NewKey(filepath.Join(t.TempDir(), "key"))
	must(t, err)
	return testLedger{l, t, location, key}
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

// refused checks that an error is a Refusal that says something.
func refused(t *testing.T, err error, saying string) {
	t.Helper()
	_ = refusalOf(t, err, saying)
}

func refusalOf(t *testing.T, err error, saying string) *Refusal {
	t.Helper()
	refusal, ok := errors.AsType[*Refusal](err)
	if !ok || !strings.Contains(err.Error(), saying) {
		t.Fatalf("got %v, want a refusal that says %q", err, saying)
	}
	return refusal
}

// A sample is one congested hour. Gen sells 100 MW at a for 20; City buys 70 and
// Über 30 at b for 30, so the rent is 1000. Gen holds a right from a to b.
type sample struct {
	day        market.Day
	rightMW    int
	cityMWh    string // City's reading over the first 45 minutes; if empty, there is no RT stage
	adjustment string
	settings   string
}

const (
	july14, july15, july16 market.Day   = "2026-07-14", "2026-07-15", "2026-07-16"
	july                   market.Month = "2026-07"
)

func (s sample) prepare(t testing.TB) *Day {
	t.Helper()
	day, err := s.settle()
	must(t, err)
	return day
}

func (s sample) settle() (*Day, error) {
	m, err := s.read()
	if err != nil {
		return nil, err
	}
	return Settle(m, s.day)
}

func (s sample) read() (*market.Market, error) {
	da := fmt.Sprintf("DA,%sT14:00Z,60,", s.day)
	rt := fmt.Sprintf("RT,%sT14:00Z,45,", s.day)
	tables := map[string]string{
		"market":       "setting,value\nname,Sample\noperator,Sample Grid\n" + s.settings,
		"participants": "participant,name,address\nCity,City Light,1 Main Street\n",
		"resources":    "resource,participant,kind,bus\nG,Gen,generator,a\nL,City,load,b\nM,Über,load,b\n",
		"ftrs":         fmt.Sprintf("ftr,holder,source,sink,mw\nF,Gen,a,b,%d\n", s.rightMW),
		"prices": "stage,start,minutes,location,product,price,energy,loss,congestion\n" +
			da + "a,energy,20,20,0,0\n" + da + "b,energy,30,20,0,10\n" + da + "system,spin,2,,,\n",
		"awards": "stage,start,minutes,resource,product,mw\n" +
			da + "G,energy,100\n" + da + "G,spin,5\n" + da + "L,energy,70\n" + da + "M,energy,30\n",
		"procurement": "stage,start,minutes,region,product,mw,price\n" + da + "system,spin,5,2\n",
	}
	if s.cityMWh != "" {
		tables["prices"] += rt + "a,energy,40,40,0,0\n" + rt + "b,energy,44,40,0,4\n"
		tables["awards"] += rt + "G,energy,104\n" + rt + "M,energy,30\n"
		tables["meters"] = fmt.Sprintf("start,minutes,resource,mwh\n%sT14:00Z,45,L,%s\n", s.day, s.cityMWh)
	}
	if s.adjustment != "" {
		tables["adjustments"] = "reference,day,participant,amount,reason\n" +
			fmt.Sprintf("D-%s,%[1]s,City,%s,dispute upheld\n", s.day, s.adjustment)
	}
	return readTables(tables)
}

func readTables(tables map[string]string) (*market.Market, error) {
	files := make(fstest.MapFS)
	for name, text := range tables {
		files[name+".csv"] = &fstest.MapFile{Data: []byte(text)}
	}
	return market.ReadFS(files)
}

func (d testLedger) post(s sample, reason string) []Outcome {
	d.t.Helper()
	outcomes, err := d.Post(d.t.Context(), s.prepare(d.t), Note{By: "clerk", Reason: reason})
	must(d.t, err)
	return outcomes
}

func (d testLedger) close() Outcome {
	d.t.Helper()
	o, err := d.CloseMonth(d.t.Context(), july, Note{By: "clerk"})
	must(d.t, err)
	return o
}

func (d testLedger) issue(period Period) []int64 {
	d.t.Helper()
	numbers, err := d.Issue(d.t.Context(), period, d.key, "clerk")
	must(d.t, err)
	return numbers
}

func (d testLedger) payFirstInvoice(reference, amount string) {
	d.t.Helper()
	payment := Payment{Reference: reference, Invoice: 1, Day: "2026-08-03"}
	payment.Amount = decimal.RequireFromString(amount)
	_, err := d.RecordPayments(d.t.Context(), []Payment{payment}, "clerk")
	must(d.t, err)
}

func (d testLedger) books() *Books {
	d.t.Helper()
	b, err := d.Read(d.t.Context(), AsOf{})
	must(d.t, err)
	return b
}

func (d testLedger) verify() Verified {
	d.t.Helper()
	v, err := d.Verify(d.t.Context(), Checks{Replay: true})
	must(d.t, err)
	return v
}

// statement writes a participant's statement, or everyone's, on one line.
func statement(t *testing.T, b *Books, participant string) string {
	t.Helper()
	totals, err := b.Statement(t.Context(), Filter{Participant: participant})
	must(t, err)
	var parts []string
	for _, total := range totals {
		parts = append(parts, fmt.Sprintf("%s %s %s", total.Day[8:], total.Charge, total.Amount))
	}
	return strings.Join(parts, ", ")
}

// writeSampleMonth takes the ledger through everything that can be written to it.
func (d testLedger) writeSampleMonth() {
	d.t.Helper()
	d.post(sample{day: july14, rightMW: 120}, "")
	d.post(sample{day: july15, rightMW: 50, cityMWh: "55", adjustment: "-12.5"}, "")
	d.post(sample{day: july16, rightMW: 1}, "")
	d.close()
	d.issue(wholeMonth(july))
	d.post(sample{day: july15, rightMW: 60, cityMWh: "56", adjustment: "-12.5"}, "late meter data")
	_, err := d.Void(d.t.Context(), july16, Note{By: "clerk", Reason: "a test file"})
	must(d.t, err)
	d.issue(wholeMonth("2026-08"))
	d.payFirstInvoice("bank-1", "100")
}
