package web

import (
	"cmp"
	"context"
	"log"
	"net/http"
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
	tab     string // the navigation tab that it belongs to; a tab links to its first route
	build   func(*pageRequest, context.Context) (*page, error)

	// forParticipants lets a participant's token in.
	// The page must then show only what is public, and the data of the request's participant.
	forParticipants bool

	// heavy marks a route whose pages may hold a whole day's inputs in memory. Few of those are built at once.
	heavy bool
}

func routes() []route {
	return []route{
		{pattern: "/{$}", tab: "Overview", build: (*pageRequest).overviewPage, forParticipants: true},
		{pattern: "/participants", tab: "Participants", build: (*pageRequest).participantsPage},
		{pattern: "/statement", tab: "Participants", build: (*pageRequest).statementPage, forParticipants: true},
		{pattern: "/versions", tab: "Versions", build: (*pageRequest).versionsPage},
		{pattern: "/invoices", tab: "Invoices", build: (*pageRequest).invoicesPage, forParticipants: true},
		{pattern: "/invoices/{name}", tab: "Invoices", build: (*pageRequest).invoicePage, forParticipants: true},
		{pattern: "/audit", tab: "Audit", build: (*pageRequest).auditPage},
		{pattern: "/neutrality", tab: "Neutrality", build: (*pageRequest).neutralityPage, forParticipants: true},
		{pattern: "/congestion", tab: "Congestion", build: (*pageRequest).congestionPage, forParticipants: true},
		{pattern: "/constraint", tab: "Congestion", build: (*pageRequest).constraintPage, forParticipants: true},
		{pattern: "/prices", tab: "Prices", build: (*pageRequest).pricesPage, forParticipants: true},
		{pattern: "/reports", tab: "Reports", build: (*pageRequest).reportIndexPage, forParticipants: true},
		{
			pattern: "/reports/{name}", tab: "Reports", build: (*pageRequest).reportPage,
			forParticipants: true, heavy: true,
		},
		{pattern: "/explain", build: (*pageRequest).explainPage, forParticipants: true, heavy: true},
	}
}

func (*pageRequest) unknownPage(context.Context) (*page, error) {
	return nil, notFound("There is no page at this address.")
}

type console struct {
	ledger    *ledger.Ledger
	auth      auth
	caches    *caches
	exposures *exposureLog
	log       *log.Logger

	// waitLimit is how long a browser waits before it is told that its page is not ready yet.
	waitLimit time.Duration

	downloadSlots chan struct{} // a semaphore for the downloads of heavy routes
}

// maxStartupWait is how long NewConsole waits for its warnings. Those of a long ledger come later.
const maxStartupWait = 3 * time.Second

// NewConsole returns the console of a ledger. Its background work ends with ctx.
func NewConsole(ctx context.Context, l *ledger.Ledger, o Options) http.Handler {
	c := newConsole(ctx, l, o)
	go c.warmUp(ctx)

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

func newConsole(ctx context.Context, l *ledger.Ledger, o Options) *console {
	return &console{
		ledger:        l,
		auth:          newAuth(token.File(o.TokenFile), o.Hosts),
		caches:        newCaches(ctx),
		exposures:     newExposureLog(ctx),
		log:           cmp.Or(o.ErrorLog, log.Default()),
		waitLimit:     700 * time.Millisecond,
		downloadSlots: make(chan struct{}, 4),
	}
}

// warmUp caches the latest period's sums before anyone asks. If that fails, the first request reports the error.
func (c *console) warmUp(ctx context.Context) {
	req := &pageRequest{caches: c.caches, viewer: token.Token{Role: token.Auditor}}
	if err := c.openBooks(ctx, req); err != nil {
		return
	}
	_, _ = req.postings(ctx)
	_, _ = req.drafts(ctx)
}

func (c *console) handler() http.Handler {
	mux := http.NewServeMux()
	for _, rt := range routes() {
		mux.HandleFunc("GET "+rt.pattern, c.routeHandler(rt))
	}
	mux.HandleFunc("GET /", c.routeHandler(route{build: (*pageRequest).unknownPage, forParticipants: true}))
	mux.HandleFunc("POST /sign-in", c.signIn)
	mux.HandleFunc("POST /sign-out", c.signOut)
	sameOrigin := http.NewCrossOriginProtection().Handler(mux)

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
		sameOrigin.ServeHTTP(w, r)
	})
}

func (c *console) routeHandler(rt route) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		viewer, err := c.auth.authenticate(r)
		if err != nil {
			c.fail(w, r, frame{}, err)
			return
		}
		req := &pageRequest{
			caches:   c.caches,
			viewer:   viewer,
			route:    rt,
			path:     r.URL.Path,
			pathName: r.PathValue("name"),
			query:    r.URL.Query(),
		}
		if req.format() == "" {
			err = c.servePage(w, r, req)
		} else {
			err = c.serveDownload(w, r, req)
		}
		if err != nil {
			c.fail(w, r, req.frame(), err)
		}
	}
}

// openBooks gives a request the current books, and checks its parameters against them.
func (c *console) openBooks(ctx context.Context, req *pageRequest) error {
	books, err := c.readBooks(ctx)
	if err != nil {
		return err
	}
	req.books = books
	if !req.isAuditor() {
		brief, cancel := context.WithTimeout(ctx, c.waitLimit/4)
		defer cancel()
		c.warnOfExposures(brief, books) // there may be a new run, or a new token
	}
	return req.readCommonParams(ctx)
}

// readBooks reads in the background, since an SQLite ledger makes it wait for any writer.
func (c *console) readBooks(ctx context.Context) (*ledger.Books, error) {
	return c.caches.books.get(ctx, "", func(ctx context.Context) (*ledger.Books, int, error) {
		books, err := c.ledger.Read(ctx, ledger.AsOf{})
		return books, noStore, err
	})
}
