package market

import (
	"maps"
	"slices"
)

// screenPrices finds the places whose energy price is never above zero in one stage of a day.
// Prices that come with a certificate are checked by it.
func (c *checker) screenPrices(found suspicions, results []Result) {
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
	first, last := results[0], results[len(results)-1]
	isLong := last.End().Sub(first.Start) >= halfDay // a few hours of negative prices are common
	places, rows := map[string][]string{}, map[string][]int{}
	for _, location := range slices.Sorted(maps.Keys(used)) {
		at, kind := used[location], "zero"
		if at.negative {
			kind = "negative or zero"
		}
		if len(at.rows) > 0 && !at.positive && (isLong || !at.negative) {
			places[kind] = append(places[kind], location)
			rows[kind] = append(rows[kind], at.rows...)
		}
	}
	for kind := range places {
		found.add(suspicion{priceLayout.name, "price", string(first.Stage), kind}, rows[kind],
			"every %s energy price on %s is %s at %s: check the file",
			first.Stage, first.Day(), kind, listNames(places[kind]))
	}
}
