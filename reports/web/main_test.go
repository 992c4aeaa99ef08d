package web

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"html"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"runtime/debug"
	"strings"
	"sync"
	"testing"
	"testing/fstest"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/token"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
	"github.com/gridledger/gridledger/ledger"
)

// hostileMarkup is in some names of the test's market, and must never reach a page as it stands.
const hostileMarkup = `<i onclick='x'>"&/%?#`

// scratch holds the ledger that most tests share.
var scratch string

func TestMain(m *testing.M) {
	debug.SetGCPercent(800) // the tests keep little memory, and would otherwise collect it very often
	var err error
	scratch, err = os.MkdirTemp("", "console")
	if err != nil {
		log.Fatal(err)
	}
	m.Run()
	if err := os.RemoveAll(scratch); err != nil {
		log.Fatal(err)
	}
}

var must = bookstest.Must

func openLedger(t testing.TB, path string, access ledger.Access) *ledger.Ledger {
	t.Helper()
	l, err := ledger.Open(t.Context(), path, access)
	must(t, err)
	t.Cleanup(func() { must(t, l.Close()) })
	return l
}

func example(t testing.TB, name string) *ledger.Ledger {
	t.Helper()
	return bookstest.Settled(t, bookstest.Example(t, "cases/"+name)).Ledger
}

// riverbend returns the example market, cleared on one day, with hostileMarkup in the names of a participant,
// a bus, a limit and a resource. Edits are pairs of old and new text in its files.
func riverbend(t testing.TB, day string, edits ...string) *market.Market {
	t.Helper()
	renamed := map[string]bool{"Hillside": true, "border": true, "harbor-line": true, "peaker": true}
	paths, err := filepath.Glob("../../examples/riverbend/*.csv")
	must(t, err)
	tables := fstest.MapFS{}
	for _, path := range paths {
		text, err := os.ReadFile(path)
		must(t, err)
		edited := strings.NewReplacer(append(edits, "2026-07-15", day)...).Replace(string(text))
		rows, err := csv.NewReader(strings.NewReader(edited)).ReadAll()
		must(t, err)
		for _, row := range rows {
			for i, cell := range row {
				if renamed[cell] {
					row[i] += hostileMarkup
				}
			}
		}
		var out bytes.Buffer
		must(t, csv.NewWriter(&out).WriteAll(rows))
		tables[filepath.Base(path)] = &fstest.MapFile{Data: out.Bytes()}
	}
	m, err := market.ReadFS(tables)
	must(t, err)
	return bookstest.Cleared(t, m)
}

var makeJuly sync.Once

// julyLedger returns a month with a history: two days, a close, invoices
// and payments, and then a correction that is not yet billed.
func julyLedger(t testing.TB) *ledger.Ledger {
	t.Helper()
	path := filepath.Join(scratch, "july.db")
	makeJuly.Do(func() {
		ctx := t.Context()
		l := bookstest.Settled(t, riverbend(t, "2026-07-15"))
		l.Settle(riverbend(t, "2026-07-17"), "")
		l.Closed()
		key, err := ledger.NewKey(filepath.Join(scratch, "key"))
		must(t, err)
		_, err = l.Issue(ctx, monthOf("2026-07-15"), key, "clerk")
		must(t, err)
		_, err = l.RecordPayments(ctx, []ledger.Payment{
			{Reference: "wire " + hostileMarkup, Invoice: 1, Day: "2026-07-31", Amount: decimal.NewFromInt(1000)},
			{Reference: "Ironworks wire", Invoice: 4, Day: "2026-07-31", Amount: decimal.NewFromInt(2000)},
		}, "clerk")
		must(t, err)
		corrected := riverbend(t, "2026-07-15", "16:00,60,hillside-load,1", "16:00,60,hillside-load,2")
		l.Settle(corrected, "meter re-read "+hostileMarkup)
		must(t, l.CopyTo(ctx, openLedger(t, path, ledger.Create)))
	})
	return openLedger(t, path, ledger.ReadOnly)
}

// A client asks a console for pages, from the same computer.
type client struct {
	t       testing.TB
	console *console
	header  http.Header
}

// newClient's console waits for its slow parts, so that no test depends on the clock.
func newClient(t testing.TB, l *ledger.Ledger, o Options) client {
	t.Helper()
	o.ErrorLog = log.New(t.Output(), "", 0)
	c := newConsole(t.Context(), l, o)
	c.waitLimit = 10 * time.Minute
	return client{t, c, http.Header{}}
}

func (c client) with(name, value string) client {
	c.header = c.header.Clone()
	c.header.Set(name, value)
	return c
}

func (c client) withToken(secret string) client { return c.with("Authorization", "Bearer "+secret) }

// newClientWithTokens starts a console that needs a token. It returns
// a client that has none yet, and the secrets of an auditor and of Harbor.
func newClientWithTokens(t testing.TB, l *ledger.Ledger) (c client, auditor, harbor string) {
	t.Helper()
	file := token.File(filepath.Join(t.TempDir(), "tokens"))
	auditor, err := file.Add("commission", token.Auditor, "")
	must(t, err)
	harbor, err = file.Add("billing "+hostileMarkup, token.Participant, "Harbor")
	must(t, err)
	return newClient(t, l, Options{TokenFile: string(file), Hosts: []string{"ledger.example"}}), auditor, harbor
}

type reply struct {
	status int
	header http.Header
	body   string
}

func (c client) request(method, address string, body io.Reader) *http.Request {
	r := httptest.NewRequestWithContext(c.t.Context(), method, address, body)
	r.Host = "localhost:8080"
	r.RemoteAddr = "127.0.0.1:50000"
	r.Header = c.header.Clone()
	return r
}

func (c client) send(r *http.Request) reply {
	w := httptest.NewRecorder()
	c.console.handler().ServeHTTP(w, r)
	return reply{w.Code, w.Header(), w.Body.String()}
}

func (c client) get(address string) reply { return c.send(c.request(http.MethodGet, address, nil)) }

// expect fetches a page, and fails unless it has a status and its text has some phrases.
func (c client) expect(address string, status int, phrases ...string) reply {
	c.t.Helper()
	r := c.get(address)
	if r.status != status {
		c.t.Errorf("%s: status %d, want %d\n%s", address, r.status, status, r.text())
		return r
	}
	for _, phrase := range phrases {
		if !strings.Contains(r.text(), phrase) {
			c.t.Errorf("%s lacks %q:\n%s", address, phrase, r.text())
		}
	}
	return r
}

// A record is a row of a table's JSON.
type record map[string]string

func (c client) records(address string) []record {
	c.t.Helper()
	var rows []map[string]json.RawMessage
	must(c.t, json.Unmarshal([]byte(c.expect(address+"&format=json", http.StatusOK).body), &rows))
	records := make([]record, len(rows))
	for i, row := range rows {
		records[i] = record{}
		for name, raw := range row {
			var cell string
			if json.Unmarshal(raw, &cell) != nil {
				cell = string(raw)
			}
			records[i][name] = cell
		}
	}
	return records
}

func total(rows []record, column string) (sum decimal.Decimal) {
	for _, r := range rows {
		if r[column] != "" {
			sum = sum.Add(decimal.RequireFromString(r[column]))
		}
	}
	return sum
}

var (
	tags    = regexp.MustCompile(`(?s)<style>.*?</style>|<[^>]*>`)
	anchors = regexp.MustCompile(`<a [^>]*?href="([^"]*)"[^>]*>([^<]*)</a>`)
)

// text is what a reader sees, with single spaces.
func (r reply) text() string {
	return strings.Join(strings.Fields(html.UnescapeString(tags.ReplaceAllString(r.body, " "))), " ")
}

func (r reply) isPage() bool { return strings.HasPrefix(r.header.Get("Content-Type"), "text/html") }

func (r reply) links() (links []link) {
	for _, found := range anchors.FindAllStringSubmatch(r.body, -1) {
		if address, _, _ := strings.Cut(html.UnescapeString(found[1]), "#"); address != "" {
			links = append(links, link{html.UnescapeString(found[2]), address})
		}
	}
	return links
}

// linkTo returns the address of the first link with some text.
func (r reply) linkTo(t testing.TB, text string) string {
	t.Helper()
	for _, l := range r.links() {
		if l.Text == text {
			return l.URL
		}
	}
	t.Fatalf("no link %q in:\n%s", text, r.text())
	return ""
}
