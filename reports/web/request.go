package web

import (
	"context"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/app/token"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

// A pageRequest is one viewer's request for one page, with the books that answer it.
type pageRequest struct {
	caches *caches
	viewer token.Token
	books  *ledger.Books

	route    route
	path     string
	pathName string // the {name} in the route's pattern, if it has one
	query    url.Values

	period      ledger.Period
	participant string // for a participant's token, always that participant

	waitLimit time.Duration // how long the browser is kept waiting; zero waits for every part
	fileAudit *audit.Report // set if the page is this audit's HTML file, which has every row and no links
}

func (req *pageRequest) isAuditFile() bool  { return req.fileAudit != nil }
func (req *pageRequest) isAuditor() bool    { return req.viewer.Role == token.Auditor }
func (req *pageRequest) format() string     { return req.query.Get("format") }
func (req *pageRequest) ledgerSize() string { return strconv.FormatInt(req.books.Size(), 10) }

func (req *pageRequest) filter() ledger.Filter {
	return ledger.Filter{Period: req.period, Participant: req.participant}
}

// readCommonParams reads the parameters that every page has.
func (req *pageRequest) readCommonParams(ctx context.Context) error {
	for name, values := range req.query {
		joined := strings.Join(values, "")
		if !utf8.ValidString(joined) || strings.ContainsRune(joined, 0) {
			return badRequest("The parameter %s is not text.", table.Quote(name))
		}
	}
	if err := req.readParticipant(ctx); err != nil {
		return err
	}
	return req.readPeriod()
}

// readParticipant is the one place that holds a participant's token to its own data.
func (req *pageRequest) readParticipant(ctx context.Context) error {
	asked := req.query.Get("participant")
	if !req.isAuditor() {
		asksForAnother := asked != "" && asked != req.viewer.Participant
		if asksForAnother || !req.route.forParticipants {
			return errForbidden
		}
		req.participant = req.viewer.Participant
		return nil
	}
	if asked == "" {
		return nil
	}
	known, err := req.participantNames(ctx)
	if err != nil {
		return err
	}
	if !slices.Contains(known, asked) {
		cause := "the ledger has no participant " + table.Quote(asked) + table.Suggest(asked, slices.Values(known))
		return notFound("%s", sentence(cause))
	}
	req.participant = asked
	return nil
}

func (req *pageRequest) readPeriod() error {
	switch asked := req.query.Get("period"); asked {
	case "":
		req.period = latestPeriod(req.books)
	case allDays:
		req.period = ledger.Period{}
	default:
		period, err := ledger.ParsePeriod(asked)
		if err != nil {
			return badRequest("%s", sentence(err.Error()))
		}
		req.period = period
	}
	return nil
}

// positiveParam reads a parameter that counts from 1. It returns 0 if there is none.
func (req *pageRequest) positiveParam(name string) (int, error) {
	value := req.query.Get(name)
	if value == "" {
		return 0, nil
	}
	n, err := strconv.ParseInt(value, 10, 32)
	if err != nil || n < 1 {
		return 0, badRequest("The parameter %s must be a whole number from 1 on, not %s.", name, table.Quote(value))
	}
	return int(n), nil
}

// enumParam reads a parameter that must be one of a few values. It returns "" if there is none.
func enumParam[T ~string](req *pageRequest, name string, allowed ...T) (T, error) {
	value := T(req.query.Get(name))
	if value == "" || slices.Contains(allowed, value) {
		return value, nil
	}
	words := make([]string, len(allowed))
	for i, word := range allowed {
		words[i] = string(word)
	}
	return "", badRequest("The parameter %s cannot be %s. It can be: %s.",
		name, table.Quote(string(value)), strings.Join(words, ", "))
}
