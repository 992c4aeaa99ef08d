package web

import (
	"archive/zip"
	"encoding/csv"
	"encoding/json"
	"io"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
	"github.com/gridledger/gridledger/reports"
)

var digits = regexp.MustCompile(`\d+`)

// addressShape is the same for addresses that differ only in their names, numbers and times.
func addressShape(t testing.TB, address string) string {
	t.Helper()
	u, err := url.Parse(address)
	must(t, err)
	q := u.Query()
	path := digits.ReplaceAllString(u.Path, "N")
	if format := q.Get("format"); format == "csv" || format == "xlsx" {
		return format // they are made from the same table as the JSON
	} else if format != "" {
		return cacheKey(path, format, q.Get("table"))
	}
	target := strings.Split(q.Get("target"), "/")
	q.Del("period")
	params := slices.Sorted(maps.Keys(q))
	return cacheKey(append(params, path, target[0], strings.Repeat("/", len(target)), q.Get("charge"))...)
}

// crawl follows one link of every kind from the first page on, and fails on any that is dead.
func (c client) crawl(follow func(address string) bool) map[string]reply {
	c.t.Helper()
	type step struct{ from, address string }
	replies := map[string]reply{}
	seen := map[string]bool{}
	for queue := []step{{"the start", "/"}}; len(queue) > 0; queue = queue[1:] {
		next := queue[0]
		r := c.get(next.address)
		replies[next.address] = r
		if r.status != http.StatusOK {
			c.t.Errorf("%s, a link of %s: status %d\n%s", next.address, next.from, r.status, r.text())
		}
		for _, l := range r.links() {
			if shape := addressShape(c.t, l.URL); r.isPage() && !seen[shape] && follow(l.URL) {
				seen[shape] = true
				queue = append(queue, step{next.address, l.URL})
			}
		}
	}
	return replies
}

func everyLink(string) bool { return true }

// content opens a workbook, so that its text can be searched.
func (r reply) content(t testing.TB) string {
	t.Helper()
	if !strings.HasPrefix(r.body, "PK") {
		return r.body
	}
	archive, err := zip.NewReader(strings.NewReader(r.body), int64(len(r.body)))
	must(t, err)
	var all strings.Builder
	for _, file := range archive.File {
		part, err := file.Open()
		must(t, err)
		_, err = io.Copy(&all, part)
		must(t, err)
	}
	return all.String()
}

// externalLoads match HTML that runs or fetches something. Separate patterns
// that start with plain text are many times faster than one with alternatives.
var externalLoads = []*regexp.Regexp{
	regexp.MustCompile(`<script`),
	regexp.MustCompile(`src=`),
	regexp.MustCompile(`url\(`),
	regexp.MustCompile(`@import`),
	regexp.MustCompile(`href="([a-z]+:)?//`),
	regexp.MustCompile(`action="([a-z]+:)?//`),
}

func checkWellFormed(t *testing.T, address string, r reply) {
	t.Helper()
	switch kind := r.header.Get("Content-Type"); {
	case r.isPage():
		if strings.Contains(r.body, "<i ") || strings.Contains(r.body, "ZgotmplZ") {
			t.Errorf("%s: a name was not escaped", address)
		}
		body := strings.ToLower(r.body)
		for _, load := range externalLoads {
			if found := load.FindString(body); found != "" {
				t.Errorf("%s runs or loads something: %s", address, found)
			}
		}
		if tables := strings.Count(r.body, "<table"); strings.Count(r.body, ">JSON</a>") != tables {
			t.Errorf("%s: not each of its %d tables can be downloaded", address, tables)
		}
	case kind == "application/json":
		if !json.Valid([]byte(r.body)) {
			t.Errorf("%s is not JSON", address)
		}
	case strings.HasPrefix(kind, "text/csv"):
		_, err := csv.NewReader(strings.NewReader(r.body)).ReadAll()
		must(t, err)
	case kind == "application/pdf" && strings.HasPrefix(r.body, "%PDF"):
	case kind != contentTypes[".xlsx"] || !strings.Contains(r.content(t), "<worksheet"):
		t.Errorf("%s is not the %s that it says", address, kind)
	}
}

// privateNamesIn finds the other participants, their resources and their rights. Buses have like names in lower case.
func privateNamesIn(text string) []string {
	names := strings.Fields(`Hillside Highland Millbrook Ironworks Tradewind
		wind-farm dam gas-plant peaker northern-import hillside-load furnace R2 R3`)
	return slices.DeleteFunc(names, func(name string) bool {
		short := len(name) <= 3 // and so may be part of another word
		return !strings.Contains(text, name) || short && !regexp.MustCompile(`\b`+name+`\b`).MatchString(text)
	})
}

// checkNoLeak fails if an answer to Harbor has another participant's private name that the request did not supply.
func checkNoLeak(t *testing.T, address string, r reply) {
	t.Helper()
	if r.header.Get("Content-Type") == "application/pdf" {
		if name := r.header.Get("Content-Disposition"); !strings.Contains(name, "harbor") {
			t.Errorf("%s gives Harbor %s", address, name)
		}
		return
	}
	asked, err := url.QueryUnescape(address)
	must(t, err)
	for _, name := range privateNamesIn(r.content(t)) {
		if r.status == http.StatusOK && !strings.Contains(address, "resource=") || !strings.Contains(asked, name) {
			t.Errorf("%s shows Harbor %s, with status %d", address, name, r.status)
			return
		}
	}
}

func patternOf(c client, address string) string {
	mux := http.NewServeMux()
	for _, to := range routes() {
		mux.Handle(to.pattern, http.NotFoundHandler())
	}
	_, pattern := mux.Handler(c.request(http.MethodGet, address, nil))
	return pattern
}

func TestEveryRoute(t *testing.T) {
	t.Parallel()
	nobody, auditor, harbor := newClientWithTokens(t, julyLedger(t))
	replies := nobody.withToken(auditor).crawl(everyLink)
	for _, address := range []string{
		"/invoices/4", "/invoices/4?format=pdf", "/invoices/4?format=receipt",
		"/invoices/4?format=lines.csv", "/invoices/4?format=lines.xlsx",
		"/invoices/draft?participant=Ironworks", "/invoices/draft?participant=Ironworks&format=pdf",
		"/statement?participant=Ironworks&format=xlsx",
		"/explain?target=invoice/4", "/explain?target=statement/all/Ironworks",
		"/explain?target=line/1/Ironworks/1&format=json",
		"/explain?target=offer/2026-07-15/DA/14:00/gas-plant",
		"/explain?target=price/2026-07-15/DA/14:00/harbor", "/explain",
		"/reports/lines?resource=furnace", "/reports/changes?period=2026-07-15",
	} {
		replies[address] = nobody.withToken(auditor).expect(address, http.StatusOK)
	}

	t.Run("an auditor reaches it, and it is sound", func(t *testing.T) {
		reached := map[string]bool{}
		for address, r := range replies {
			checkWellFormed(t, address, r)
			path, _, _ := strings.Cut(address, "?")
			reached[patternOf(nobody, address)] = true
			reached[path] = true
		}
		for _, to := range routes() {
			if !reached[to.pattern] {
				t.Errorf("no link leads to %s", to.pattern)
			}
		}
		for _, r := range reports.All() {
			if !reached["/reports/"+r.Name] {
				t.Errorf("no link leads to the report %s", r.Name)
			}
		}
	})
	t.Run("it is closed without a token", func(t *testing.T) {
		for address := range replies {
			if r := nobody.get(address); r.status != http.StatusUnauthorized || strings.Contains(r.body, "Riverbend") {
				t.Errorf("%s: status %d\n%s", address, r.status, r.text())
			}
		}
	})
	t.Run("it tells a participant nothing of another", func(t *testing.T) {
		c := nobody.withToken(harbor)
		var exposed int
		for address, seen := range replies {
			r := c.get(address)
			checkNoLeak(t, address, r)
			if !slices.Contains([]int{http.StatusOK, http.StatusForbidden, http.StatusNotFound}, r.status) {
				t.Errorf("%s: status %d\n%s", address, r.status, r.text())
			}
			if len(privateNamesIn(seen.body)) > 0 {
				exposed++
			}
		}
		if exposed < len(replies)/3 {
			t.Errorf("only %d of %d answers had anything to hide", exposed, len(replies))
		}
	})
	t.Run("a participant is offered only what it may follow", func(t *testing.T) {
		c := nobody.withToken(harbor)
		c.t = t
		for address, r := range c.crawl(everyLink) {
			checkWellFormed(t, address, r)
			checkNoLeak(t, address, r)
		}
	})
}

func TestAParticipantCannotTellWhatExists(t *testing.T) {
	t.Parallel()
	nobody, _, harbor := newClientWithTokens(t, julyLedger(t))
	c := nobody.withToken(harbor)
	c.expect("/", http.StatusOK, "Statement of Harbor", "billing "+hostileMarkup)
	c.expect("/invoices/1", http.StatusOK, "Invoice 1, to Harbor")
	for _, probe := range []struct{ address, there, absent string }{
		{"/statement?participant=", "Ironworks", "Ironwerks"},
		{"/statement?participant=Harbor&participant=", "Ironworks", "Ironwerks"},
		{"/invoices/", "4", "99"},
		{"/explain?target=statement/all/", "Ironworks", "Ironwerks"},
		{"/explain?target=offer/2026-07-15/DA/14:00/", "gas-plant", "gas-plent"},
		{"/reports/lines?resource=", "furnace", "furnice"},
	} {
		there := c.get(probe.address + probe.there)
		absent := c.get(probe.address + probe.absent)
		sameText := there.text() == strings.ReplaceAll(absent.text(), probe.absent, probe.there)
		if there.status != absent.status || !sameText {
			t.Errorf("%s answers\n%s\nand\n%s", probe.address, there.text(), absent.text())
		}
	}
}

func TestEveryKindOfMarketCanBeBrowsed(t *testing.T) {
	t.Parallel()
	browse := func(t *testing.T, m *market.Market) {
		c := newClient(t, bookstest.Settled(t, m).Ledger, Options{})
		c.crawl(func(address string) bool { return !strings.Contains(address, "format=") })
	}
	for _, name := range []string{"sarkar-lossless", "books-blocks", "books-corners", "books-one-firm"} {
		t.Run(name, func(t *testing.T) { browse(t, bookstest.Example(t, "cases/"+name)) })
	}
	bookstest.EachRandom(t, 1, browse)
}
