package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"runtime/debug"

	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// An httpError is an error whose text may be shown to whoever made the request.
type httpError struct {
	status      int
	title, text string
}

func (e *httpError) Error() string { return e.text }

func badRequest(format string, args ...any) error {
	return &httpError{http.StatusBadRequest, "This request cannot be answered", fmt.Sprintf(format, args...)}
}

func notFound(format string, args ...any) error {
	return &httpError{http.StatusNotFound, "Not found", fmt.Sprintf(format, args...)}
}

func unauthorized(reason string) error { return &httpError{http.StatusUnauthorized, "Sign in", reason} }

// errForbidden is the same whether or not what was asked for exists, so that a participant cannot probe for it.
var errForbidden = &httpError{http.StatusForbidden, "Not open to you",
	"A participant's token shows that participant's own data, and what is public."}

// fail answers with an error: as JSON if that was asked for, and otherwise as a page.
func (c *console) fail(w http.ResponseWriter, r *http.Request, f frame, err error) {
	if r.Context().Err() != nil {
		return // the browser has gone
	}
	failure := c.httpErrorOf(r, f, err)
	w.Header().Del("Content-Disposition")
	w.Header().Del("Refresh")
	p := &page{Title: failure.title, Lead: failure.text}
	if failure.status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
		p.SignInTo = afterSignIn(r)
	} else if len(f.Tabs) > 0 {
		p.Actions = []link{{"Back to the first page", "/"}}
	}

	if r.URL.Query().Get("format") == string(reports.JSON) {
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(failure.status)
		_ = json.NewEncoder(w).Encode(map[string]string{"error": failure.text}) // fails only if the client has gone
		return
	}
	if err := sendPage(w, failure.status, f, p); err != nil {
		http.Error(w, failure.text, failure.status)
	}
}

// httpErrorOf decides what to tell of an error. An unexpected one is logged,
// and shown only to auditors, since its text may name any participant.
func (c *console) httpErrorOf(r *http.Request, f frame, err error) *httpError {
	if refusal, refused := errors.AsType[*ledger.Refusal](err); refused {
		err = badRequest("%s", sentence(refusal.Cause))
	}
	if expected, ok := errors.AsType[*httpError](err); ok {
		return expected
	}
	c.log.Printf("%s: %v", r.Pattern, err)
	cause := "The console could not read what it needs. Its operator will find the cause in its log."
	if f.auditor {
		cause = sentence(err.Error())
	}
	return &httpError{http.StatusInternalServerError, "Something went wrong", cause}
}

// recoverAsError, when deferred, turns a panic into an error. net/http recovers only in its own goroutines.
func recoverAsError(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("a fault in gridledger: %v\n%s", cause, debug.Stack())
	}
}
