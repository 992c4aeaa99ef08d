package web

import (
	"bytes"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/testing/bookstest"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

func TestTheFirstPage(t *testing.T) {
	t.Parallel()
	c := newClient(t, julyLedger(t), Options{})
	c.expect("/", http.StatusOK, "July 2026", "2 trading days settled, in 4 runs. July 2026 is closed.",
		"Balanced", "No findings", "USD a day")
	c.expect("/?period=2026-07-17", http.StatusOK,
		"Congestion rent collected USD 143,582.01", "100% USD 76,210.97 paid of 76,210.97.",
		"harbor-line"+hostileMarkup+" forward 14 130,468.31", "USD an hour",
		"Harbor 350,275.50 −52,920.06 297,355.44")
}

func TestTheFirstPageShowsAChangedPosting(t *testing.T) {
	t.Parallel()
	l := bookstest.Settled(t, bookstest.Example(t, "cases/wu-1"))
	l.Alter(`UPDATE postings SET amount = amount + 1
		WHERE charge = 'congestion_revenue' AND account = 'operator:congestion'`)
	newClient(t, l.Ledger, Options{}).expect("/", http.StatusOK,
		"Not balanced", "add up to USD 0.01.", "Balance Finding")
}

func TestAShortfallIsNeverShownAsFullFunding(t *testing.T) {
	t.Parallel()
	c := newClient(t, bookstest.Settled(t, riverbend(t, "2026-07-15", "harbor,90,", "harbor,900,")).Ledger, Options{})
	rights := c.records("/reports/congestion?")
	share := total(rights, "ftr_paid").Shift(2).Div(total(rights, "ftr_target")).Truncate(1)
	if !share.LessThan(decimal.NewFromInt(100)) {
		t.Fatalf("the rights are %s%% funded", share)
	}
	c.expect("/congestion", http.StatusOK, "Rights funded "+share.String()+"%")
}

func TestTheRentIsAllAccountedFor(t *testing.T) {
	t.Parallel()
	c := newClient(t, julyLedger(t), Options{})
	for _, period := range []string{"2026-07", "2026-07-15", "2026-07-17..2026-07-31"} {
		equal := func(what string, got, want decimal.Decimal) {
			if !got.Equal(want) || want.IsZero() {
				t.Errorf("%s: %s add up to %s, not %s", period, what, got, want)
			}
		}
		page := "/congestion?period=" + period
		revenue := "/reports/congestion?period=" + period
		uses := c.records(page + "&table=uses")
		equal("the uses", total(uses, "amount"), total(c.records(revenue), "congestion_revenue"))
		for _, stage := range []string{"&stage=DA", "&stage=RT"} {
			gap := c.records(page + stage + "&table=gap")
			equal("the gap's parts", total(gap, "amount"), total(c.records(revenue+stage), "congestion_revenue"))
			equal("the rents", total(c.records(page+stage+"&table=constraints"), "rent"), total(gap[:1], "amount"))
		}
	}
	received := total(c.records("/congestion?table=recipients"), "received")
	used := total(c.records("/congestion?table=uses"), "amount")
	if !received.Equal(used) {
		t.Errorf("in a closed month %s was received, of %s", received, used)
	}
}

func TestAnAmountLeadsToTheLinesThatMakeIt(t *testing.T) {
	t.Parallel()
	c := newClient(t, julyLedger(t), Options{})
	for _, test := range []struct {
		page, table, column string
		sign                int64
	}{
		{"/participants?", "charges", "net", 1},
		{"/statement?participant=" + url.QueryEscape("Hillside"+hostileMarkup), "versions", "amount", 1},
		{"/invoices/1?", "items", "amount", 1},
		{"/congestion?", "uses", "amount", -1},
		{"/neutrality?period=2026-07-17", "intervals", "payments", -1},
		{"/reports/ftrs?", "ftrs", "paid", -1},
	} {
		rows := c.records(test.page + "&table=" + test.table)
		shown := c.get(test.page)
		_, shown.body, _ = strings.Cut(shown.body, `id="`+test.table+`"`)
		for _, r := range []record{rows[0], rows[min(len(rows), 8)-1]} {
			if amount := decimal.RequireFromString(r[test.column]); !amount.IsZero() {
				lines := c.records(shown.linkTo(t, formatNumber(r[test.column])))
				if got := total(lines, "amount").Mul(decimal.NewFromInt(test.sign)); !got.Equal(amount) {
					t.Errorf("%s: the lines behind %v add up to %s", test.page, r, got)
				}
			}
		}
	}
}

func TestAnInvoicesChargeLeadsToThatAmountAfterACorrection(t *testing.T) {
	t.Parallel()
	c := newClient(t, julyLedger(t), Options{})
	draft := "/invoices/draft?participant=" + url.QueryEscape("Hillside"+hostileMarkup)
	for _, page := range []string{"/invoices/3?", draft} {
		for _, r := range c.records(page + "&table=charges") {
			_, charges, _ := strings.Cut(c.get(page).body, `id="charges"`)
			explanation := reply{body: charges}.linkTo(t, formatNumber(r["amount"]))
			c.expect(explanation, http.StatusOK, "USD "+formatNumber(strings.TrimPrefix(r["amount"], "-")))
		}
	}
}

func TestAMarketsAmountDoesNotLeadAParticipantToItsOwnLines(t *testing.T) {
	t.Parallel()
	nobody, _, harbor := newClientWithTokens(t, julyLedger(t))
	for _, page := range []string{"/neutrality", "/congestion", "/reports/congestion", "/reports/reserves"} {
		if strings.Contains(nobody.withToken(harbor).expect(page, http.StatusOK).body, "/reports/lines") {
			t.Errorf("%s leads to lines", page)
		}
	}
}

func TestASpikeDoesNotWashOutTheOtherPrices(t *testing.T) {
	t.Parallel()
	var means locationPrices
	for _, price := range []int64{-5, 20, 20, 25, 30, 3000} {
		means.means = append(means.means, decimal.NewNullDecimal(decimal.NewFromInt(price)))
	}
	sheet := &priceSheet{locations: []locationPrices{means}}
	sheet.rankMeans()
	for price, want := range map[string]string{"-5": "below", "20": "h0", "25": "h1", "30": "h3", "3000": "h5"} {
		if got := sheet.shade(price); got != want {
			t.Errorf("%s has the shade %s, want %s", price, got, want)
		}
	}
}

func TestTheAuditHasNoTickUnlessAllWasChecked(t *testing.T) {
	t.Parallel()
	m := bookstest.Example(t, "cases/wu-2")
	for _, ticks := range []int{2, 1} {
		c := newClient(t, bookstest.Settled(t, m).Ledger, Options{})
		body := c.expect("/audit", http.StatusOK, "No findings").body
		if figures, _, _ := strings.Cut(body, `id="verdicts"`); len(ticked.FindAllString(figures, -1)) != ticks {
			t.Errorf("the books and the audit should have %d ticks", ticks)
		}
		m.Results[0].Certificate = nil
	}
}

var ticked = regexp.MustCompile(`class="[^"]*\b` + string(good) + `\b`)

func TestTheMeanOfAnHoursPrices(t *testing.T) {
	t.Parallel()
	c := newClient(t, julyLedger(t), Options{})
	sums := map[string]decimal.Decimal{}
	for _, r := range c.records("/reports/prices?period=2026-07-17&stage=RT&location=hillside") {
		hour := r["start"][len("2026-07-17T"):][:2] + ":00"
		sums[hour] = sums[hour].Add(decimal.RequireFromString(r["congestion"]))
	}
	sheet := c.records("/prices?stage=RT&of=congestion")
	hubFirst := len(sheet) == 6 && sheet[0]["location"] == "coast-zone"
	if !hubFirst || sheet[4]["location"] != "hillside" || len(sums) != 24 {
		t.Fatalf("the sheet is %v", sheet)
	}
	for hour, sum := range sums {
		if want := sum.DivRound(decimal.NewFromInt(4), 2).StringFixed(2); sheet[4][hour] != want {
			t.Errorf("%s: the mean is %s, want %s", hour, sheet[4][hour], want)
		}
	}
}

func TestADayOf25HoursHas25Columns(t *testing.T) {
	t.Parallel()
	c := newClient(t, example(t, "books-25-hours"), Options{})
	first := c.records("/prices?")[0]
	if len(first) != 1+25 || first["01:00"] == "" || first["01:00 EST"] == "" {
		t.Fatalf("the first row is %v", first)
	}
	explained := c.get("/prices").linkTo(t, formatNumber(first["01:00 EST"]))
	c.expect(explained, http.StatusOK, "01:00-05:00")
}

func TestLongTablesArePaged(t *testing.T) {
	t.Parallel()
	c := newClient(t, julyLedger(t), Options{})
	const lines = "/reports/lines?period=2026-07-17"
	first := c.expect(lines, http.StatusOK, "Rows 1 to 100 of 1,701", "Total of all rows 67,391.04")
	c.expect(first.linkTo(t, "Next"), http.StatusOK, "Rows 101 to 200 of 1,701 Previous Next")
	c.expect(lines+"&page=18", http.StatusOK, "Rows 1,701 to 1,701 of 1,701 Previous Download")
	c.expect(lines+"&page=19", http.StatusNotFound, "it has 1,701 rows")
	if rows := c.records(lines + "&page=2"); len(rows) != 1701 {
		t.Errorf("a download has %d rows", len(rows))
	}
}

func TestDownloadsAreTheCommandsOwnFiles(t *testing.T) {
	t.Parallel()
	l := julyLedger(t)
	c := newClient(t, l, Options{})
	books, err := l.Read(t.Context(), ledger.AsOf{})
	must(t, err)
	issued, err := books.Invoices(t.Context(), ledger.Filter{})
	must(t, err)
	pdf, _, err := reports.WriteInvoice(t.Context(), books, issued[2], t.TempDir())
	must(t, err)
	endings := map[string]string{"pdf": ".pdf", "lines.csv": ".csv", "receipt": reports.ReceiptSuffix}
	for format, ending := range endings {
		path := strings.TrimSuffix(pdf, ".pdf") + ending
		want, err := os.ReadFile(path)
		must(t, err)
		r := c.get("/invoices/3?format=" + format)
		disposition := r.header.Get("Content-Disposition")
		if r.body != string(want) || disposition != "attachment; filename="+filepath.Base(path) {
			t.Errorf("%s differs, or is not named so: %v", filepath.Base(path), r.header)
		}
	}
}

func TestBadRequestsAreToldWhy(t *testing.T) {
	t.Parallel()
	c := newClient(t, julyLedger(t), Options{})
	for address, cause := range map[string]string{
		"/?period=July":                          "July",
		"/?format=doc":                           "It can be: csv, json, xlsx.",
		"/?page=-1":                              "must be a whole number",
		"/?period=%00":                           "is not text",
		"/congestion?stage=XX":                   "It can be: DA, HA, RT.",
		"/constraint":                            "Give the parameter name",
		"/prices?location=harbour":               `did you mean "harbor"?`,
		"/reports/lines?start=noon":              "must be a time",
		"/reports/lines?charge=tax":              `cannot be "tax"`,
		"/reports/paths?source=harbor":           "needs both a source and a sink",
		"/reports/neutrality?participant=Harbor": "takes no participant",
		"/explain?target=<i+x>":                  `"<i x>" is not a target`,
	} {
		checkWellFormed(t, address, c.expect(address, http.StatusBadRequest, cause))
	}
	for address, cause := range map[string]string{
		"/nowhere":                       "There is no page at this address.",
		"/statement?participant=Harbour": `did you mean "Harbor"?`,
		"/invoices/99":                   `There is no invoice "99"`,
		"/invoices/draft":                "There is no such draft",
		"/reports/profits":               `There is no report "profits".`,
		"/audit?table=x&format=json":     `{"error":"This page has no such table."}`,
		"/explain?target=invoice/99":     "There is no invoice 99",
	} {
		c.expect(address, http.StatusNotFound, cause)
	}
}

func TestEveryPageOfAnEmptyPeriod(t *testing.T) {
	t.Parallel()
	c := newClient(t, julyLedger(t), Options{})
	for address, phrase := range map[string]string{
		"/?":                             "Nothing has been settled for March 2020.",
		"/participants?":                 "There is nothing here for March 2020.",
		"/statement?participant=Harbor&": "There is nothing here for March 2020.",
		"/versions?":                     "There is nothing here for March 2020.",
		"/invoices?":                     "No invoice has been issued for March 2020.",
		"/audit?":                        "The audit Not checked",
		"/neutrality?":                   "No reserves were settled for March 2020.",
		"/congestion?":                   "No rent was collected for March 2020.",
		"/constraint?name=north-tie&":    `No limit "north-tie" was binding`,
		"/prices?":                       "No day has been settled for March 2020.",
		"/reports/lines?":                "There is nothing here for March 2020.",
	} {
		if r := c.expect(address+"period=2020-03", http.StatusOK, phrase); strings.Contains(r.text(), "Balanced") {
			t.Errorf("%s calls empty books balanced", address)
		}
		c.expect(address+"period=all", http.StatusOK)
	}
}

func TestANewVersionShowsAtOnce(t *testing.T) {
	t.Parallel()
	l := bookstest.Settled(t, riverbend(t, "2026-07-15"))
	c := newClient(t, l.Ledger, Options{})
	c.expect("/", http.StatusOK, "297,355.44", "Holds in 1 run.", "paid of 76,210.97")
	l.Settle(riverbend(t, "2026-07-15", "harbor,90,", "harbor,45,"), "half of a right was sold")
	c.expect("/", http.StatusOK, "Holds in 2 runs.", "paid of 49,750.97", "323,815.44")
}

// The work is held up by taking the slot that it needs.
func TestSlowWorkDoesNotHoldUpAPage(t *testing.T) {
	t.Parallel()
	c := newClient(t, julyLedger(t), Options{})
	c.console.waitLimit = 100 * time.Millisecond
	until := func(address, phrase string) reply {
		for end := time.Now().Add(time.Minute); ; {
			r := c.get(address)
			if strings.Contains(r.text(), phrase) {
				return r
			}
			if time.Now().After(end) {
				t.Fatalf("%s never had %q:\n%s", address, phrase, r.text())
			}
		}
	}
	slots := c.console.caches.audits.days.slots
	slots <- struct{}{}
	partial := until("/", "Balanced")
	const progress = "The audit Working 0 of 3 days are done."
	if partial.header.Get("Refresh") == "" || !strings.Contains(partial.text(), progress) {
		t.Errorf("with the audit held up: %v\n%s", partial.header, partial.text())
	}
	<-slots
	until("/", "No findings")

	slots = c.console.caches.heavyPages.slots
	for range cap(slots) {
		slots <- struct{}{}
	}
	if r := c.expect("/explain", http.StatusAccepted, "Still working"); r.header.Get("Refresh") == "" {
		t.Error("the browser is not told to ask again")
	}
	until("/versions", "meter re-read")
	for _, name := range lightReports {
		report, err := reports.Find(name)
		must(t, err)
		until("/reports/"+name, sentence(report.About))
	}
	<-slots
	if r := until("/explain", "The invoices of Riverbend"); r.header.Get("Refresh") != "" {
		t.Error("a finished page asks for itself again")
	}
}

func auditFile(t testing.TB, l *ledger.Ledger) string {
	t.Helper()
	books, err := l.Read(t.Context(), ledger.AsOf{})
	must(t, err)
	var file bytes.Buffer
	_, err = WriteAudit(t.Context(), &file, books, ledger.Period{}, nil)
	must(t, err)
	return file.String()
}

func TestTheAuditFileStandsAlone(t *testing.T) {
	t.Parallel()
	file := reply{body: auditFile(t, julyLedger(t))}
	if file.body != auditFile(t, julyLedger(t)) {
		t.Error("the same books gave other bytes")
	}
	for _, part := range []string{"<a ", "<form", "<script", "src=", "url(", "<i "} {
		if strings.Contains(file.body, part) {
			t.Errorf("it has %s", part)
		}
	}
	for _, phrase := range []string{
		"No findings", "harbor-line" + hostileMarkup, "Refunded to load at the close",
		"Notes on the check of bids", "Real-time rent by constraint",
	} {
		if !strings.Contains(file.text(), phrase) {
			t.Errorf("it lacks %q:\n%s", phrase, file.text())
		}
	}
	charts := strings.Count(file.body, `role="img"`)
	if charts < 2 || !strings.Contains(file.body, "Content-Security-Policy") {
		t.Errorf("it has %d charts, or no policy", charts)
	}
}
