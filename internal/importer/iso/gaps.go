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

// A stretch is a span of one stage's time.
type stretch struct {
	stage       market.Stage
	from, until int64
}

// A series is one product's prices at one location in one stage.
type series struct {
	stage    market.Stage
	location string
	product  market.Product
}

// A hole is a stretch in which some series have no price.
type hole struct {
	beside *quote // the first series' nearest
	series int
}

// warnOfHoles warns where a series has a gap, or covers less than the new files do, and where a day is unfinished.
func (p *priceImport) warnOfHoles(quotes []*quote) {
	covered := p.covered(quotes)
	holes, last := map[stretch]*hole{}, map[series]*quote{}
	note := func(q *quote, from, until int64) {
		// The table's own holes were warned of when they were imported.
		if all, ok := covered[q.stage]; ok && from < until && from <= all.until && until >= all.from {
			s := stretch{q.stage, from, until}
			if holes[s] == nil || compareQuotes(q, holes[s].beside) < 0 {
				holes[s] = &hole{q, cmp.Or(holes[s], &hole{}).series}
			}
			holes[s].series++
		}
	}
	for _, q := range quotes {
		key := series{q.stage, q.location.label, q.product}
		if before := last[key]; before != nil {
			note(q, before.start+before.seconds, q.start)
		} else if q.from != p.kept {
			note(q, covered[q.stage].from, q.start)
		}
		last[key] = q
	}
	for _, q := range last {
		if q.from != p.kept {
			note(q, q.start+q.seconds, covered[q.stage].until)
		}
	}
	for _, s := range slices.SortedFunc(maps.Keys(holes), compareStretches) {
		h, others := holes[s], ""
		if h.series > 1 {
			others = fmt.Sprintf(", and %d more like it", h.series-1)
		}
		h.beside.from.Warn(0, "", fmt.Sprintf("there is a gap: no %s price from %s to %s for %s at %s%s",
			s.stage, p.local(s.from), p.local(s.until), h.beside.product, table.Quote(h.beside.location.label), others))
	}
	p.warnOfUnfinishedDays(quotes)
}

func compareStretches(a, b stretch) int {
	return cmp.Or(cmp.Compare(a.stage, b.stage), cmp.Compare(a.from, b.from), cmp.Compare(a.until, b.until))
}

// covered returns each stage's time from the first new price to the last.
func (p *priceImport) covered(quotes []*quote) map[market.Stage]stretch {
	covered := map[market.Stage]stretch{}
	for _, q := range quotes {
		if q.from != p.kept {
			s, ok := covered[q.stage]
			if !ok {
				s = stretch{stage: q.stage, from: q.start}
			}
			s.until = q.start + q.seconds
			covered[q.stage] = s
		}
	}
	return covered
}

func (p *priceImport) warnOfUnfinishedDays(quotes []*quote) {
	for i, q := range quotes {
		if q.from == p.kept || i+1 < len(quotes) && quotes[i+1].stage == q.stage {
			continue
		}
		if end := p.local(q.start + q.seconds); !strings.Contains(end, "T00:00:00") {
			q.from.Warn(0, "", fmt.Sprintf("the %s prices stop at %s, before the day ends: the file may be cut off", q.stage, end))
		}
	}
}

// warnOfMissingParts warns of prices that have only some of the components that others in their file have.
func (p *priceImport) warnOfMissingParts(quotes []*quote) {
	fullest, warned := map[*table.Log][parts]bool{}, map[*table.Log]bool{p.kept: true}
	for _, q := range quotes {
		all := fullest[q.from]
		for which, given := range q.given {
			all[which] = all[which] || given
		}
		fullest[q.from] = all
	}
	for _, q := range quotes {
		if q.product == market.Energy && q.given != fullest[q.from] && !warned[q.from] {
			warned[q.from] = true
			q.from.Warn(int(q.row), "", fmt.Sprintf("%s lacks components that other prices have: the file may be cut off", p.describe(q)))
		}
	}
}
