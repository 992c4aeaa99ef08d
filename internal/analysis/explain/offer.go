package explain

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/render"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

func (e *explainer) offer(ctx context.Context, at request) error {
	s, err := e.sceneAt(ctx, at)
	if err != nil {
		return err
	}
	r := resourceNamed(s.Market, at.name)
	if r == nil || !e.sees(r.Participant) {
		var seen []string
		for _, other := range s.Market.Resources {
			if e.sees(other.Participant) {
				seen = append(seen, other.Name)
			}
		}
		return unknown("there is no resource %s to explain%s", table.Quote(at.name), table.Suggest(at.name, slices.Values(seen)))
	}
	e.Title = fmt.Sprintf("The bids of %s, %s", r.Name, named(s.when.Interval))
	margins := s.marginsOf(r, "")
	e.step("The resource")
	e.say("%s is a %s of %s at %s%s.", r.Name, r.Kind, r.Participant, r.Bus, s.limitsOf(r))
	s.blocks("Its bids", margins)
	s.awards(margins)
	return nil
}

// marginsOf returns a resource's margins in one product, or if that is empty, in all, with energy first.
func (s scene) marginsOf(r *market.Resource, product market.Product) []clearing.Margin {
	margins := slices.DeleteFunc(s.Inspection().Margins(), func(m clearing.Margin) bool {
		return m.Resource != r || cmp.Or(product, m.Product) != m.Product
	})
	slices.SortStableFunc(margins, func(a, b clearing.Margin) int {
		return cmp.Compare(strings.TrimPrefix(string(a.Product), string(market.Energy)), strings.TrimPrefix(string(b.Product), string(market.Energy)))
	})
	return margins
}

func (s scene) limitsOf(r *market.Resource) (text string) {
	limits := r.Limits
	for _, a := range s.Inspection().Availability {
		if a.Resource == r.Name && a.MinMW.Valid {
			limits.MinMW = a.MinMW
		}
		if a.Resource == r.Name && a.MaxMW.Valid {
			limits.MaxMW = a.MaxMW
		}
	}
	for _, limit := range [][2]string{
		{"min_mw", render.Optional(limits.MinMW)}, {"max_mw", render.Optional(limits.MaxMW)}, {"reg_ramp", render.Optional(r.RegRamp)}, {"op_ramp", render.Optional(r.OpRamp)}, {"tie", r.Tie},
	} {
		if limit[1] != "" {
			text += fmt.Sprintf(", %s %s", limit[0], limit[1])
		}
	}
	return strings.Replace(text, ",", ". In this interval it has", 1)
}

// bid shows the blocks behind one of a line's awards, if they were stored.
func (s scene) bid(r *market.Resource, product market.Product) {
	if s.HasBids() {
		s.blocks("The bid", s.marginsOf(r, product))
	}
}

func (s scene) blocks(heading string, margins []clearing.Margin) {
	l := newList(text("product"), figure("security"), figure("mw"), figure("price"), figure("cleared"), text("state"))
	for _, m := range margins {
		for _, b := range m.Blocks {
			state := "partly cleared"
			switch {
			case m.Curved:
				state = "its cost curve, at the last MW"
			case !b.Price.Valid:
				state = "self-scheduled"
			case b.Cleared.IsZero():
				state = "not cleared"
			case b.Cleared.Equal(b.MW):
				state = "cleared"
			}
			l.add(string(m.Product), render.Optional(m.Security), b.MW.String(), render.Optional(b.Price), b.Cleared.String(), state)
		}
	}
	if s.step(heading); len(l.rows) == 0 {
		s.say("No bid was stored for this interval.")
	}
	s.show(l)
}

// awards sets each award's price against its offer. The multipliers between them are not published.
func (s scene) awards(margins []clearing.Margin) {
	s.step("Its awards")
	l := newList(text("product"), figure("security"), figure("mw"), figure("price"), figure("offer"), text("limits"), figure("surplus"))
	for _, m := range margins {
		if m.MW.IsZero() && m.Product != market.Energy {
			continue
		}
		var limits []string
		var surplus string
		if s.auditor() && len(s.Certificate) > 0 && m.Offer.Valid {
			for _, limit := range m.Limits {
				limits = append(limits, fmt.Sprintf("%s %s", limit.Describe(m), limit.Price))
			}
			surplus = m.Surplus.Round(pricelookup.Places - 1).String()
		}
		l.link(s.priceOf(m), string(m.Product), render.Optional(m.Security), m.MW.String(), m.Price.String(), render.Optional(m.Offer), strings.Join(limits, ", "), surplus)
		s.verdictOn(m)
	}
	if len(l.rows) == 0 {
		s.say("It has none.")
		return
	}
	s.show(l)
	s.next(l.targets[0], "The price that it was settled at")
}

func (s scene) priceOf(m clearing.Margin) Target {
	if m.Product != market.Energy {
		if rows := s.List.ReserveRows(m.Resource.Name, m.Resource.Bus, m.Product); len(rows) == 0 {
			return Target{}
		} else if s.owner(rows[0].Location) != nil {
			return s.when.price(rows[0].Location, m.Product, pricelookup.Sellers)
		}
		return s.when.price(m.Resource.Bus, m.Product, pricelookup.Sellers)
	}
	location, security := s.List.Place(m.Resource, m.Security)
	if m.Resource.Kind == market.Transaction {
		location, security = m.Resource.SinkBus, m.Security
	}
	if _, priced := s.List.At(location, security); !priced {
		return Target{}
	}
	return s.when.price(location, market.Energy, security)
}

// verdictOn says what there is to notice about an award.
func (s scene) verdictOn(m clearing.Margin) {
	if !m.Offer.Valid {
		return
	}
	loses := m.Price.LessThan(m.Offer.Decimal)
	if m.Buys() {
		loses = m.Price.GreaterThan(m.Offer.Decimal)
	}
	switch cost := m.OpportunityCost(); {
	case m.Price.Equal(m.Offer.Decimal):
		s.say("Its %s is marginal: the price equals its last block cleared, at %s.", m.Product, m.Offer.Decimal)
	case loses && m.AtMinimum:
		s.say("Its minimum holds its energy at %s MW, though the price of %s does not meet its block at %s.", m.MW, m.Price, m.Offer.Decimal)
	case s.auditor() && cost.IsPositive():
		s.say("The price of its %s holds an opportunity cost of %s: what each MW gives up in energy.", m.Product, cost)
	}
}
