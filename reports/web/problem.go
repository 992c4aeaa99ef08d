package web

import (
	"encoding/json"
	"errors"
	"fmt"
	"net/http"

	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// A problem is an error that whoever asked may read.
type problem struct {
	status      int
	title, text string
}

func (p *problem) Error() string { return p.text }

func badRequest(format string, args ...any) error {
	return &problem{http.StatusBadRequest, "This request cannot be answered", fmt.Sprintf(format, args...)}
}

func notFound(format string, args ...any) error {
	return &problem{http.StatusNotFound, "Not found", fmt.Sprintf(format, args...)}
}

func signInFirst(text string) error { return &problem{http.StatusUnauthorized, "Sign in", text} }

// errNotYours is the same whether or not what was asked for exists.
var errNotYours = &problem{http.StatusForbidden, "Not open to you", "A participant's token shows that participant's own data, and what is public."}

// fail answers with an error, in the format that was asked for.
func (c *console) fail(w http.ResponseWriter, r *http.Request, f frame, err error) {
	if r.Context().Err() != nil {
		return
	}
	p := c.problemOf(r, f, err)
	w.Header().Del("Content-Disposition")
	w.Header().Del("Refresh")
	shown := &page{Title: p.title, Lead: p.text}
	if p.status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", "Bearer")
		shown.SignInTo = afterSignIn(r)
	} else if len(f.Tabs) > 0 {
		shown.Actions = []link{{"Back to the first page", "/"}}
	}
	if r.URL.Query().Get("format") == string(reports.JSON) {
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(p.status)
		_ = json.NewEncoder(w).Encode(map[string]string{"error": p.text}) // as in sendHTML
	} else if err := send(w, p.status, f, shown); err != nil {
		http.Error(w, p.text, p.status)
	}
}

// problemOf keeps the cause of a failure from all but auditors, since it may name anyone.
func (c *console) problemOf(r *http.Request, f frame, err error) *problem {
	if refusal, refused := errors.AsType[*ledger.Refusal](err); refused {
		err = badRequest("%s", sentence(refusal.Cause))
	}
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	c.log.Printf("%s: %v", r.Pattern, err)
	p := &problem{http.StatusInternalServerError, "Something went wrong", "The console could not read what it needs. Its operator will find the cause in its log."}
	if f.auditor {
		p.text = sentence(err.Error())
	}
	return p
}
