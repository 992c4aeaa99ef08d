package audit

import (
	"fmt"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

// A recorder writes the notes of one check about one interval. The interval is zero for a note about a whole run.
type recorder struct {
	*auditor
	check    int
	interval market.Interval
}

// A noteKey identifies the pieces of information that are added up into one note.
type noteKey struct {
	check         int
	stage         market.Stage
	subject, text string
}

// begin counts one more interval or run as checked, and returns the recorder for its notes.
func (a *auditor) begin(check int, iv market.Interval) recorder {
	a.Checks[check].checked++
	return recorder{a, check, iv}
}

// skip counts one more interval as not checked.
func (a *auditor) skip(check int, reason string) {
	a.Checks[check].addSkip(skipReason{reason: reason, times: 1})
}

// noAmount is for a note that is not about a sum of money.
var noAmount decimal.NullDecimal

func someAmount(amount decimal.Decimal) decimal.NullDecimal { return decimal.NewNullDecimal(amount) }

// addFinding records a deviation that nothing explains. To bound memory, it drops the smallest findings as it goes.
func (rec recorder) addFinding(subject string, amount decimal.NullDecimal, format string, args ...any) {
	c := &rec.Checks[rec.check]
	c.findings++
	c.unmerged = append(c.unmerged, rec.newNote(Finding, subject, amount, fmt.Sprintf(format, args...)))
	if len(c.unmerged) == 2*maxNotes {
		c.unmerged = largestNotes(c.unmerged)
		c.Omitted += maxNotes
	}
}

// addInfo records a deviation whose cause is known, unless its amount is zero.
// It adds to the note with the same stage, subject and text, if the day has one.
func (rec recorder) addInfo(subject string, amount decimal.NullDecimal, text string) {
	if amount.Valid && amount.Decimal.IsZero() {
		return
	}
	c := &rec.Checks[rec.check]
	key := noteKey{rec.check, rec.interval.Stage, subject, text}
	if i, known := rec.noteIndex[key]; known {
		c.Notes[i].Intervals++
		c.Notes[i].Amount.Decimal = c.Notes[i].Amount.Decimal.Add(amount.Decimal)
		return
	}
	rec.noteIndex[key] = len(c.Notes)
	c.Notes = append(c.Notes, rec.newNote(Information, subject, amount, text))
}

// addRoundingInfo records the remainder that makes some notes, each rounded by itself, add up to their total.
func (rec recorder) addRoundingInfo(left decimal.Decimal) {
	rec.addInfo("rounding", someAmount(left), "what is left when each of the other notes is rounded")
}

func (rec recorder) newNote(verdict Verdict, subject string, amount decimal.NullDecimal, text string) Note {
	n := Note{Verdict: verdict, Day: rec.day, Interval: rec.interval, Subject: subject, Text: text, Amount: amount}
	if rec.interval.Stage != "" {
		n.Intervals = 1
	}
	return n
}

// expectEqual records a finding unless got equals want. The format takes those two amounts, in that order.
func (rec recorder) expectEqual(subject string, got, want decimal.Decimal, format string) {
	if !got.Equal(want) {
		rec.addFinding(subject, someAmount(got.Sub(want)), format, rec.formatMoney(got), rec.formatMoney(want))
	}
}

func (a *auditor) formatMoney(amount decimal.Decimal) string {
	return amount.StringFixed(a.Currency.Digits())
}
