package iso

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/gridledger/gridledger/internal/base/table"
)

// nameLocations gives each location its name in the table: its own, unless another shares that.
// One that the table already has under its longer name keeps it.
func (p *priceImport) nameLocations(inTable map[string]*location) {
	sharing := map[string][]*location{}
	for _, l := range p.locations {
		if l == nil {
			continue
		}
		if l.label = l.name; l.apart || inTable[l.qualified()] != nil {
			l.label = l.qualified()
		}
		if !l.apart && l.id != "" {
			sharing[l.name] = append(sharing[l.name], l)
		}
	}
	maps.DeleteFunc(sharing, func(_ string, shared []*location) bool { return len(shared) == 1 })
	var labels []string
	for _, shared := range sharing {
		for _, l := range shared {
			l.label = l.qualified()
			labels = append(labels, l.label)
		}
	}
	if len(labels) > 0 {
		p.log("").Warn(0, "", fmt.Sprintf("%d locations share a name with another, so each has its id added, as in %s", len(labels), table.Quote(slices.Min(labels))))
	}
}

func compareIntervals(a, b *quote) int {
	return cmp.Or(cmp.Compare(a.stage, b.stage), cmp.Compare(a.start, b.start), cmp.Compare(a.seconds, b.seconds))
}

func compareQuotes(a, b *quote) int {
	if order := compareIntervals(a, b); order != 0 {
		return order
	}
	return cmp.Or(cmp.Compare(a.location.label, b.location.label), cmp.Compare(a.product, b.product))
}

// merge returns one whole quote for each price, in the table's order.
func (p *priceImport) merge() []*quote {
	sorted := make([]*quote, len(p.quotes))
	for i := range p.quotes {
		sorted[i] = &p.quotes[i]
	}
	slices.SortFunc(sorted, func(a, b *quote) int {
		if order := compareQuotes(a, b); order != 0 {
			return order
		}
		return cmp.Or(cmp.Compare(b.version, a.version), cmp.Compare(a.from.File, b.from.File), cmp.Compare(a.row, b.row))
	})
	merged := sorted[:0]
	for len(sorted) > 0 {
		n := 1
		for n < len(sorted) && compareQuotes(sorted[0], sorted[n]) == 0 {
			n++
		}
		if q := p.combine(sorted[:n]); q.given[wholePrice] {
			merged = append(merged, q)
		} else {
			q.from.Warn(int(q.row), "", fmt.Sprintf("there is no price for %s, so it is left out", p.describe(q)))
		}
		sorted = sorted[n:]
	}
	return merged
}

// combine makes one quote of those for one price, which stand newest first.
func (p *priceImport) combine(quotes []*quote) *quote {
	whole := quotes[0]
	for _, q := range quotes[1:] {
		which, differs := whole.differsFrom(q)
		switch {
		case q.from != p.kept && q.version < whole.version:
			p.superseded++
		case !differs:
			whole.fillFrom(q)
		case q.from == p.kept && whole.from != p.kept && p.Replace:
			p.replaced++
		default:
			p.conflict(whole, q, which)
		}
	}
	if whole.given == [parts]bool{true, false, true, true} && whole.from != p.kept {
		v := &whole.values
		v[energyPart], whole.given[energyPart] = v[wholePrice].Sub(v[lossPart]).Sub(v[congestionPart]), true
	}
	return whole
}

func (q *quote) differsFrom(other *quote) (part, bool) {
	for which := range parts {
		if q.given[which] && other.given[which] && q.values[which].Cmp(other.values[which]) != 0 {
			return which, true
		}
	}
	return 0, false
}

func (q *quote) fillFrom(other *quote) {
	for which := range parts {
		if other.given[which] {
			q.values[which], q.given[which] = other.values[which], true
		}
	}
}

func (p *priceImport) conflict(a, b *quote, which part) {
	cure := "import only the file that is right"
	if b.from == p.kept {
		a, b, cure = b, a, "to take the new prices, add --replace"
	}
	what := "price"
	if which != wholePrice {
		what = partNames[which] + " component"
	}
	b.from.Fault(int(b.row), "", fmt.Sprintf("the %s of %s is %s here, but %s in %s, row %d: %s",
		what, p.describe(b), b.values[which], a.values[which], a.from.File, a.row, cure))
}

func (p *priceImport) describe(q *quote) string {
	return fmt.Sprintf("%s at %s in %s %s", q.product, table.Quote(q.location.label), q.stage, p.local(q.start))
}

func (p *priceImport) local(instant int64) string {
	return time.Unix(instant, 0).In(p.operator.zone).Format(time.RFC3339)
}

// checkOverlaps refuses two series of intervals for one stage, which could not both be settled.
func (p *priceImport) checkOverlaps(quotes []*quote) {
	for i := 1; i < len(quotes); i++ {
		if a, b := quotes[i-1], quotes[i]; a.stage == b.stage && compareIntervals(a, b) != 0 && b.start < a.start+a.seconds {
			b.from.Fault(int(b.row), "", fmt.Sprintf("%s from %s to %s overlaps the interval from %s to %s in %s, row %d: a stage is settled on one series of intervals",
				b.stage, p.local(b.start), p.local(b.start+b.seconds), p.local(a.start), p.local(a.start+a.seconds), a.from.File, a.row))
			return
		}
	}
}
