// Package web shows a ledger's reports as pages: a read-only console, and the audit as one file.
//
// The pages are rendered here, use no script, and load nothing from anywhere.
// docs/console.md lists the routes, and who may see what.
package web

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"log"
	"net/http"
	"strconv"
	"time"

	"github.com/gridledger/gridledger/internal/app/token"
	"github.com/gridledger/gridledger/ledger"
)

// Options say who may use a console.
type Options struct {
	// TokenFile is a file made by "gridledger token". Without one, the console
	// shows everything to whoever asks from this computer, and nothing to anyone else.
	TokenFile string

	// Hosts are the names, besides localhost, by which browsers may reach it.
	Hosts []string

	// ErrorLog receives failures to read the ledger or the tokens, and a warning for each
	// rival's load that a participant's token gives away. Nil means the standard log.
	ErrorLog *log.Logger
}

// A route is one page of the console.
type route struct {
	pattern string
	tab     string // under which it is found; a tab leads to its first route
	build   func(*visit, context.Context) (*page, error)

	// forParticipants lets a participant's token in. The page must then keep to visit.participant.
	forParticipants bool

	// heavy marks a route whose pages may hold a whole day's inputs in memory. Few of those are built at once: see queue.
	heavy bool
}

func routes() []route {
	return []route{
		{pattern: "/{$}", tab: "Overview", build: (*visit).overview, forParticipants: true},
		{pattern: "/participants", tab: "Participants", build: (*visit).participants},
		{pattern: "/statement", tab: "Participants", build: (*visit).statement, forParticipants: true},
		{pattern: "/versions", tab: "Versions", build: (*visit).versions},
		{pattern: "/invoices", tab: "Invoices", build: (*visit).invoices, forParticipants: true},
		{pattern: "/invoices/{name}", tab: "Invoices", build: (*visit).invoice, forParticipants: true},
		{pattern: "/audit", tab: "Audit", build: (*visit).audit},
		{pattern: "/neutrality", tab: "Neutrality", build: (*visit).neutrality, forParticipants: true},
		{pattern: "/congestion", tab: "Congestion", build: (*visit).congestion, forParticipants: true},
		{pattern: "/constraint", tab: "Congestion", build: (*visit).constraint, forParticipants: true},
		{pattern: "/prices", tab: "Prices", build: (*visit).prices, forParticipants: true},
		{pattern: "/reports", tab: "Reports", build: (*visit).catalogue, forParticipants: true},
		{pattern: "/reports/{name}", tab: "Reports", build: (*visit).report, forParticipants: true, heavy: true},
		{pattern: "/explain", build: (*visit).explain, forParticipants: true, heavy: true},
	}
}

type console struct {
	ledger *ledger.Ledger
	auth   auth
	memory *memory
	log    *log.Logger

	exposures *exposureLog

	// patience is how long a browser waits before it is told that its page is still being worked out.
	patience time.Duration

	downloads chan struct{} // bounds those of heavy pages
}

// NewConsole returns the console of a ledger. What it works out in the background ends with ctx.
func NewConsole(ctx context.Context, l *ledger.Ledger, o Options) http.Handler {
	c := newConsole(ctx, l, o)
	go c.prepare(ctx)

	checked := make(chan struct{})
	go func() {
		defer close(checked)
		if books, err := c.readBooks(ctx); err == nil { // otherwise the first request reports the error
			c.warnOfExposures(ctx, books)
		}
	}()
	select {
	case <-checked:
	case <-time.After(maxStartupWait):
	}
	return c.handler()
}

// maxStartupWait is how long NewConsole waits for its warnings. Those of a long ledger come later.
const maxStartupWait = 3 * time.Second

// prepare adds up the latest period before anyone asks. If that fails, the first to ask will hear why.
func (c *console) prepare(ctx context.Context) {
	if v := (&visit{memory: c.memory, viewer: token.Token{Role: token.Auditor}}); c.open(ctx, v) == nil {
		_, _ = v.postings(ctx)
		_, _ = v.drafts(ctx)
	}
}

func newConsole(ctx context.Context, l *ledger.Ledger, o Options) *console {
	return &console{
		ledger: l, auth: newAuth(token.File(o.TokenFile), o.Hosts), memory: newMemory(ctx),
		log: cmp.Or(o.ErrorLog, log.Default()), patience: 700 * time.Millisecond,
		downloads: make(chan struct{}, 4), exposures: newExposureLog(ctx),
	}
}

func (c *console) handler() http.Handler {
	mux := http.NewServeMux()
	for _, to := range routes() {
		mux.HandleFunc("GET "+to.pattern, c.serve(to))
	}
	mux.HandleFunc("GET /", c.serve(route{forParticipants: true, build: func(*visit, context.Context) (*page, error) {
		return nil, notFound("There is no page at this address.")
	}}))
	mux.HandleFunc("POST /sign-in", c.signIn)
	mux.HandleFunc("POST /sign-out", c.signOut)
	guarded := http.NewCrossOriginProtection().Handler(mux)

	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h := w.Header()
		h.Set("Content-Security-Policy", contentPolicy+"; frame-ancestors 'none'")
		h.Set("X-Content-Type-Options", "nosniff")
		h.Set("Cross-Origin-Resource-Policy", "same-origin")
		h.Set("Referrer-Policy", "same-origin")
		h.Set("Cache-Control", "no-store")
		if err := c.auth.checkAddress(r); err != nil {
			c.fail(w, r, frame{}, err)
			return
		}
		guarded.ServeHTTP(w, r)
	})
}

func (c *console) serve(to route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		who, err := c.auth.authenticate(r)
		if err != nil {
			c.fail(w, r, frame{}, err)
			return
		}
		v := &visit{memory: c.memory, viewer: who, route: to, path: r.URL.Path, name: r.PathValue("name"), query: r.URL.Query()}
		if v.format() == "" {
			err = c.show(w, r, v)
		} else {
			err = c.download(w, r, v)
		}
		if err != nil {
			c.fail(w, r, v.frame(), err)
		}
	}
}

// A rendering is a page's bytes, and when to ask again if some part of it is still being worked out.
type rendering struct {
	html  []byte
	pause time.Duration
}

// show sends a page, or, rather than keep the browser waiting, one that asks for it again.
func (c *console) show(w http.ResponseWriter, r *http.Request, v *visit) error {
	ctx, cancel := context.WithTimeout(r.Context(), c.patience)
	defer cancel()
	v.patience = c.patience
	shown, err := c.render(ctx, v)
	if work, working := errors.AsType[stillWorking](err); working {
		v.askAgain(w, work.pause())
		return send(w, http.StatusAccepted, v.frame(), &page{
			Title: "Still working", Lead: "There is much to read for this page. It will appear here as soon as it is ready.",
		})
	}
	if err != nil {
		return err
	}
	if shown.pause > 0 {
		v.askAgain(w, shown.pause)
	}
	sendHTML(w, http.StatusOK, shown.html)
	return nil
}

// askAgain gives the address, since a browser whose own has a fragment might only scroll to that.
func (v *visit) askAgain(w http.ResponseWriter, pause time.Duration) {
	w.Header().Set("Refresh", fmt.Sprintf("%d; url=%s", int(pause.Seconds()), v.here()))
}

func (c *console) render(ctx context.Context, v *visit) (rendering, error) {
	if err := c.open(ctx, v); err != nil {
		return rendering{}, err
	}
	key := keyOf(v.viewer.Hash, v.path, v.query.Encode(), v.size(), string(dayNow(v.books)))
	return v.queue().get(ctx, key, func(ctx context.Context) (rendering, int, error) {
		p, err := v.route.build(v, ctx)
		if err == nil {
			err = v.layOut(ctx, p)
		}
		if err != nil {
			return rendering{}, 0, err
		}
		var html bytes.Buffer
		if err := writePage(&html, v.frame(), p); err != nil || p.pause() > 0 {
			return rendering{html.Bytes(), p.pause()}, fleeting, err
		}
		return rendering{html: html.Bytes()}, html.Len(), nil
	})
}

// open reads the books as they stand, which waits for any writer of an SQLite ledger, and checks the visit against them.
func (c *console) open(ctx context.Context, v *visit) (err error) {
	v.books, err = c.readBooks(ctx)
	if err != nil {
		return err
	}
	if !v.isAuditor() {
		brief, cancel := context.WithTimeout(ctx, c.patience/4)
		defer cancel()
		c.warnOfExposures(brief, v.books) // there may be a new run, or a new token
	}
	return v.check(ctx)
}

func (c *console) readBooks(ctx context.Context) (*ledger.Books, error) {
	return c.memory.books.get(ctx, "", func(ctx context.Context) (*ledger.Books, int, error) {
		books, err := c.ledger.Read(ctx, ledger.AsOf{})
		return books, fleeting, err
	})
}

func send(w http.ResponseWriter, status int, f frame, p *page) error {
	var html bytes.Buffer
	if err := writePage(&html, f, p); err != nil {
		return fmt.Errorf("writing the page %q: %w", p.Title, err)
	}
	sendHTML(w, status, html.Bytes())
	return nil
}

func sendHTML(w http.ResponseWriter, status int, html []byte) {
	w.Header().Set("Content-Type", "text/html; charset=utf-8")
	w.Header().Set("Content-Length", strconv.Itoa(len(html)))
	w.WriteHeader(status)
	_, _ = w.Write(html) // if the browser has gone, there is nobody to tell
}
