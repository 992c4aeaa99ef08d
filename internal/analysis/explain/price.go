package explain

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

func (e *explainer) explainPrice(ctx context.Context, r request) error {
	c, err := e.findInterval(ctx, r)
	if err != nil {
		return err
	}
	missing := unknown("%s has no price of %s at %s", intervalName(c.at.Interval), r.product, table.Quote(r.name))

	// A resource's own price is private, and reads as missing to a view that may not see it.
	resource := ""
	bus := r.name
	if own := c.owner(r.name); own != nil && e.sees(own.Participant) {
		resource = own.Name
		bus = own.Bus
	} else if strings.HasPrefix(r.name, market.OwnLocation("")) {
		return missing
	}
	e.Title = fmt.Sprintf("The price of %s at %s, %s", r.product, r.name, intervalName(c.at.Interval))
	if r.product == market.Energy {
		if _, ok := c.Lookup.LMPAt(r.name, r.security); !ok {
			return missing
		}
		return c.showLMP(r.name, r.security)
	}
	_, isBus := c.Lookup.LMPAt(bus, pricelookup.SellerLevel)
	isLocation := isBus || c.Lookup.IsRegion(bus)
	if !isLocation || len(c.reserveRows(resource, bus, r.product)) == 0 {
		return missing
	}
	return c.showReservePrice(resource, bus, r.product)
}

// owner returns the resource whose own price is at a location, or nil.
func (c intervalContext) owner(location string) *market.Resource {
	if name, own := strings.CutPrefix(location, market.OwnLocation("")); own {
		return resourceNamed(c.Market, name)
	}
	return nil
}

// newPriceTable returns a table with some first columns, and then those that priceCells fills.
func newPriceTable(first ...render.Column) *tableBuilder {
	return newTable(append(first, numberColumn("security"), numberColumn("price"),
		numberColumn("energy"), numberColumn("loss"), numberColumn("congestion"))...)
}

func priceCells(security decimal.NullDecimal, lmp pricelookup.LMP, first ...string) []string {
	return append(first, render.Optional(security), render.Fraction(lmp.Price),
		render.Fraction(lmp.Energy()), render.Fraction(lmp.Loss), render.Fraction(lmp.Congestion))
}

// showLMP shows an energy price's components, the limits behind its congestion, and the offers that set it.
func (c intervalContext) showLMP(location string, security decimal.NullDecimal) error {
	lmp, _ := c.Lookup.LMPAt(location, security)
	c.step("The price")
	c.say("At %s, energy + loss + congestion = %s %s %s = %s.", location,
		render.Fraction(lmp.Energy()), signedTerm(lmp.Loss), signedTerm(lmp.Congestion), render.Fraction(lmp.Price))
	switch row := c.Lookup.Row(location, market.Energy, security); {
	case row != nil && !row.Energy.Valid && !row.Congestion.Valid:
		c.say("It was published with no components, so it all counts as congestion.")
	case row != nil:
		c.say("The energy component is the price at the reference, and the same at every bus of an island.")
	case c.Lookup.Hubs[location] != nil:
		c.showHubBuses(location, security)
	default:
		c.showInterpolation(location, security)
	}

	withdrawal := clearing.Injection{Location: location, Security: security, MW: decimal.NewFromInt(-1)}
	c.showCongestion("taken out at "+location+" and put in at the reference", lmp, withdrawal)
	return c.showMarginalOffers("One more MW of demand at "+location, func() ([]clearing.Setter, error) {
		return c.Inspection().Setters(location, market.Energy, security)
	})
}

// showInterpolation shows the prices at the securities 0 and 1, between which any other is linear.
func (c intervalContext) showInterpolation(location string, security decimal.NullDecimal) {
	c.say("At the security %s it lies that far from the price at 0 to the price at 1.", render.Optional(security))
	t := newPriceTable(textColumn("location"))
	for _, end := range []int64{0, 1} {
		level := decimal.NewNullDecimal(decimal.NewFromInt(end))
		lmp, _ := c.Lookup.LMPAt(location, level)
		t.add(priceCells(level, lmp, location)...)
	}
	c.show(t)
}

// signedTerm writes a further term of a sum.
func signedTerm(x exact.Fraction) string {
	if x.Sign() < 0 {
		return "− " + render.Fraction(x.Neg())
	}
	return "+ " + render.Fraction(x)
}

func (c intervalContext) showHubBuses(hub string, security decimal.NullDecimal) {
	c.say("%s is a hub, so this is the weighted mean of the prices at its buses.", hub)
	members := slices.Clone(c.Lookup.Hubs[hub])
	slices.SortStableFunc(members, func(a, b market.HubBus) int { return b.Weight.Cmp(a.Weight) })
	t := newPriceTable(textColumn("bus"), numberColumn("weight"))
	for _, member := range topRows(c.explainer, members, "buses by weight") {
		if lmp, ok := c.Lookup.LMPAt(member.Bus, security); ok {
			target := c.at.price(member.Bus, market.Energy, security)
			t.addLinked(target, priceCells(security, lmp, member.Bus, member.Weight.String())...)
		}
	}
	c.show(t)
}

// showPathPrice shows the price of a path, LMP[sink] − LMP[source], and the limits behind its congestion.
func (c intervalContext) showPathPrice(source, sink string, security decimal.NullDecimal) error {
	difference, _ := c.Lookup.PathPrice(source, sink, security)
	sinkLevel := c.Lookup.BuyerLevel(security)
	sourceLevel := pricelookup.SellerLevel
	atSink, _ := c.Lookup.LMPAt(sink, sinkLevel)
	atSource, _ := c.Lookup.LMPAt(source, sourceLevel)
	sinkTarget := c.at.price(sink, market.Energy, sinkLevel)
	sourceTarget := c.at.price(source, market.Energy, sourceLevel)

	c.step("The price")
	t := newPriceTable(textColumn("end"), textColumn("location"))
	t.addLinked(sinkTarget, priceCells(sinkLevel, atSink, "sink", sink)...)
	t.addLinked(sourceTarget, priceCells(sourceLevel, atSource, "source", source)...)
	t.add(priceCells(decimal.NullDecimal{}, difference, "difference", "")...)
	c.show(t)

	injection := clearing.Injection{Location: source, MW: decimal.NewFromInt(1)}
	withdrawal := clearing.Injection{Location: sink, Security: sinkLevel, MW: decimal.NewFromInt(-1)}
	c.showCongestion(fmt.Sprintf("sent from %s to %s", source, sink), difference, injection, withdrawal)
	c.suggest(sinkTarget, "The price at the sink")
	c.suggest(sourceTarget, "The price at the source")
	return nil
}

// reserveRows returns the rows that add up to a reserve's price at a bus, or a region's own row.
func (c intervalContext) reserveRows(resource, place string, product market.Product) []*market.Price {
	rows := c.Lookup.ReserveRows(resource, place, product)
	if resource == "" && c.Lookup.IsRegion(place) {
		rows = slices.DeleteFunc(rows, func(row *market.Price) bool { return row.Location != place })
		rows = slices.Compact(rows) // the system's row was found twice if the place is the system
	}
	return rows
}

// showReservePrice shows a reserve's price at a bus or region, and the offers that set it. The resource may be empty.
func (c intervalContext) showReservePrice(resource, place string, product market.Product) error {
	c.step("The price")
	t := newTable(textColumn("location"), numberColumn("price"))
	price := decimal.Zero
	for _, row := range c.reserveRows(resource, place, product) {
		t.add(row.Location, row.Price.String())
		price = price.Add(row.Price)
	}
	c.say("The price of %s at %s is %s.", product, place, price)
	if len(t.rows) > 1 {
		c.say("That is the sum of its prices in the regions that hold the bus.")
		c.show(t)
	}
	if price.IsZero() {
		return nil
	}

	change := fmt.Sprintf("One more MW of %s at %s", product, place)
	if own := market.OwnLocation(resource); c.Lookup.Row(own, product, pricelookup.SellerLevel) != nil {
		place = own
	}
	return c.showMarginalOffers(change, func() ([]clearing.Setter, error) {
		return c.Inspection().Setters(place, product, pricelookup.SellerLevel)
	})
}
