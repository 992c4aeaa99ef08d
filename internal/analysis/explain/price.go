package explain

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

func (e *explainer) price(ctx context.Context, r request) error {
	s, err := e.sceneAt(ctx, r)
	if err != nil {
		return err
	}
	missing := unknown("%s has no price of %s at %s", named(s.when.Interval), r.product, table.Quote(r.name))
	resource, bus := "", r.name
	if own := s.owner(r.name); own != nil && e.sees(own.Participant) {
		resource, bus = own.Name, own.Bus
	} else if strings.HasPrefix(r.name, market.OwnLocation("")) {
		return missing
	}
	e.Title = fmt.Sprintf("The price of %s at %s, %s", r.product, r.name, named(s.when.Interval))
	if r.product == market.Energy {
		if _, ok := s.List.At(r.name, r.security); !ok {
			return missing
		}
		return s.energyPrice(r.name, r.security)
	}
	if _, isBus := s.List.At(bus, pricelookup.Sellers); !isBus && !s.List.IsRegion(bus) || len(s.reserveRows(resource, bus, r.product)) == 0 {
		return missing
	}
	return s.reservePrice(resource, bus, r.product)
}

// owner returns the resource whose own price is at a location, or nil.
func (s scene) owner(location string) *market.Resource {
	if name, own := strings.CutPrefix(location, market.OwnLocation("")); own {
		return resourceNamed(s.Market, name)
	}
	return nil
}

func priceColumns(first ...render.Column) *list {
	return newList(append(first, figure("security"), figure("price"), figure("energy"), figure("loss"), figure("congestion"))...)
}

func priceCells(security decimal.NullDecimal, q pricelookup.Quote, first ...string) []string {
	return append(first, render.Optional(security), render.Fraction(q.Price), render.Fraction(q.Energy()), render.Fraction(q.Loss), render.Fraction(q.Congestion))
}

// energyPrice goes from a price to its components, the limits behind its congestion, and the offers that set it.
func (s scene) energyPrice(location string, security decimal.NullDecimal) error {
	q, _ := s.List.At(location, security)
	s.step("The price")
	s.say("At %s, energy + loss + congestion = %s %s %s = %s.", location, render.Fraction(q.Energy()), added(q.Loss), added(q.Congestion), render.Fraction(q.Price))
	switch row := s.List.Row(location, market.Energy, security); {
	case row != nil && !row.Energy.Valid && !row.Congestion.Valid:
		s.say("It was published with no components, so it all counts as congestion.")
	case row != nil:
		s.say("The energy component is the price at the reference, and the same at every bus of an island.")
	case s.List.Hubs[location] != nil:
		s.hubMembers(location, security)
	default:
		s.say("At the security %s it lies that far from the price at 0 to the price at 1.", render.Optional(security))
		ends := priceColumns(text("location"))
		for _, level := range []int64{0, 1} {
			at := decimal.NewNullDecimal(decimal.NewFromInt(level))
			end, _ := s.List.At(location, at)
			ends.add(priceCells(at, end, location)...)
		}
		s.show(ends)
	}
	s.congestion("taken out at "+location+" and put in at the reference", q, clearing.Injection{Location: location, Security: security, MW: decimal.NewFromInt(-1)})
	return s.setBy("One more MW of demand at "+location, func() ([]clearing.Setter, error) {
		return s.Inspection().Setters(location, market.Energy, security)
	})
}

// added writes a further term of a sum.
func added(x exact.Fraction) string {
	if x.Sign() < 0 {
		return "− " + render.Fraction(x.Neg())
	}
	return "+ " + render.Fraction(x)
}

func (s scene) hubMembers(hub string, security decimal.NullDecimal) {
	s.say("%s is a hub, so this is the weighted mean of the prices at its buses.", hub)
	members := slices.Clone(s.List.Hubs[hub])
	slices.SortStableFunc(members, func(a, b market.HubBus) int { return b.Weight.Cmp(a.Weight) })
	l := priceColumns(text("bus"), figure("weight"))
	for _, member := range mostOf(s.explainer, members, "buses by weight") {
		if q, ok := s.List.At(member.Bus, security); ok {
			l.link(s.when.price(member.Bus, market.Energy, security), priceCells(security, q, member.Bus, member.Weight.String())...)
		}
	}
	s.show(l)
}

// path is energyPrice for the difference between two places (Wu eqs 48 and 49).
func (s scene) path(source, sink string, security decimal.NullDecimal) error {
	q, _ := s.List.Path(source, sink, security)
	security = s.List.Buyers(security)
	from, _ := s.List.At(source, pricelookup.Sellers)
	to, _ := s.List.At(sink, security)
	s.step("The price")
	l := priceColumns(text("end"), text("location"))
	l.link(s.when.price(sink, market.Energy, security), priceCells(security, to, "sink", sink)...)
	l.link(s.when.price(source, market.Energy, pricelookup.Sellers), priceCells(pricelookup.Sellers, from, "source", source)...)
	l.add(priceCells(pricelookup.Sellers, q, "difference", "")...)
	s.show(l)
	s.congestion(fmt.Sprintf("sent from %s to %s", source, sink), q,
		clearing.Injection{Location: source, MW: decimal.NewFromInt(1)}, clearing.Injection{Location: sink, Security: security, MW: decimal.NewFromInt(-1)})
	s.next(l.targets[0], "The price at the sink")
	s.next(l.targets[1], "The price at the source")
	return nil
}

// congestion splits a congestion component among the binding limits, by what a MW does to each.
func (s scene) congestion(moved string, q pricelookup.Quote, injections ...clearing.Injection) {
	s.step("The constraints behind its congestion")
	if len(s.ShadowPrices) == 0 && q.Congestion.IsZero() {
		s.say("No limit was binding.")
		return
	}
	if !s.auditor() || len(s.ShadowPrices)+len(s.Certificate) == 0 {
		s.bindingLimits()
		return
	}
	trace, err := s.Inspection().Trace(injections...)
	if err != nil {
		s.say("It cannot be traced to limits: %v.", err)
		s.bindingLimits()
		return
	}
	impacts := slices.DeleteFunc(trace.Impacts, func(i clearing.Impact) bool { return i.Cost.IsZero() })
	slices.SortStableFunc(impacts, func(a, b clearing.Impact) int { return b.Cost.Abs().Cmp(a.Cost.Abs()) })
	left := q.Congestion
	for _, i := range impacts {
		left = left.Sub(exact.Of(i.Cost))
	}
	for _, premium := range trace.Premiums {
		left = left.Sub(exact.Of(premium.Cost))
	}
	if len(impacts) > 0 {
		s.say("A MW %s adds so much loading to each binding limit. That × the limit's shadow price is its part of the congestion component, %s.", moved, render.Fraction(q.Congestion))
	} else if len(s.ShadowPrices) > 0 {
		s.say("A MW %s loads no binding limit.", moved)
	}
	if left.Abs().Cmp(exact.Ratio(int64(len(s.ShadowPrices)+len(trace.Premiums))+10, 1e6)) > 0 {
		s.say("Of the congestion component, %s comes from no stored limit.", render.Fraction(left))
	}
	l := newList(text("constraint"), text("direction"), figure("limit"), figure("shadow_price"), figure("loading"), figure("part"))
	for _, i := range mostOf(s.explainer, impacts, "parts") {
		l.link(s.when.target("constraint", i.Constraint), audit.LimitName(i.ShadowPrice), audit.Direction(i.ShadowPrice),
			i.Limit.String(), i.Price.String(), i.Loading.String(), i.Cost.String())
	}
	for _, premium := range trace.Premiums {
		l.add(premium.For, "", "", "", "", premium.Cost.String())
	}
	if len(trace.Premiums) > 0 {
		s.say("A part with no shadow price is not a limit's, and is named for its cause.")
	}
	if s.show(l); len(impacts) > 0 {
		s.next(l.targets[0], "The constraint with the largest part, %s", impacts[0].Constraint)
	}
}

// bindingLimits lists what is published of the limits.
func (s scene) bindingLimits() {
	if len(s.ShadowPrices) == 0 {
		s.say("No shadow price was stored for the interval.")
		return
	}
	s.say("These limits were binding.")
	limits := slices.Clone(s.ShadowPrices)
	slices.SortStableFunc(limits, func(a, b market.ShadowPrice) int { return b.Price.Cmp(a.Price) })
	s.show(s.limitList(mostOf(s.explainer, limits, "shadow prices"), true))
	s.next(s.when.target("constraint", limits[0].Constraint), "The constraint with the highest shadow price, %s", limits[0].Constraint)
}

func (s scene) limitList(limits []market.ShadowPrice, linked bool) *list {
	l := newList(text("constraint"), text("direction"), figure("limit"), figure("shadow_price"), figure("rent"))
	for _, limit := range limits {
		var target Target
		if linked {
			target = s.when.target("constraint", limit.Constraint)
		}
		l.link(target, audit.LimitName(limit), audit.Direction(limit), limit.Limit.String(), limit.Price.String(), s.cell(audit.Rent(limit, s.when.Interval, s.books.Currency)))
	}
	return l
}

// reserveRows returns the rows that make a reserve's price at a bus, or a region's own row.
func (s scene) reserveRows(resource, place string, product market.Product) []*market.Price {
	rows := s.List.ReserveRows(resource, place, product)
	if resource == "" && s.List.IsRegion(place) {
		rows = slices.Compact(slices.DeleteFunc(rows, func(row *market.Price) bool { return row.Location != place }))
	}
	return rows
}

func (s scene) reservePrice(resource, place string, product market.Product) error {
	s.step("The price")
	l, price := newList(text("location"), figure("price")), decimal.Zero
	for _, row := range s.reserveRows(resource, place, product) {
		l.add(row.Location, row.Price.String())
		price = price.Add(row.Price)
	}
	if s.say("The price of %s at %s is %s.", product, place, price); len(l.rows) > 1 {
		s.say("That is the sum of its prices in the regions that hold the bus.")
		s.show(l)
	}
	if price.IsZero() {
		return nil
	}
	return s.setBy(fmt.Sprintf("One more MW of %s at %s", product, place), func() ([]clearing.Setter, error) {
		if own := market.OwnLocation(resource); s.List.Row(own, product, pricelookup.Sellers) != nil {
			place = own
		}
		return s.Inspection().Setters(place, product, pricelookup.Sellers)
	})
}

// setBy lists the marginal offers behind a price, which only an auditor sees.
func (s scene) setBy(asked string, find func() ([]clearing.Setter, error)) error {
	if !s.auditor() {
		return nil
	}
	s.step("The offers that set it")
	if !s.HasBids() {
		s.say("No bids were stored with these prices.")
		return nil
	}
	if len(s.Warnings) > 0 {
		s.say("The price is not proved, so what is marginal at it need not be what set it.")
	}
	setters, err := find()
	switch {
	case err != nil:
		s.say("It cannot be traced to offers: %v.", err)
		return nil
	case len(setters) == 0:
		s.say("No offer is marginal for it.")
		return nil
	case setters[0].Part.Valid:
		var cost decimal.Decimal
		for _, setter := range setters {
			cost = cost.Add(setter.Part.Decimal)
		}
		s.say("%s can be met by moving these marginal blocks by so many MW, with every binding limit held where it is. At their offers that costs %s.", asked, cost.Round(pricelookup.Places-1))
	default:
		s.say("These blocks are marginal: at the published prices they neither gain nor lose.")
	}
	l := newList(text("resource"), text("participant"), text("bus"), text("product"), figure("offer"), figure("mw"), figure("part"))
	for _, setter := range mostOf(s.explainer, setters, "marginal blocks") {
		cells := []string{string(setter.Product), setter.Offer.String(), render.Optional(setter.Share), render.Optional(setter.Part)}
		if r := setter.Resource; r != nil {
			l.link(s.when.target("offer", r.Name), append([]string{r.Name, r.Participant, r.Bus}, cells...)...)
		} else {
			l.add(append([]string{"demand curve of " + setter.Region, "", ""}, cells...)...)
		}
	}
	s.show(l)
	s.next(l.targets[0], "The marginal offer of %s", l.rows[0][0])
	return nil
}
