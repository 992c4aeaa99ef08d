package bench

import (
	"bufio"
	"html"
	"io"
	"net/http"
	"regexp"
	"strings"
	"testing"
	"time"
)

var (
	link    = regexp.MustCompile(`<a [^>]*href="(/[^"#]*)`)
	figures = regexp.MustCompile(`\d+|=[^&]*`)
)

// patience is how long a page is given to become whole.
const patience = 15 * time.Second

// timeConsole follows the links from the first page to one page of each kind.
func timeConsole(b *testing.B, gridledger program, location string) {
	address, stop := serve(b, gridledger, location)
	defer func() { stop() }()
	var slowest time.Duration
	var wholeInTime int
	seen := map[string]bool{"/": true}
	pages := []string{"/"}
	for i := 0; i < len(pages); i++ {
		began := time.Now()
		page, whole := fetch(b, address+pages[i])
		for slowest = max(slowest, time.Since(began)); !whole && time.Since(began) < patience; {
			time.Sleep(50 * time.Millisecond)
			page, whole = fetch(b, address+pages[i])
		}
		switch took := time.Since(began); {
		case !whole:
			b.Logf("%s was not whole after %s", pages[i], patience)
			stop() // or its work would slow the next pages
			address, stop = serve(b, gridledger, location)
		case took >= time.Second:
			b.Logf("%s was whole after %.1f s", pages[i], took.Seconds())
		default:
			wholeInTime++
		}
		for _, found := range link.FindAllStringSubmatch(page, -1) {
			path := html.UnescapeString(found[1])
			if kind := figures.ReplaceAllString(
				path,
				"",
			); !seen[kind] &&
				!strings.Contains(path, "format=") { // downloads are not pages
				seen[kind] = true
				pages = append(pages, path)
			}
		}
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(float64(len(pages)), "pages")
	b.ReportMetric(float64(wholeInTime), "whole-in-1s")
	b.ReportMetric(slowest.Seconds(), "slowest-answer-s")
}

func serve(b *testing.B, gridledger program, location string) (address string, stop func()) {
	server := gridledger.command(b, "serve", "--listen=127.0.0.1:0", "--ledger", location)
	stdout, err := server.StdoutPipe()
	must(b, err)
	must(b, server.Start())
	said, err := bufio.NewReader(stdout).ReadString('\n')
	must(b, err)
	_, address, _ = strings.Cut(strings.TrimRight(said, "/\n"), " is at ")
	return address, func() {
		must(b, server.Process.Kill())
		_ = server.Wait() // it says that it was killed
	}
}

func fetch(b *testing.B, url string) (page string, whole bool) {
	response, err := http.Get(url)
	must(b, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(b, err)
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusAccepted {
		b.Errorf("%s: %s", url, response.Status)
	}
	return string(body), response.Header.Get("Refresh") == ""
}
