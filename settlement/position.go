package settlement

import (
	"cmp"
	"fmt"
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// A position is the whole MW that a resource holds, in its own direction.
type position struct {
	energy   []holding // one for each security level
	reserves []holding // one for each product
	metered  bool
}

// A holding is the MW of one product at one security level.
type holding struct {
	product  market.Product
	security decimal.NullDecimal
	mw       Fraction
}

func (h holding) compare(other holding) int {
	if h.product != other.product || !h.security.Valid && !other.security.Valid {
		return cmp.Compare(h.product, other.product)
	}
	return level(h.security).Cmp(level(other.security))
}

// level returns a security level, which is 1 unless it is given.
func level(security decimal.NullDecimal) Fraction {
	if !security.Valid {
		return exact.Int(1)
	}
	return exact.Of(security.Decimal)
}

// with adds h to a sorted list of holdings, which it may change.
func with(holdings []holding, h holding) []holding {
	i, found := slices.BinarySearchFunc(holdings, h, holding.compare)
	if found {
		holdings[i].mw = holdings[i].mw.Add(h.mw)
		return holdings
	}
	return slices.Insert(holdings, i, h)
}

// change returns Δ: the holdings now, less those before. It writes over scratch.
func change(scratch, before, now []holding) []holding {
	delta := scratch[:0]
	delta = append(delta, now...)
	for _, h := range before {
		h.mw = h.mw.Neg()
		delta = with(delta, h)
	}
	return slices.DeleteFunc(delta, func(h holding) bool { return h.mw.IsZero() })
}

func totalMW(holdings []holding) Fraction {
	var sum Fraction
	for _, h := range holdings {
		sum = sum.Add(h.mw)
	}
	return sum
}

// before returns a resource's position from the earlier stages.
func (p *period) before(resource int) position {
	if p.earlier == nil {
		return position{}
	}
	return p.earlier.held[resource]
}

// takePositions finds every resource's position after this stage.
func (p *period) takePositions() {
	p.held = make([]position, len(p.Resources))
	p.takeAwards()
	if p.Stage == market.RealTime {
		p.takeReadings()
	}
	for i := range p.held {
		now, before := &p.held[i], p.before(i)
		for _, h := range before.reserves {
			if !p.prices.covers(h.product) {
				now.reserves = with(now.reserves, h)
			}
		}
		if len(now.energy) == 0 && len(before.energy) > 0 {
			now.energy = before.energy
			if p.Stage == market.RealTime {
				p.missingRealTime(i)
			}
		}
	}
}

func (p *period) takeAwards() {
	first := make([]holding, len(p.held)) // room for the one level that most resources have
	for i := range p.held {
		p.held[i].energy = first[i : i : i+1]
	}
	for _, a := range p.result.Awards {
		switch i, ok := p.resource[a.Resource]; {
		case !ok:
			p.fault(p.unknownResource("awards", a.Row, a.Resource))
		case a.Product == market.Energy:
			p.held[i].energy = with(p.held[i].energy, holding{a.Product, a.Security, exact.Of(a.MW)})
		case p.prices.covers(a.Product):
			p.held[i].reserves = with(p.held[i].reserves, holding{product: a.Product, mw: exact.Of(a.MW)})
		default:
			p.warn(p.result.Interval, fmt.Sprintf("awards of %s are ignored, because it has no price there", a.Product))
		}
	}
}

// missingRealTime objects to a position with neither award nor reading: missing data is never taken for zero.
func (p *period) missingRealTime(resource int) {
	name, held := p.Resources[resource].Name, p.before(resource).energy
	if len(change(nil, nil, held)) == 0 {
		p.warn(p.result.Interval, fmt.Sprintf("%s was scheduled at 0 MW and has no award or meter reading, so nothing is settled for it", name))
		return
	}
	cause := fmt.Sprintf("%s holds %s MW from %s, but has neither an energy award nor a meter reading in %s",
		name, totalMW(held), p.earlier.Stage, p.result.Interval)
	p.fault(p.Fault("awards", 0, "resource", cause))
}

// procurement is the whole MW bought against each requirement.
type procurement map[requirement]Fraction

type requirement struct {
	region  string
	product market.Product
}

func (p *period) procuredBefore() procurement {
	if p.earlier == nil {
		return nil
	}
	return p.earlier.procured
}

// takeProcurement carries the earlier stages' procurement forward, where this one has no row.
func (p *period) takeProcurement() {
	p.procured = make(procurement)
	maps.Copy(p.procured, p.procuredBefore())
	for _, row := range p.result.Procurement {
		p.procured[requirement{row.Region, row.Product}] = exact.Of(row.MW)
	}
}
