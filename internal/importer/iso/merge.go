package iso

import (
	"cmp"
	"fmt"
	"slices"
)

func compareIntervals(a, b *priceRecord) int {
	return cmp.Or(cmp.Compare(a.stage, b.stage), cmp.Compare(a.start, b.start), cmp.Compare(a.seconds, b.seconds))
}

// compareRecords gives the table's order: by interval, location and product. Records for the same price are equal.
func compareRecords(a, b *priceRecord) int {
	if order := compareIntervals(a, b); order != 0 {
		return order
	}
	return cmp.Or(cmp.Compare(a.location.label, b.location.label), cmp.Compare(a.product, b.product))
}

// compareNewestFirst is compareRecords, and puts the records for one price in falling order of version.
// Ties go by file and row, so that the order in which the files were named does not matter.
func compareNewestFirst(a, b *priceRecord) int {
	if order := compareRecords(a, b); order != 0 {
		return order
	}
	return cmp.Or(cmp.Compare(b.version, a.version), cmp.Compare(a.log.File, b.log.File), cmp.Compare(a.row, b.row))
}

// merge returns one record for each price, in the table's order. It leaves out components that have no price.
func (p *priceImport) merge() []*priceRecord {
	sorted := make([]*priceRecord, len(p.records))
	for i := range p.records {
		sorted[i] = &p.records[i]
	}
	slices.SortFunc(sorted, compareNewestFirst)

	merged := sorted[:0] // reuses the part of sorted that has been read
	for len(sorted) > 0 {
		n := 1
		for n < len(sorted) && compareRecords(sorted[0], sorted[n]) == 0 {
			n++
		}
		r := p.combine(sorted[:n])
		if r.given[wholePrice] {
			merged = append(merged, r)
		} else {
			r.log.Warn(int(r.row), "", fmt.Sprintf("there is no price for %s, so it is left out", p.describe(r)))
		}
		sorted = sorted[n:]
	}
	return merged
}

// combine merges the records for one price into the first of them, which is the newest. It drops older versions, and
// lets records that agree fill in each other's components. A disagreement is a fault, unless it is with the existing
// table and the options say to replace that.
func (p *priceImport) combine(records []*priceRecord) *priceRecord {
	newest := records[0]
	for _, r := range records[1:] {
		c, differs := newest.firstDifference(r)
		switch {
		case p.isNew(r) && r.version < newest.version:
			p.superseded++
		case !differs:
			newest.fillFrom(r)
		case !p.isNew(r) && p.isNew(newest) && p.Replace:
			p.replaced++
		default:
			p.reportConflict(newest, r, c)
		}
	}
	if p.isNew(newest) {
		newest.deriveEnergyComponent()
	}
	return newest
}

// firstDifference returns the first component that both records give, with different values.
func (r *priceRecord) firstDifference(other *priceRecord) (component, bool) {
	for c := range numComponents {
		if r.given[c] && other.given[c] && r.values[c].Cmp(other.values[c]) != 0 {
			return c, true
		}
	}
	return 0, false
}

// fillFrom copies the components that another record gives.
func (r *priceRecord) fillFrom(other *priceRecord) {
	for c := range numComponents {
		if other.given[c] {
			r.values[c] = other.values[c]
			r.given[c] = true
		}
	}
}

// deriveEnergyComponent sets energy = price − loss − congestion, if that is the only component that is not given.
func (r *priceRecord) deriveEnergyComponent() {
	hasOthers := r.given[wholePrice] && r.given[lossComponent] && r.given[congestionComponent]
	if hasOthers && !r.given[energyComponent] {
		r.values[energyComponent] = r.values[wholePrice].Sub(r.values[lossComponent]).Sub(r.values[congestionComponent])
		r.given[energyComponent] = true
	}
}

// reportConflict records a fault for two records that disagree on a component. The fault is at the second of them,
// unless that is in the existing table.
func (p *priceImport) reportConflict(there, here *priceRecord, c component) {
	remedy := "import only the file that is right"
	if !p.isNew(here) {
		here, there = there, here
		remedy = "to take the new prices, add --replace"
	}
	what := "price"
	if c != wholePrice {
		what = componentNames[c] + " component"
	}
	here.log.Fault(int(here.row), "", fmt.Sprintf("the %s of %s is %s here, but %s in %s, row %d: %s",
		what, p.describe(here), here.values[c], there.values[c], there.log.File, there.row, remedy))
}

// checkOverlaps refuses intervals of one stage that overlap, such as hourly and five-minute prices for the same time,
// since they could not both be settled. It reports only the first pair.
func (p *priceImport) checkOverlaps(records []*priceRecord) {
	const format = "%s from %s to %s overlaps the interval from %s to %s in %s, row %d: " +
		"a stage is settled on one series of intervals"
	for i := 1; i < len(records); i++ {
		previous := records[i-1]
		r := records[i]
		if r.stage == previous.stage && compareIntervals(previous, r) != 0 && r.start < previous.end() {
			r.log.Fault(int(r.row), "", fmt.Sprintf(format,
				r.stage, p.localTime(r.start), p.localTime(r.end()),
				p.localTime(previous.start), p.localTime(previous.end()), previous.log.File, previous.row))
			return
		}
	}
}
