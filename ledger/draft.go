package ledger

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// A draft is a period as it should be once its next version is posted.
// That version's entries are the differences between the draft and the period's history.
type draft struct {
	market  marketRow
	kind    RunKind
	period  string
	settled *settlement.Settlement // without its lines
	inputs  []input

	target trialBalance // what the postings of all the versions should add up to
	lines  lineBook     // the lines that should stand
}

// newDraft makes the draft of a settlement. It moves the settlement's lines into the book,
// where they are already if the settlement was streamed.
func newDraft(
	m marketRow, kind RunKind, period string, s *settlement.Settlement, book lineBook, inputs ...input,
) (*draft, error) {
	book.moveLines(market.Interval{}, &s.Sheet)
	for i := range s.Intervals {
		book.moveInterval(&s.Intervals[i])
		book.units(s.Intervals[i].FTRTarget) // only to check that it can be stored
	}

	target := make(trialBalance)
	for participant, lines := range book.byParticipant {
		for _, sum := range lines.sums {
			target.postCharge(book.minorUnits, market.Scope(m.Scope), participant, sum.charge, sum.units)
		}
	}
	target.postPools(book.minorUnits, s.Intervals)

	d := &draft{market: m, kind: kind, period: period, settled: s, inputs: inputs, target: target, lines: book}
	return d, book.err
}

// buildEntries works out the next version's entry for each participant whose lines or postings differ from the
// history, and passes it to keep, in order of participant. It writes nothing itself.
func (d *draft) buildEntries(ctx context.Context, q querier, h history, keep func(entry) error) (Outcome, error) {
	o := Outcome{
		Kind: d.kind, Period: d.period, Version: int(h.next.Version),
		Corrects: h.closeInputsChanged, Warnings: d.settled.Warnings,
	}
	for _, participant := range participantsOf(d.target, h.posted) {
		key := entryKey{h.next, participant}
		standing, err := h.standingLines(ctx, q, participant)
		if err != nil {
			return o, err
		}
		e := entry{
			entryKey: key,
			postings: d.target.postingsFrom(h.posted, key),
			lines:    correctingLines(key, standing, d.lines.byParticipant[participant]),
		}
		if len(e.lines) == 0 && len(e.postings) == 0 {
			continue
		}

		o.Lines += len(e.lines)
		o.Corrects = o.Corrects || slices.ContainsFunc(e.lines, h.alteredBy)
		if err := keep(e); err != nil {
			return o, err
		}
	}
	o.Changes = changesBetween(d.market, d.period, h.posted, d.target)
	return o, nil
}

// buildNewVersion is buildEntries for a version that is about to be posted or previewed. It adds warnings
// about a certificate that it drops, and the rows that a correction's data leaves out, whether taken back or kept.
func (d *draft) buildNewVersion(ctx context.Context, q querier, h history, keep func(entry) error) (Outcome, error) {
	o, err := d.buildEntries(ctx, q, h, keep)
	if err != nil {
		return o, err
	}
	o.Warnings = slices.Concat(o.Warnings, h.adjustmentWarnings)
	if d.kind != SettleRun {
		return o, nil
	}
	dropped, err := d.warnOfDroppedCertificate(ctx, q, h)
	o.Warnings = append(o.Warnings, dropped...)
	if err != nil || !o.Corrects {
		return o, err
	}

	rows, err := d.omittedRows(ctx, q, h)
	o.omitted = slices.Concat(h.omittedAdjustments, rows)
	for _, what := range o.omitted {
		o.Warnings = append(o.Warnings, fmt.Sprintf("%s: version %d leaves out %s", d.period, o.Version, what))
	}
	return o, err
}

// inputText returns one of the draft's tables as CSV, or nil if it has no rows.
func (d *draft) inputText(name string) ([]byte, error) {
	i := slices.IndexFunc(d.inputs, func(in input) bool { return in.name == name })
	if i < 0 {
		return nil, nil
	}
	return decompressor().DecodeAll(d.inputs[i].compressed, nil)
}

// inputMarket parses the draft's inputs into a market again. A Day does not keep its market, which may be large.
func (d *draft) inputMarket() (*market.Market, error) {
	tables := make(map[string][]byte)
	for _, in := range d.inputs {
		text, err := d.inputText(in.name)
		if err != nil {
			return nil, err
		}
		tables[in.name] = text
	}
	return market.FromTables(tables)
}

// describeNewIntervals counts by stage, in words, the draft's intervals that were not settled before.
func (d *draft) describeNewIntervals(h history) string {
	counts := make(map[market.Stage]int)
	for _, iv := range d.settled.Intervals {
		if !h.intervals[keyOfInterval(iv.Interval)] {
			counts[iv.Stage]++
		}
	}
	var text string
	for _, stage := range slices.Sorted(maps.Keys(counts)) {
		text += fmt.Sprintf(", %d %s", counts[stage], stage)
	}
	if text == "" {
		return ""
	}
	return "intervals added: " + text[2:]
}

// discard is for building entries only to learn the Outcome.
func discard(entry) error { return nil }
