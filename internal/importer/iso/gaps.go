package iso

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
)

// A span is a stretch of one stage's time, in Unix seconds.
type span struct {
	stage      market.Stage
	start, end int64
}

func compareSpans(a, b span) int {
	return cmp.Or(cmp.Compare(a.stage, b.stage), cmp.Compare(a.start, b.start), cmp.Compare(a.end, b.end))
}

// A series is one product's prices at one location in one stage.
type series struct {
	stage    market.Stage
	location string
	product  market.Product
}

// A gap is a span in which some series have no price. They share one warning.
type gap struct {
	example     *priceRecord // of the records next to the gap, the first in the table's order
	seriesCount int
}

// warnOfGaps warns where a series misses intervals, or covers less time than the new files do.
// The records are in the table's order.
func (p *priceImport) warnOfGaps(records []*priceRecord) {
	gaps := p.findGaps(records)
	for _, s := range slices.SortedFunc(maps.Keys(gaps), compareSpans) {
		g := gaps[s]
		others := ""
		if g.seriesCount > 1 {
			others = fmt.Sprintf(", and %d more like it", g.seriesCount-1)
		}
		r := g.example
		r.log.Warn(0, "", fmt.Sprintf("there is a gap: no %s price from %s to %s for %s at %s%s",
			s.stage, p.localTime(s.start), p.localTime(s.end), r.product, table.Quote(r.location.label), others))
	}
}

// findGaps returns the gaps that touch the time of the new files. Any others were reported by an earlier import.
func (p *priceImport) findGaps(records []*priceRecord) map[span]gap {
	imported := p.importedSpans(records)
	gaps := map[span]gap{}
	add := func(neighbour *priceRecord, start, end int64) {
		whole, ok := imported[neighbour.stage]
		if !ok || start >= end || start > whole.end || end < whole.start {
			return
		}
		s := span{stage: neighbour.stage, start: start, end: end}
		g := gaps[s]
		if g.example == nil || compareRecords(neighbour, g.example) < 0 {
			g.example = neighbour
		}
		g.seriesCount++
		gaps[s] = g
	}

	last := map[series]*priceRecord{}
	for _, r := range records {
		key := series{r.stage, r.location.label, r.product}
		if previous := last[key]; previous != nil {
			add(r, previous.end(), r.start)
		} else if p.isNew(r) {
			add(r, imported[r.stage].start, r.start) // the series may start late
		}
		last[key] = r
	}
	for _, r := range last {
		if p.isNew(r) {
			add(r, r.end(), imported[r.stage].end) // or end early
		}
	}
	return gaps
}

// importedSpans returns each stage's time from the first new price to the last.
func (p *priceImport) importedSpans(records []*priceRecord) map[market.Stage]span {
	spans := map[market.Stage]span{}
	for _, r := range records {
		if !p.isNew(r) {
			continue
		}
		s, ok := spans[r.stage]
		if !ok {
			s = span{stage: r.stage, start: r.start}
		}
		s.end = r.end()
		spans[r.stage] = s
	}
	return spans
}

// warnOfUnfinishedDays warns if a stage's last price is new, and does not end at midnight.
func (p *priceImport) warnOfUnfinishedDays(records []*priceRecord) {
	for i, r := range records {
		isLastOfStage := i+1 == len(records) || records[i+1].stage != r.stage
		if !isLastOfStage || !p.isNew(r) {
			continue
		}
		if end := p.localTime(r.end()); !strings.Contains(end, "T00:00:00") {
			const format = "the %s prices stop at %s, before the day ends: the file may be cut off"
			r.log.Warn(0, "", fmt.Sprintf(format, r.stage, end))
		}
	}
}

// warnOfMissingComponents warns, once for each new file, of an energy price without a component that others there have.
func (p *priceImport) warnOfMissingComponents(records []*priceRecord) {
	givenInFile := map[*table.Log][numComponents]bool{}
	for _, r := range records {
		inFile := givenInFile[r.log]
		for c, given := range r.given {
			inFile[c] = inFile[c] || given
		}
		givenInFile[r.log] = inFile
	}

	warned := map[*table.Log]bool{}
	for _, r := range records {
		if p.isNew(r) && r.product == market.Energy && r.given != givenInFile[r.log] && !warned[r.log] {
			warned[r.log] = true
			const format = "%s lacks components that other prices have: the file may be cut off"
			r.log.Warn(int(r.row), "", fmt.Sprintf(format, p.describe(r)))
		}
	}
}
