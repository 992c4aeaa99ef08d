package explain

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

func (e *explainer) explainOffer(ctx context.Context, at request) error {
	c, err := e.findInterval(ctx, at)
	if err != nil {
		return err
	}
	r := resourceNamed(c.Market, at.name)
	if r == nil || !e.sees(r.Participant) {
		var seen []string
		for _, other := range c.Market.Resources {
			if e.sees(other.Participant) {
				seen = append(seen, other.Name)
			}
		}
		hint := table.Suggest(at.name, slices.Values(seen))
		return unknown("there is no resource %s to explain%s", table.Quote(at.name), hint)
	}
	e.Title = fmt.Sprintf("The bids of %s, %s", r.Name, intervalName(c.at.Interval))
	margins := c.marginsOf(r, "")
	e.step("The resource")
	e.say("%s is a %s of %s at %s%s.", r.Name, r.Kind, r.Participant, r.Bus, c.describeLimits(r))
	c.showBlocks("Its bids", margins)
	c.showAwards(margins)
	return nil
}

// marginsOf returns a resource's margins in one product, or if that is empty, in all, with energy first.
// A margin compares an award with the bid that it was cleared from.
func (c intervalContext) marginsOf(r *market.Resource, product market.Product) []clearing.Margin {
	margins := slices.DeleteFunc(c.Inspection().Margins(), func(m clearing.Margin) bool {
		return m.Resource != r || product != "" && m.Product != product
	})
	sortKey := func(m clearing.Margin) string { return strings.TrimPrefix(string(m.Product), string(market.Energy)) }
	slices.SortStableFunc(margins, func(a, b clearing.Margin) int { return cmp.Compare(sortKey(a), sortKey(b)) })
	return margins
}

// describeLimits writes the limits that a resource has in the interval, to follow a sentence that has no stop yet.
// It returns nothing if there are none.
func (c intervalContext) describeLimits(r *market.Resource) string {
	limits := r.Limits
	for _, a := range c.Inspection().Availability {
		if a.Resource == r.Name && a.MinMW.Valid {
			limits.MinMW = a.MinMW
		}
		if a.Resource == r.Name && a.MaxMW.Valid {
			limits.MaxMW = a.MaxMW
		}
	}

	var given []string
	add := func(column, value string) {
		if value != "" {
			given = append(given, column+" "+value)
		}
	}
	add("min_mw", render.Optional(limits.MinMW))
	add("max_mw", render.Optional(limits.MaxMW))
	add("reg_ramp", render.Optional(r.RegRamp))
	add("op_ramp", render.Optional(r.OpRamp))
	add("tie", r.Tie)
	if len(given) == 0 {
		return ""
	}
	return ". In this interval it has " + strings.Join(given, ", ")
}

// showBid shows the blocks behind one of a line's awards, if they were stored.
func (c intervalContext) showBid(r *market.Resource, product market.Product) {
	if c.HasBids() {
		c.showBlocks("The bid", c.marginsOf(r, product))
	}
}

// showBlocks lists the blocks of some bids, and how much of each was cleared.
func (c intervalContext) showBlocks(heading string, margins []clearing.Margin) {
	t := newTable(textColumn("product"), numberColumn("security"),
		numberColumn("mw"), numberColumn("price"), numberColumn("cleared"), textColumn("state"))
	for _, m := range margins {
		for _, b := range m.Blocks {
			t.add(string(m.Product), render.Optional(m.Security),
				b.MW.String(), render.Optional(b.Price), b.Cleared.String(), blockState(m, b))
		}
	}
	c.step(heading)
	if len(t.rows) == 0 {
		c.say("No bid was stored for this interval.")
	}
	c.show(t)
}

func blockState(m clearing.Margin, b clearing.Block) string {
	switch {
	case m.Curved:
		return "its cost curve, at the last MW"
	case !b.Price.Valid:
		return "self-scheduled"
	case b.Cleared.IsZero():
		return "not cleared"
	case b.Cleared.Equal(b.MW):
		return "cleared"
	}
	return "partly cleared"
}

// showAwards compares each award's price with its offer. The multipliers of the resource's limits, and its surplus,
// make up the difference. They are not published, so only an auditor sees them.
func (c intervalContext) showAwards(margins []clearing.Margin) {
	c.step("Its awards")
	t := newTable(textColumn("product"), numberColumn("security"), numberColumn("mw"),
		numberColumn("price"), numberColumn("offer"), textColumn("limits"), numberColumn("surplus"))
	for _, m := range margins {
		if m.MW.IsZero() && m.Product != market.Energy {
			continue
		}
		var limits []string
		var surplus string
		if c.seesAll() && len(c.Certificate) > 0 && m.Offer.Valid {
			for _, limit := range m.Limits {
				limits = append(limits, fmt.Sprintf("%s %s", limit.Describe(m), limit.Price))
			}
			surplus = m.Surplus.Round(sumPlaces).String()
		}
		t.addLinked(c.priceTarget(m), string(m.Product), render.Optional(m.Security), m.MW.String(),
			m.Price.String(), render.Optional(m.Offer), strings.Join(limits, ", "), surplus)
		c.commentOnAward(m)
	}
	if len(t.rows) == 0 {
		c.say("It has none.")
		return
	}
	c.show(t)
	c.suggest(t.targets[0], "The price that it was settled at")
}

// priceTarget leads to the price at which an award was settled, or for a transaction to that at its sink.
// It is the zero Target if there is no such price.
func (c intervalContext) priceTarget(m clearing.Margin) Target {
	if m.Product != market.Energy {
		rows := c.Lookup.ReserveRows(m.Resource.Name, m.Resource.Bus, m.Product)
		if len(rows) == 0 {
			return Target{}
		}
		location := m.Resource.Bus
		if c.owner(rows[0].Location) != nil {
			location = rows[0].Location
		}
		return c.at.price(location, m.Product, pricelookup.SellerLevel)
	}

	location, security := c.Lookup.PricedAt(m.Resource, m.Security)
	if m.Resource.Kind == market.Transaction {
		location = m.Resource.SinkBus
		security = m.Security
	}
	if _, priced := c.Lookup.LMPAt(location, security); !priced {
		return Target{}
	}
	return c.at.price(location, market.Energy, security)
}

// commentOnAward says if an award is marginal, is held at a loss by its minimum, or earns an opportunity cost.
func (c intervalContext) commentOnAward(m clearing.Margin) {
	if !m.Offer.Valid {
		return
	}
	loses := m.Price.LessThan(m.Offer.Decimal)
	if m.Buys() {
		loses = m.Price.GreaterThan(m.Offer.Decimal)
	}
	switch cost := m.OpportunityCost(); {
	case m.Price.Equal(m.Offer.Decimal):
		c.say("Its %s is marginal: the price equals its last block cleared, at %s.", m.Product, m.Offer.Decimal)
	case loses && m.AtMinimum:
		c.say("Its minimum holds its energy at %s MW, though the price of %s does not meet its block at %s.",
			m.MW, m.Price, m.Offer.Decimal)
	case c.seesAll() && cost.IsPositive():
		c.say("The price of its %s holds an opportunity cost of %s: what each MW gives up in energy.", m.Product, cost)
	}
}

// sumPlaces is the precision at which a sum of published values is shown. Their rounding makes the last place noise.
const sumPlaces = pricelookup.Places - 1

// showMarginalOffers lists the marginal offers behind a price, which only an auditor sees. The price is the cost of a
// change, such as "One more MW of the requirement". It calls find only if the offers are to be shown.
func (c intervalContext) showMarginalOffers(change string, find func() ([]clearing.Setter, error)) error {
	if !c.seesAll() {
		return nil
	}
	c.step("The offers that set it")
	if !c.HasBids() {
		c.say("No bids were stored with these prices.")
		return nil
	}
	if len(c.Warnings) > 0 {
		c.say("The price is not proved, so what is marginal at it need not be what set it.")
	}
	setters, err := find()
	switch {
	case err != nil:
		c.say("It cannot be traced to offers: %v.", err)
		return nil
	case len(setters) == 0:
		c.say("No offer is marginal for it.")
		return nil
	case setters[0].Part.Valid:
		var cost decimal.Decimal
		for _, setter := range setters {
			cost = cost.Add(setter.Part.Decimal)
		}
		c.say("%s can be met by moving these marginal blocks by so many MW, "+
			"with every binding limit held where it is. At their offers that costs %s.", change, cost.Round(sumPlaces))
	default:
		c.say("These blocks are marginal: at the published prices they neither gain nor lose.")
	}

	t := newTable(textColumn("resource"), textColumn("participant"), textColumn("bus"), textColumn("product"),
		numberColumn("offer"), numberColumn("mw"), numberColumn("part"))
	for _, s := range topRows(c.explainer, setters, "marginal blocks") {
		cells := []string{string(s.Product), s.Offer.String(), render.Optional(s.Share), render.Optional(s.Part)}
		if r := s.Resource; r != nil {
			t.addLinked(c.at.target("offer", r.Name), append([]string{r.Name, r.Participant, r.Bus}, cells...)...)
		} else {
			t.add(append([]string{"demand curve of " + s.Region, "", ""}, cells...)...)
		}
	}
	c.show(t)
	c.suggest(t.targets[0], "The marginal offer of %s", t.rows[0][0])
	return nil
}
