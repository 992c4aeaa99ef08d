package web

import (
	"cmp"
	"context"
	"maps"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/app/token"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

// A visit is one viewer's request for one page.
type visit struct {
	memory *memory
	viewer token.Token
	books  *ledger.Books

	route route
	path  string
	name  string // the last part of the path, where the route has a choice of them
	query url.Values

	period      ledger.Period
	participant string // for a participant's token, always that participant

	patience time.Duration // the browser's, of which slow parts get a share; zero waits for them all
	filed    *audit.Report // set if the page will be this audit's file, which has no links and every row
}

func (v *visit) inFile() bool    { return v.filed != nil }
func (v *visit) isAuditor() bool { return v.viewer.Role == token.Auditor }
func (v *visit) format() string  { return v.query.Get("format") }
func (v *visit) size() string    { return strconv.FormatInt(v.books.Size(), 10) }

func (v *visit) filter() ledger.Filter {
	return ledger.Filter{Period: v.period, Participant: v.participant}
}

// check reads the parameters that every page has. It is the one place that binds a token to its participant.
func (v *visit) check(ctx context.Context) (err error) {
	for name, values := range v.query {
		if text := strings.Join(values, ""); !utf8.ValidString(text) || strings.ContainsRune(text, 0) {
			return badRequest("The parameter %s is not text.", table.Quote(name))
		}
	}
	v.participant = v.query.Get("participant")
	if !v.isAuditor() {
		if !v.route.forParticipants || v.participant != "" && v.participant != v.viewer.Participant {
			return errNotYours
		}
		v.participant = v.viewer.Participant
	} else if v.participant != "" {
		known, err := v.everyone(ctx)
		if err != nil {
			return err
		}
		if !slices.Contains(known, v.participant) {
			return notFound("%s", sentence("the ledger has no participant "+table.Quote(v.participant)+table.Suggest(v.participant, slices.Values(known))))
		}
	}
	switch text := v.query.Get("period"); text {
	case "":
		v.period = latestPeriod(v.books)
	case allDays:
	default:
		if v.period, err = ledger.ParsePeriod(text); err != nil {
			return badRequest("%s", sentence(err.Error()))
		}
	}
	return nil
}

// latestPeriod is the last month with runs, or its day if it has only one.
func latestPeriod(books *ledger.Books) ledger.Period {
	days := daysOf(books.Runs(ledger.Period{}))
	if len(days) == 0 {
		return monthOf(dayNow(books))
	}
	last := days[len(days)-1]
	if len(days) == 1 || days[len(days)-2].Month() != last.Month() {
		return oneDay(last)
	}
	return monthOf(last)
}

// whole reads a parameter that counts from 1. It is 0 if there is none.
func (v *visit) whole(name string) (int, error) {
	text := v.query.Get(name)
	n, err := strconv.ParseInt(text, 10, 32)
	if text != "" && (err != nil || n < 1) {
		return 0, badRequest("The parameter %s must be a whole number from 1 on, not %s.", name, table.Quote(text))
	}
	return int(n), nil
}

// address makes a link from a path and pairs of parameters. A later pair replaces an earlier one, and an empty value removes it.
func address(path string, base url.Values, pairs ...string) string {
	query := make(url.Values)
	maps.Copy(query, base)
	for pair := range slices.Chunk(pairs, 2) {
		query.Set(pair[0], pair[1])
	}
	maps.DeleteFunc(query, func(name string, _ []string) bool { return query.Get(name) == "" })
	return (&url.URL{Path: path, RawQuery: query.Encode()}).String()
}

// to links to another page, for the same period unless the pairs say otherwise.
func (v *visit) to(path string, pairs ...string) string {
	return address(path, url.Values{"period": {v.query.Get("period")}}, pairs...)
}

// here links to this page, with some parameters changed.
func (v *visit) here(pairs ...string) string { return address(v.path, v.query, pairs...) }

// oneOf reads a parameter that has few values. It is empty if there is none.
func oneOf[T ~string](v *visit, name string, allowed ...T) (T, error) {
	value := T(v.query.Get(name))
	if value == "" || slices.Contains(allowed, value) {
		return value, nil
	}
	words := make([]string, len(allowed))
	for i, word := range allowed {
		words[i] = string(word)
	}
	return "", badRequest("The parameter %s cannot be %s. It can be: %s.", name, table.Quote(string(value)), strings.Join(words, ", "))
}

// days returns the days of the period that have runs.
func (v *visit) days() []market.Day { return daysOf(v.books.Runs(v.period)) }

// span narrows the period to its first and last runs.
func (v *visit) span() ledger.Period { return cmp.Or(spanOf(v.days()), v.period) }

// timeline spans the days that have intervals, which the day of a close need not.
func (v *visit) timeline() timeline {
	return timeline{spanOf(daysOf(v.books.Settled(v.period))), v.books.Zone}
}
