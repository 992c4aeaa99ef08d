package bench

import (
	"bufio"
	"flag"
	"html"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"
)

var days = flag.Int("days", 30, "how many full days the month's ledger has, at 0.5 GB each")

// BenchmarkMonth times what should not slow down as an SQLite ledger grows.
func BenchmarkMonth(b *testing.B) {
	gridledger, work := build(b), workFolder(b)
	full, location := books(b, work, "full"), filepath.Join(work, "month.db")
	settle := func(b *testing.B, n int, location string) process {
		market := filepath.Join(work, "next")
		redate(b, full, market, nthDay(n))
		return gridledger.run(b, "settle", market, "--ledger", location)
	}
	var settled int
	if _, err := os.Stat(location); err == nil {
		settled = int(count(b, "sqlite", location, "SELECT COUNT(*) FROM runs"))
	}
	for ; settled < *days; settled++ {
		settle(b, settled+1, location)
	}

	b.Run("first-day", func(b *testing.B) { settle(b, 1, filepath.Join(b.TempDir(), "new.db")).report(b) })
	b.Run("one-more-day", func(b *testing.B) { settled++; settle(b, settled, location).report(b) })
	for _, report := range [][]string{{"statement", "--participant=P0123"}, {"neutrality"}, {"congestion"}} {
		b.Run(report[0], func(b *testing.B) {
			gridledger.run(b, append([]string{"report", "--period=2026-07", "--ledger", location}, report...)...).report(b)
		})
	}
	b.Run("console", func(b *testing.B) { timeConsole(b, gridledger, location) })
	b.Run("verify", func(b *testing.B) {
		verified := gridledger.run(b, "verify", "--ledger", location)
		verified.report(b)
		b.ReportMetric(verified.seconds/float64(settled), "s/day")
	})
}

var (
	link    = regexp.MustCompile(`<a [^>]*href="(/[^"#]*)`)
	figures = regexp.MustCompile(`\d+|=[^&]*`)
)

// timeConsole follows the links from the first page to one page of each kind, and reports the slowest.
func timeConsole(b *testing.B, gridledger program, location string) {
	server := gridledger.command(b, "serve", "--listen=127.0.0.1:0", "--ledger", location)
	stdout, err := server.StdoutPipe()
	must(b, err)
	must(b, server.Start())
	b.Cleanup(func() { _ = server.Wait() }) // it is killed as the benchmark ends
	said, err := bufio.NewReader(stdout).ReadString('\n')
	must(b, err)
	_, address, _ := strings.Cut(strings.TrimRight(said, "/\n"), " is at ")

	var slowest time.Duration
	seen, pages := map[string]bool{"/": true}, []string{"/"}
	for i := 0; i < len(pages); i++ {
		page, took := fetch(b, address+pages[i])
		if slowest = max(slowest, took); took > time.Second/2 {
			b.Logf("%s took %s", pages[i], took)
		}
		for _, found := range link.FindAllStringSubmatch(page, -1) {
			path := html.UnescapeString(found[1])
			route, _, _ := strings.Cut(path, "?")
			if kind := figures.ReplaceAllString(path, ""); !seen[kind] && filepath.Ext(route) == "" { // downloads are not pages
				seen[kind], pages = true, append(pages, path)
			}
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(len(pages)), "pages")
	b.ReportMetric(slowest.Seconds(), "slowest-s")
}

func fetch(b *testing.B, url string) (string, time.Duration) {
	began := time.Now()
	response, err := http.Get(url)
	must(b, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	if must(b, err); response.StatusCode != http.StatusOK {
		b.Errorf("%s: %s", url, response.Status)
	}
	return string(page), time.Since(began)
}
