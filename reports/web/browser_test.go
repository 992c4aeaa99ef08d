package web

import (
	"context"
	"fmt"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/gridledger/gridledger/internal/testing/bookstest"
	"github.com/gridledger/gridledger/ledger"
)

// startChromium returns a tab that can reach nothing but this computer.
func startChromium(t *testing.T) context.Context {
	t.Helper()
	path, err := exec.LookPath("chromium")
	if err != nil && os.Getenv("GRIDLEDGER_TEST_ALL") == "" {
		t.Skip("chromium is not installed")
	}
	must(t, err)
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(path),
		chromedp.DisableGPU,
		chromedp.WSURLReadTimeout(time.Minute),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
	)
	if os.Geteuid() == 0 {
		options = append(options, chromedp.NoSandbox) // it will not start as root otherwise
	}
	ctx, stop := context.WithTimeout(t.Context(), 5*time.Minute)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewExecAllocator(ctx, options...)
	t.Cleanup(stop)
	ctx, stop = chromedp.NewContext(ctx)
	t.Cleanup(stop)
	must(t, chromedp.Do(ctx))
	return ctx
}

// A browser is a user at a console.
type browser struct {
	t   *testing.T
	tab context.Context
}

func (b browser) open(c client) {
	b.t.Helper()
	server := httptest.NewServer(c.console.handler())
	b.t.Cleanup(server.Close)
	b.load(chromedp.Navigate(server.URL))
}

func evaluate[T any](b browser, script string) T {
	b.t.Helper()
	value, err := chromedp.Run(b.tab, chromedp.Evaluate[T](script))
	must(b.t, err)
	return value
}

// load runs steps that navigate, and checks that the new page has its style sheet and fits its window.
func (b browser) load(steps ...chromedp.Action[chromedp.Void]) {
	b.t.Helper()
	_, err := chromedp.RunResponse(b.tab, steps...)
	must(b.t, err)
	if fault := evaluate[string](b, `
		getComputedStyle(document.body).maxWidth == "none" ? "has no style" :
		document.documentElement.scrollWidth > innerWidth ? "is wider than its window" :
		document.querySelector("i") ? "has a name's markup" : ""`); fault != "" {
		b.t.Errorf("%s %s", evaluate[string](b, "location.href"), fault)
	}
}

// follow uses the keyboard to open the first link that starts with a text, within a CSS selector.
func (b browser) follow(part, text string) {
	b.t.Helper()
	if !evaluate[bool](b, fmt.Sprintf(`{
		const link = [...document.querySelectorAll(%q)].find(a => a.textContent.startsWith(%q));
		link?.focus();
		document.activeElement == link}`, part+" a", text)) {
		b.t.Fatalf("%s has no link %q:\n%s", part, text, b.text())
	}
	b.load(chromedp.KeyEvent(kb.Enter))
}

func (b browser) choose(name, value string) {
	b.t.Helper()
	b.load(chromedp.SetValue(chromedp.CSS("[name="+name+"]"), value), chromedp.Click(chromedp.CSS(".filters button")))
}

func (b browser) text() string {
	return strings.Join(strings.Fields(evaluate[string](b, "document.body.innerText")), " ")
}

func (b browser) sees(phrases ...string) {
	b.t.Helper()
	text := b.text()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			b.t.Fatalf("%s lacks %q:\n%s", evaluate[string](b, "location.href"), phrase, text)
		}
	}
}

func TestInABrowser(t *testing.T) {
	t.Parallel()
	tab := startChromium(t)
	for _, user := range []struct {
		name  string
		width int64
		walk  func(*testing.T, browser)
	}{
		{"a clerk", 1280, clerksPath},
		{"a monitor", 1280, monitorsPath},
		{"a regulator", 360, regulatorsPath},
		{"a participant", 360, participantsPath},
		{"a newcomer to RTS-GMLC", 1280, newcomersPath},
		{"a reader of the audit's file", 360, readersPath},
	} {
		t.Run(user.name, func(t *testing.T) {
			must(t, chromedp.Do(tab, chromedp.EmulateViewport(user.width, 800)))
			user.walk(t, browser{t, tab})
		})
	}
}

func clerksPath(t *testing.T, b browser) {
	b.open(newClient(t, julyLedger(t), Options{}))
	must(t, chromedp.Do(b.tab, chromedp.KeyEvent(kb.Tab)))
	if first := evaluate[string](b, "document.activeElement.textContent"); first != "Skip to the content" {
		t.Errorf("the first stop of the Tab key is %q", first)
	}
	b.follow("#participants", "Hillside")
	b.sees("Statement of Hillside"+hostileMarkup, "meter re-read "+hostileMarkup)
	b.follow("nav", "Versions")
	b.follow("#runs td:nth-child(4)", "2")
	b.sees("Changes", "hillside-load")
	b.follow("nav", "Invoices")
	b.follow("#invoices", "Harbor")
	b.sees("Invoice 1, to Harbor", "Download the PDF", "Paid USD 1,000.00", "wire "+hostileMarkup)
	b.follow("#items", "297,355.44")
	b.sees("Lines of Harbor", "Total of all rows 297,355.44")
	b.follow("#lines", "4,224.00")
	b.sees("MW × price × hours = 192 × 22 × 1 = 4,224")
}

func monitorsPath(t *testing.T, b browser) {
	b.open(newClient(t, example(t, "books-25-hours"), Options{}))
	b.sees("Balanced", "Finding")
	b.follow("#verdicts", "Neutrality")
	b.sees("Notes on the check of neutrality")
	b.follow("nav", "Neutrality")
	b.sees("Reserve payments less charges", "USD an hour", "What the audit makes of it")
	b.follow("#intervals td:last-child", "")
	b.sees("Reserve neutrality")
	b.follow("#lines tbody", "")
	b.sees("pool × weight ÷ total weight")
}

func regulatorsPath(t *testing.T, b browser) {
	b.open(newClient(t, julyLedger(t), Options{}))
	b.follow("nav", "Congestion")
	b.sees("Refunded to load at the close")
	b.choose("period", "2026-07-17")
	b.sees("USD 143,582.01", "Left in the congestion account")
	b.follow("#constraints", "130,468.31")
	b.sees("The constraint harbor-line"+hostileMarkup, "USD an hour, per MW")
	b.follow("#constraints tbody", "")
	b.sees("The offers that set it", "peaker"+hostileMarkup)
	b.follow("nav", "Prices")
	b.sees("border" + hostileMarkup)
	b.follow("#prices", "82.00")
	b.sees("The price of energy at harbor, DA 2026-07-17 12:00")
}

func participantsPath(t *testing.T, b browser) {
	c, _, harbor := newClientWithTokens(t, julyLedger(t))
	b.open(c)
	b.load(chromedp.SendKeys(chromedp.CSS("[name=token]"), harbor+kb.Enter))
	b.sees("Statement of Harbor")
	b.load(chromedp.Click(chromedp.CSS("header button")))
	b.sees("This console needs an access token.")
}

// newcomersPath follows the first link offered at each step, from an invoice to the offer that set a price.
func newcomersPath(t *testing.T, b browser) {
	l := bookstest.Settled(t, bookstest.Cleared(t, bookstest.Shared(t, "cases/rts-day"))).Ledger
	key, err := ledger.NewKey(filepath.Join(t.TempDir(), "key"))
	must(t, err)
	_, err = l.Issue(t.Context(), monthOf("2020-07-15"), key, "clerk")
	must(t, err)

	b.open(newClient(t, l, Options{}))
	b.follow("nav", "Invoices")
	b.follow("#invoices", "Wind 3")
	b.follow("#charges", "")
	b.follow(".actions", "The DA line with the most congestion")
	b.sees("The constraints behind its congestion", "The offers that set it")
	b.follow(".actions", "The constraint")
	b.sees("The constraint C6", "The shadow price")
	b.follow(".actions", "The marginal offer")
	b.sees("The bids of", "partly cleared")
}

func readersPath(t *testing.T, b browser) {
	path := filepath.Join(t.TempDir(), "audit.html")
	must(t, os.WriteFile(path, []byte(auditFile(t, julyLedger(t))), 0o666))
	b.load(chromedp.Navigate("file://" + path))
	b.sees("Audit of settlements", "No findings")
	must(t, chromedp.Do(b.tab, chromedp.EmulateViewport(900, 800)))
	const overflows = `{const box = document.querySelector("#verdicts .scroll"); box.scrollWidth > box.clientWidth}`
	if evaluate[bool](b, overflows) {
		t.Error("the verdicts are cut off in half of a wide screen")
	}
}
