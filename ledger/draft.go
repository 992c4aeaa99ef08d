package ledger

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/exact"
	"github.com/gridledger/gridledger/settlement"
)

// A draft is a period as it should stand. Set against the period's history, it
// gives the entries of the next version.
type draft struct {
	market  marketRow
	kind    RunKind
	period  string
	settled *settlement.Settlement
	inputs  []input

	target trialBalance
	lines  map[string][]placedLine // by participant
}

type placedLine struct {
	interval *market.Interval // nil outside every interval
	*settlement.Line
}

func newDraft(m marketRow, kind RunKind, period string, s *settlement.Settlement, inputs []input) (*draft, error) {
	d := &draft{market: m, kind: kind, period: period, settled: s, inputs: inputs, target: make(trialBalance), lines: make(map[string][]placedLine)}
	c := m.counter()
	place := func(iv *market.Interval, lines []settlement.Line) {
		for i := range lines {
			d.lines[lines[i].Participant] = append(d.lines[lines[i].Participant], placedLine{iv, &lines[i]})
			d.target.postLine(c, market.Scope(m.Scope), &lines[i])
		}
	}
	place(nil, s.Lines)
	for i := range s.Intervals {
		place(&s.Intervals[i].Interval, s.Intervals[i].Lines)
		c.units(s.Intervals[i].FTRTarget) // stored too, so it must fit
	}
	d.target.postPools(c, s.Intervals)
	return d, c.err
}

func (l placedLine) body(c *counter) lineBody {
	b := lineBody{
		lineKey: lineKey{Resource: l.Resource, Charge: string(l.Charge), Product: string(l.Product), Region: l.Region, Security: l.Security},
		Amount:  c.units(l.Amount),
		Reason:  l.Reason,
	}
	if l.interval != nil {
		b.Stage, b.Start, b.Seconds = string(l.interval.Stage), l.interval.Start.Unix(), int64(l.interval.Length/time.Second)
	}
	if !l.Quantity.IsZero() {
		b.Quantity, b.Price = l.Quantity.String(), exact.Of(l.Price).String()
	}
	if l.Share != nil {
		b.Weight, b.TotalWeight, b.Pool = l.Share.Weight.String(), l.Share.Pool.TotalWeight.String(), c.units(l.Share.Pool.Amount)
	}
	if l.Estimated {
		b.Estimated = 1
	}
	return b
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
	o := Outcome{Kind: d.kind, Period: d.period, Version: int(h.next.Version), Warnings: d.settled.Warnings}
	c := d.market.counter()
	for _, participant := range participantsOf(d.target, h.posted) {
		key := entryKey{h.next, participant}
		standing, err := h.standingLines(ctx, q, participant)
		if err != nil {
			return o, err
		}
		e := entry{key, d.target.postingsFrom(h.posted, key), difference(c, key, standing, d.lines[participant])}
		if c.err != nil {
			return o, c.err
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

// difference returns the lines that turn those standing into those wanted: a
// line that differs is reversed, and its replacement follows it.
func difference(c *counter, key entryKey, standing map[lineKey]lineRow, wanted []placedLine) []lineRow {
	lines := make([]lineRow, 0, max(len(wanted)-len(standing), 0))
	add := func(body lineBody) { lines = append(lines, lineRow{key, int64(len(lines) + 1), body}) }
	for _, line := range wanted {
		body := line.body(c)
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
