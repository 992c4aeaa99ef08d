package market

import (
	"maps"
	"slices"
)

// checkPriceSigns finds the locations whose energy price is never above zero in one stage of a day.
// It looks only at locations that are settled, and skips results with a certificate, which checks their prices.
func (c *checker) checkPriceSigns(found anomalies, results []Result) {
	if len(results) < 2 || slices.ContainsFunc(results, func(r Result) bool { return len(r.Certificate) > 0 }) {
		return
	}
	type signs struct {
		positive, negative bool
		rows               []int
	}
	used := map[string]*signs{}
	use := func(locations ...string) {
		for _, location := range locations {
			used[location] = &signs{}
		}
	}
	for _, r := range c.Resources {
		use(r.Bus, r.SinkBus, OwnLocation(r.Name))
	}
	for _, f := range c.FTRs {
		use(f.Source, f.Sink)
	}

	for _, r := range results {
		for i := range r.Prices {
			p := &r.Prices[i]
			if at := used[p.Location]; at != nil && !at.positive && p.Product == Energy {
				at.positive = p.Price.IsPositive()
				at.negative = at.negative || p.Price.IsNegative()
				at.rows = append(at.rows, p.Row)
			}
		}
	}

	first := results[0]
	last := results[len(results)-1]
	isLong := last.End().Sub(first.Start) >= halfDay // a few hours of negative prices are common
	places := map[string][]string{}
	rows := map[string][]int{}
	for _, location := range slices.Sorted(maps.Keys(used)) {
		at := used[location]
		kind := "zero"
		if at.negative {
			kind = "negative or zero"
		}
		if len(at.rows) > 0 && !at.positive && (isLong || !at.negative) {
			places[kind] = append(places[kind], location)
			rows[kind] = append(rows[kind], at.rows...)
		}
	}
	for kind := range places {
		found.add(anomaly{priceLayout.name, "price", string(first.Stage), kind}, rows[kind],
			"every %s energy price on %s is %s at %s: check the file",
			first.Stage, first.Day(), kind, listNames(places[kind]))
	}
}
