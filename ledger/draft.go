package ledger

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// A draft is a period as it should stand. Set against the period's history, it
// gives the entries of the next version.
type draft struct {
	market  marketRow
	kind    RunKind
	period  string
	settled *settlement.Settlement // without its lines
	inputs  []input

	target trialBalance
	lines  lineBook
}

// newDraft draws up a settlement. Its lines are in it or, if it was streamed, in the book already.
func newDraft(m marketRow, kind RunKind, period string, s *settlement.Settlement, book lineBook, inputs ...input) (*draft, error) {
	book.take(market.Interval{}, &s.Sheet)
	for i := range s.Intervals {
		book.takeInterval(&s.Intervals[i])
		book.units(s.Intervals[i].FTRTarget) // stored too, so it must fit
	}
	target := make(trialBalance)
	for participant, lines := range book.byParticipant {
		for _, sum := range lines.sums {
			target.postCharge(book.counter, market.Scope(m.Scope), participant, sum.charge, sum.units)
		}
	}
	target.postPools(book.counter, s.Intervals)
	return &draft{market: m, kind: kind, period: period, settled: s, inputs: inputs, target: target, lines: book}, book.err
}

// standsFor reports whether a posted line can stay in place of a new one. A pool
// moves whenever anyone's data does, so a share stays while its own numbers do.
func (b lineBody) standsFor(next lineBody) bool {
	b.Pool, b.TotalWeight = next.Pool, next.TotalWeight
	return b == next
}

// reversal returns the line that takes l back. Its own arithmetic holds too.
func (l lineRow) reversal() lineBody {
	b := l.lineBody
	b.Amount, b.Pool, b.Reverses = -b.Amount, -b.Pool, l.Version
	switch {
	case b.Quantity == "":
	case b.Quantity[0] == '-':
		b.Quantity = b.Quantity[1:]
	default:
		b.Quantity = "-" + b.Quantity
	}
	return b
}

// An entry is one participant's part of a run.
type entry struct {
	entryKey
	postings []postingRow
	lines    []lineRow
}

// draw works out the next version's entries and hands them to keep, by participant.
func (d *draft) draw(ctx context.Context, q querier, h history, keep func(entry) error) (Outcome, error) {
	o := Outcome{
		Kind: d.kind, Period: d.period, Version: int(h.next.Version),
		Corrects: h.basisChanges, Warnings: d.settled.Warnings,
	}
	for _, participant := range participantsOf(d.target, h.posted) {
		key := entryKey{h.next, participant}
		standing, err := h.standingLines(ctx, q, participant)
		if err != nil {
			return o, err
		}
		e := entry{key, d.target.postingsFrom(h.posted, key), difference(key, standing, d.lines.byParticipant[participant])}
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

// propose is draw for a version that is yet to be posted. It also warns of all
// that a correction changes, or leaves standing, because its data lacks a row.
func (d *draft) propose(ctx context.Context, q querier, h history, keep func(entry) error) (Outcome, error) {
	o, err := d.draw(ctx, q, h, keep)
	if err != nil {
		return o, err
	}
	o.Warnings = slices.Concat(o.Warnings, h.notices)
	if d.kind != SettleRun || !o.Corrects {
		return o, nil
	}
	rows, err := d.absentRows(ctx, q, h)
	o.absent = slices.Concat(h.absent, rows)
	for _, what := range o.absent {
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

// inputMarket reads the draft's inputs back. A day does not hold on to its market, which may be large.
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

// difference returns the lines that turn those standing into those wanted: a
// line that differs is reversed, and its replacement follows it.
func difference(key entryKey, standing map[lineKey]lineRow, wanted *packedLines) []lineRow {
	lines := make([]lineRow, 0, max(wanted.len()-len(standing), 0))
	add := func(body lineBody) { lines = append(lines, lineRow{key, int64(len(lines) + 1), body}) }
	for body := range wanted.all() {
		if old, posted := standing[body.lineKey]; posted {
			delete(standing, body.lineKey)
			if old.standsFor(body) {
				continue
			}
			add(old.reversal())
		}
		add(body)
	}
	asPosted := func(a, b lineRow) int { return cmp.Or(cmp.Compare(a.Version, b.Version), cmp.Compare(a.Line, b.Line)) }
	for _, old := range slices.SortedFunc(maps.Values(standing), asPosted) {
		add(old.reversal())
	}
	return lines
}

// additions counts, in words, the intervals that the draft has and its history lacks.
func (d *draft) additions(h history) string {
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
