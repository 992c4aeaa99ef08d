package ledger

import (
	"cmp"
	"context"
	"crypto/rand"
	"strings"

	"github.com/gridledger/gridledger/settlement"
)

// A pendingRun is a run whose lines and postings are written, and which is not in the log yet.
type pendingRun struct {
	Outcome
	draft   *draft
	run     runRow
	entries []entrySummary
	pools   []poolRow
	seal    string
}

// writeRun writes a draft as its period's next version. The transaction must hold logLock.
func (l *Ledger) writeRun(ctx context.Context, t *tx, d *draft, h history, note Note) (Outcome, error) {
	p, err := writeDifferences(ctx, t, d, h, note)
	if err != nil {
		return Outcome{}, err
	}
	return l.appendToLog(ctx, t, p)
}

// writeDifferences writes the lines and postings by which a draft differs from its history, and the draft's
// determinants. None of that depends on the run's place in the log, so other days can be written at the same time.
func writeDifferences(ctx context.Context, t *tx, d *draft, h history, note Note) (*pendingRun, error) {
	lines := batch[lineRow]{table: lineTable, to: t, size: batchRows}
	var postings []postingRow
	var summaries []chan entrySummary // hashed in the background, while the database is busy
	outcome, err := d.buildNewVersion(ctx, t, h, func(e entry) error {
		summary := make(chan entrySummary, 1)
		go func() { summary <- e.summary() }()
		postings = append(postings, e.postings...)
		summaries = append(summaries, summary)
		return lines.add(ctx, e.lines...)
	})
	if err := cmp.Or(err, outcome.Permitted(note)); err != nil {
		return nil, err
	}

	p := newPendingRun(d, h, outcome, note)
	for _, summary := range summaries {
		p.entries = append(p.entries, <-summary)
	}

	c := d.market.minorUnits()
	determinants := determinantsOf(c, h.next, d.settled, d.inputs)
	p.pools = determinants.pools
	p.seal = sealOf(p.run, determinants)
	return p, inTurn(
		func() error { return c.err },
		func() error { return lines.flush(ctx) },
		func() error { return postingTable.insert(ctx, t, postings...) },
		func() error { return determinants.insert(ctx, t) },
	)
}

// newPendingRun fills in a run's row, but for the number, time and leaf that appendToLog gives it.
func newPendingRun(d *draft, h history, outcome Outcome, note Note) *pendingRun {
	outcome.Reason = strings.TrimSpace(note.Reason)
	if outcome.Reason == "" && h.last.Version > 0 {
		outcome.Reason = d.defaultReason(h, outcome)
	}
	head := runHead{
		Kind:   string(d.kind),
		runKey: h.next,
		Day:    string(d.settled.Day),
		Rules:  settlement.Rules,
		Reason: outcome.Reason,
	}
	row := runRow{runHead: head, PostedBy: note.By, SealSalt: rand.Text()}
	return &pendingRun{Outcome: outcome, draft: d, run: row}
}

// appendToLog numbers a run, and adds to the log a leaf for each of its entries and then one for the run.
// The transaction must hold logLock. The database's triggers need the entries to be inserted after their postings,
// and the run's own row last.
func (l *Ledger) appendToLog(ctx context.Context, t *tx, p *pendingRun) (Outcome, error) {
	m, badMarket := registerMarket(ctx, t, p.draft.market)
	log, badLog := openLog(ctx, t)
	now, badClock := l.writeTime(ctx, t)
	next, badRun := queryInt(ctx, t, "SELECT COALESCE(MAX(run), 0) + 1 FROM runs")
	if err := cmp.Or(badMarket, badLog, badClock, badRun); err != nil {
		return Outcome{}, err
	}

	entries := make([]entryRow, len(p.entries))
	for i, e := range p.entries {
		entries[i] = entryRow{log.stamp(), entryKey{p.run.runKey, e.participant}}
		log.append(entryHash(log.previous, entries[i], e.postings, e.linesDigest))
	}

	p.Run = next
	p.run.Run = next
	p.run.stamp = log.stamp()
	p.run.PostedAt = now.Format(timeLayout)
	log.append(runHash(log.previous, m, p.run.runHead, p.pools, p.seal))

	return p.Outcome, inTurn(
		func() error { return storeInputs(ctx, t, p.draft.inputs) },
		func() error { return entryTable.insert(ctx, t, entries...) },
		func() error { return runTable.insert(ctx, t, p.run) },
		func() error { return log.flush(ctx, t) },
	)
}

// defaultReason returns the reason to record for a later version that needs none, as it changes nothing settled.
func (d *draft) defaultReason(h history, o Outcome) string {
	switch added := d.describeNewIntervals(h); {
	case h.last.Kind == string(VoidRun):
		return "settled afresh"
	case added != "":
		return added
	case o.Lines > 0:
		return "adjustments added"
	}
	return "inputs changed, and no line"
}
