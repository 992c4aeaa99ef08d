package ledger

import (
	"cmp"
	"context"
	"crypto/rand"
	"slices"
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

	absent []string // what the last version had, and the data lacks
}

// Permitted returns the Refusal that the outcome meets under a note, if any.
func (o Outcome) Permitted(note Note) error {
	if o.Kind != SettleRun || !o.Corrects || strings.TrimSpace(note.Reason) != "" {
		return nil
	}
	cause := o.Period + " is settled already, and this data changes it"
	if len(o.absent) > 0 {
		cause += ", leaving out " + strings.Join(o.absent, ", and ")
	}
	return &Refusal{Cause: cause, Changes: o.Changes, NeedsReason: true}
}

func (h history) unchanged(d *draft) Outcome {
	return Outcome{
		Kind: d.kind, Period: d.period, Version: int(h.last.Version), Unchanged: true,
		Warnings: slices.Concat(d.settled.Warnings, h.notices),
	}
}

// A pendingRun is a run on its way into the ledger.
type pendingRun struct {
	Outcome
	draft   *draft
	run     runRow
	entries []entrySummary
	pools   []poolRow
	seal    string
}

// post writes a draft as its period's next version, under the log's lock.
func (l *Ledger) post(ctx context.Context, t *tx, d *draft, h history, note Note) (Outcome, error) {
	p, err := writeBody(ctx, t, d, h, note)
	if err != nil {
		return Outcome{}, err
	}
	return l.enter(ctx, t, p)
}

// writeBody writes the bulk of a run: all that does not depend on its place in the
// log. Other days' runs can do the same meanwhile.
func writeBody(ctx context.Context, t *tx, d *draft, h history, note Note) (p *pendingRun, err error) {
	p = &pendingRun{draft: d}
	lines := batch[lineRow]{table: lineTable, to: t, size: batchRows}
	var postings []postingRow
	var summaries []chan entrySummary // worked out while the database is busy
	p.Outcome, err = d.propose(ctx, t, h, func(e entry) error {
		summary := make(chan entrySummary, 1)
		go func() { summary <- e.summary() }()
		postings, summaries = append(postings, e.postings...), append(summaries, summary)
		return lines.add(ctx, e.lines...)
	})
	if err := cmp.Or(err, p.Permitted(note)); err != nil {
		return nil, err
	}
	for _, summary := range summaries {
		p.entries = append(p.entries, <-summary)
	}
	if p.Reason = strings.TrimSpace(note.Reason); p.Reason == "" && h.last.Version > 0 {
		p.Reason = d.whyUncontested(h, p.Outcome)
	}
	p.run = runRow{
		runHead:  runHead{Kind: string(d.kind), runKey: h.next, Day: string(d.settled.Day), Rules: settlement.Rules, Reason: p.Reason},
		PostedBy: note.By,
		SealSalt: rand.Text(),
	}
	c := d.market.counter()
	basis := determinantsOf(c, h.next, d.settled, d.inputs)
	p.pools, p.seal = basis.pools, sealOf(p.run, basis)
	return p, inTurn(
		func() error { return c.err },
		func() error { return lines.flush(ctx) },
		func() error { return postingTable.insert(ctx, t, postings...) },
		func() error { return basis.insert(ctx, t) },
	)
}

// enter numbers a run and appends it to the log, whose lock t must hold. The
// database's guards need the entries after their postings, and the run's own row last.
func (l *Ledger) enter(ctx context.Context, t *tx, p *pendingRun) (Outcome, error) {
	m, badMarket := adopt(ctx, t, p.draft.market)
	log, badLog := openLog(ctx, t)
	now, badClock := l.clock(ctx, t)
	next, badRun := number(ctx, t, "SELECT COALESCE(MAX(run), 0) + 1 FROM runs")
	if err := cmp.Or(badMarket, badLog, badClock, badRun); err != nil {
		return Outcome{}, err
	}
	entries := make([]entryRow, len(p.entries))
	for i, e := range p.entries {
		entries[i] = entryRow{log.stamp(), entryKey{p.run.runKey, e.participant}}
		log.append(entryHash(log.previous, entries[i], e.postings, e.linesDigest))
	}
	p.Run, p.run.Run, p.run.stamp, p.run.PostedAt = next, next, log.stamp(), now.Format(timeLayout)
	log.append(runHash(log.previous, m, p.run.runHead, p.pools, p.seal))
	return p.Outcome, inTurn(
		func() error { return storeInputs(ctx, t, p.draft.inputs) },
		func() error { return entryTable.insert(ctx, t, entries...) },
		func() error { return runTable.insert(ctx, t, p.run) },
		func() error { return log.flush(ctx, t) },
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
