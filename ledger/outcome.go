package ledger

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"
)

// A RunKind says what a run did.
type RunKind string

// The kinds of run.
const (
	SettleRun RunKind = "settle"
	VoidRun   RunKind = "void"
	CloseRun  RunKind = "close"
)

// A Note says who asks for a write, and why. The reason is printed on the invoices that bill it.
type Note struct {
	By, Reason string
}

const maxNote = 1000 // characters

// Check returns the Refusal that any write would give for the note, if it is not plain text.
func (n Note) Check() error {
	for _, text := range []string{n.By, n.Reason} {
		isPlain := utf8.ValidString(text) && !strings.ContainsFunc(text, unicode.IsControl)
		if !isPlain || utf8.RuneCountInString(text) > maxNote {
			return refuse("a name or a reason must be one line of at most %d characters, not %.60q", maxNote, text)
		}
	}
	return nil
}

// An Outcome is what a run did to a period, or would do.
type Outcome struct {
	Kind      RunKind
	Period    string // a day, or the month of a close
	Version   int
	Run       int64 // 0 unless it was posted just now
	Unchanged bool  // the ledger has this version already, and nothing is posted
	Corrects  bool  // it changes what was settled
	Reason    string
	Lines     int
	Changes   []Change
	Warnings  []string

	omitted []string // describes the rows that the last version had and the new data leaves out
}

// Permitted returns a Refusal if the outcome is a correction and the note gives no reason for it.
func (o Outcome) Permitted(note Note) error {
	if o.Kind != SettleRun || !o.Corrects || strings.TrimSpace(note.Reason) != "" {
		return nil
	}
	cause := o.Period + " is settled already, and this data changes it"
	if len(o.omitted) > 0 {
		cause += ", leaving out " + strings.Join(o.omitted, ", and ")
	}
	return &Refusal{Cause: cause, Changes: o.Changes, NeedsReason: true}
}

// unchanged returns the outcome of a draft for which nothing is posted.
func (h history) unchanged(d *draft) Outcome {
	return Outcome{
		Kind: d.kind, Period: d.period, Version: int(h.last.Version), Unchanged: true,
		Warnings: slices.Concat(d.settled.Warnings, h.adjustmentWarnings),
	}
}
