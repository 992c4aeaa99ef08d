package ledger

import (
	"cmp"
	"context"
	"crypto/rand"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/gridledger/gridledger/settlement"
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
		if !utf8.ValidString(text) || strings.ContainsFunc(text, unicode.IsControl) || utf8.RuneCountInString(text) > maxNote {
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
	Unchanged bool  // Version was there already, and nothing is posted
	Corrects  bool  // it changes what was settled
	Reason    string
	Lines     int
	Changes   []Change
	Warnings  []string
}

// Permitted returns the Refusal that the outcome meets under a note, if any.
func (o Outcome) Permitted(note Note) error {
	if o.Kind != SettleRun || !o.Corrects || strings.TrimSpace(note.Reason) != "" {
		return nil
	}
	return &Refusal{Cause: fmt.Sprintf("%s is settled already, and this data changes it", o.Period), Changes: o.Changes, NeedsReason: true}
}

func (h history) unchanged(d *draft) Outcome {
	return Outcome{Kind: d.kind, Period: d.period, Version: int(h.last.Version), Unchanged: true, Warnings: d.settled.Warnings}
}

// post writes a draft as its period's next version. The database's guards need
// this order: postings before their entry, and the run's own row last.
func (l *Ledger) post(ctx context.Context, t *tx, m marketRow, d *draft, h history, note Note) (Outcome, error) {
	log, err := openLog(ctx, t)
	if err != nil {
		return Outcome{}, err
	}
	o, err := writeEntries(ctx, t, log, d, h)
	if err := cmp.Or(err, o.Permitted(note)); err != nil {
		return o, err
	}
	if o.Reason = strings.TrimSpace(note.Reason); o.Reason == "" && h.last.Version > 0 {
		o.Reason = d.whyUncontested(h, o)
	}

	now, err := l.clock(ctx, t)
	if err != nil {
		return o, err
	}
	if o.Run, err = number(ctx, t, "SELECT COALESCE(MAX(run), 0) + 1 FROM runs"); err != nil {
		return o, err
	}
	run := runRow{
		runHead: runHead{
			stamp: log.stamp(), Run: o.Run, Kind: string(d.kind), runKey: h.next, Day: string(d.settled.Day),
			Rules: settlement.Rules, PostedAt: now.Format(timeLayout), Reason: o.Reason,
		},
		PostedBy: note.By,
		SealSalt: rand.Text(),
	}
	c := m.counter()
	basis := determinantsOf(c, h.next, d.settled, d.inputs)
	log.append(runHash(log.previous, m, run.runHead, basis.pools, sealOf(run, basis)))
	return o, inTurn(
		func() error { return c.err },
		func() error { return storeInputs(ctx, t, d.inputs) },
		func() error { return basis.insert(ctx, t) },
		func() error { return runTable.insert(ctx, t, run) },
		func() error { return log.flush(ctx, t) },
	)
}

func writeEntries(ctx context.Context, t *tx, log *appender, d *draft, h history) (Outcome, error) {
	lines := batch[lineRow]{table: lineTable, to: t, size: batchRows}
	var entries []entry
	var digests []chan string // of each entry's lines, worked out while the database is busy
	o, err := d.draw(ctx, t, h, func(e entry) error {
		digest := make(chan string, 1)
		go func() { digest <- lineTable.digestOf(e.lines) }()
		entries, digests = append(entries, entry{e.entryKey, e.postings, nil}), append(digests, digest)
		return lines.add(ctx, e.lines...)
	})
	if err != nil {
		return o, err
	}
	var postings []postingRow
	var rows []entryRow
	for i, e := range entries {
		row := entryRow{log.stamp(), e.entryKey}
		log.append(entryHash(log.previous, row, e.postings, <-digests[i]))
		postings, rows = append(postings, e.postings...), append(rows, row)
	}
	return o, inTurn(
		func() error { return lines.flush(ctx) },
		func() error { return postingTable.insert(ctx, t, postings...) },
		func() error { return entryTable.insert(ctx, t, rows...) },
	)
}

// whyUncontested gives the reason for a later version that needed none.
func (d *draft) whyUncontested(h history, o Outcome) string {
	switch added := d.additions(h); {
	case h.last.Kind == string(VoidRun):
		return "settled afresh"
	case added != "":
		return added
	case o.Lines > 0:
		return "adjustments added"
	}
	return "inputs changed, and no line"
}
