package audit

import (
	"context"
	"fmt"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// An auditor audits one day.
type auditor struct {
	*Report
	books *ledger.Books
	day   market.Day
	noted map[topic]int // where each piece of information is among its check's notes

	outlines map[int64]*settlement.Settlement // of the last versions, by run
}

type topic struct {
	check         int
	stage         market.Stage
	subject, text string
}

// ownBooks is why most checks cannot be made on one firm's part of a market.
const ownBooks = "these are one participant's own books"

func (a *auditor) audit(ctx context.Context) error {
	today := ledger.Period{First: a.day, Last: a.day}
	if err := a.checkBooks(ctx, today); err != nil {
		return err
	}
	if err := a.checkInterventions(ctx, today); err != nil {
		return err
	}
	for _, run := range a.books.Settled(today) {
		if err := a.checkSettled(ctx, run); err != nil {
			return err
		}
	}
	return nil
}

// checkSettled checks the version of the day that stands.
func (a *auditor) checkSettled(ctx context.Context, run ledger.Run) error {
	d, err := ReadDay(ctx, a.books, run, market.Sieve{})
	if err != nil {
		return err
	}
	d.posted = a.outlines[run.Number].Intervals
	a.Days++
	ranges := newRanges(d.Market)
	feasibility := newFeasibilityTest(d.Market)
	var proved provedResults
	for iv := range d.Intervals() {
		if err := ctx.Err(); err != nil {
			return err
		}
		a.Intervals++
		a.checkNeutrality(iv)
		a.checkCongestion(iv)
		a.checkCascade(iv)
		a.checkBids(iv)
		a.checkRights(iv)
		a.checkOwnResult(iv)
		a.checkLimits(iv, ranges)
		if err := a.checkCertificate(ctx, iv, &proved); err != nil {
			return err
		}
		if err := a.checkFeasibility(ctx, iv, feasibility); err != nil {
			return err
		}
	}
	a.checkNoneUnsettled(d)
	return a.checkTieRules(ctx, d, proved)
}

// A sheet takes what one check makes of one interval, or of one run.
type sheet struct {
	*auditor
	check    int
	interval market.Interval
}

// begin counts one more interval or run as checked.
func (a *auditor) begin(check int, iv market.Interval) sheet {
	a.Checks[check].checked++
	return sheet{a, check, iv}
}

func (a *auditor) skip(check int, reason string) {
	a.Checks[check].lack(lack{reason: reason, times: 1})
}

// noAmount is for a note that is not about a sum of money.
var noAmount decimal.NullDecimal

func of(amount decimal.Decimal) decimal.NullDecimal { return decimal.NewNullDecimal(amount) }

func (s sheet) find(subject string, amount decimal.NullDecimal, format string, args ...any) {
	c := &s.Checks[s.check]
	c.findings, c.found = c.findings+1, append(c.found, s.note(Finding, subject, amount, fmt.Sprintf(format, args...)))
	if len(c.found) == 2*mostNotes {
		c.found, c.Omitted = largest(c.found), c.Omitted+mostNotes
	}
}

// inform adds to the day's note with the same subject and text, unless the amount is zero.
func (s sheet) inform(subject string, amount decimal.NullDecimal, text string) {
	if amount.Valid && amount.Decimal.IsZero() {
		return
	}
	c, about := &s.Checks[s.check], topic{s.check, s.interval.Stage, subject, text}
	if i, known := s.noted[about]; known {
		c.Notes[i].Intervals++
		c.Notes[i].Amount.Decimal = c.Notes[i].Amount.Decimal.Add(amount.Decimal)
		return
	}
	s.noted[about], c.Notes = len(c.Notes), append(c.Notes, s.note(Information, subject, amount, text))
}

// informOfRounding lists what some notes, each rounded by itself, leave of the amount that they split.
func (s sheet) informOfRounding(left decimal.Decimal) {
	s.inform("rounding", of(left), "what is left when each of the other notes is rounded")
}

func (s sheet) note(verdict Verdict, subject string, amount decimal.NullDecimal, text string) Note {
	n := Note{Verdict: verdict, Day: s.day, Interval: s.interval, Subject: subject, Text: text, Amount: amount}
	if s.interval.Stage != "" {
		n.Intervals = 1
	}
	return n
}

// expect makes a finding unless an amount is what it should be. The text takes them in that order.
func (s sheet) expect(subject string, got, want decimal.Decimal, format string) {
	if !got.Equal(want) {
		s.find(subject, of(got.Sub(want)), format, s.money(got), s.money(want))
	}
}

func (a *auditor) money(amount decimal.Decimal) string {
	return amount.StringFixed(a.Currency.Digits())
}
