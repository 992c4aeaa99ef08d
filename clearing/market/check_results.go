package market

// publishedNames returns the names in one column of a cleared table, over all the results.
func publishedNames[T any](c *checker, l layout[T], rows func(*Result) []T, name func(*T) string) nameSet {
	n := namesIn(c.loader, l.name, "", nil, func(T) string { return "" })
	for i := range c.Results {
		own := rows(&c.Results[i])
		for j := range own {
			n.known[name(&own[j])] = true
		}
	}
	return n
}

func (c *checker) checkResults() {
	c.checkIntervals(c.cleared)
	c.checkMeterGaps()
	for i := range c.Results {
		r := &c.Results[i]
		for _, a := range r.Awards {
			c.checkName(awardLayout.name, a.Row, "resource", a.Resource, c.resources)
		}
		for _, p := range r.Procurement {
			c.checkName(procurementLayout.name, p.Row, "region", p.Region, c.regions)
		}
		c.respellSystem(r)
	}

	hasOnlyPrices := c.inputs[priceLayout.name] != nil && c.inputs[awardLayout.name] == nil
	if len(c.Results) > 0 && len(c.Resources) > 0 && hasOnlyPrices {
		c.warn(priceLayout.name, 0, "", "has no awards table beside it, so no resource has a position")
	}
}

// respellSystem changes the location of a reserve's price from "System", in any case, to the built-in region,
// unless a bus has that name.
func (c *checker) respellSystem(r *Result) {
	changed := false
	for i := range r.Prices {
		p := &r.Prices[i]
		if p.Product != Energy && p.Location != regionNamed(p.Location) && !c.buses.known[p.Location] {
			p.Location = System
			changed = true
		}
	}
	if changed {
		priceLayout.sort(r.Prices)
		r.Prices = priceLayout.dropRepeats(r.Prices, c.inputs[priceLayout.name].Log)
	}
}
