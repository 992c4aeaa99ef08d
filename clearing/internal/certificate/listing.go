package certificate

import (
	"cmp"
	"fmt"
	"maps"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// A row says which award or price is meant.
type row struct {
	owner    string
	product  market.Product
	security string
}

// A listing is the value that the certificate gives for each row that must be published.
type listing map[row]float64

func (r row) String() string {
	if r.security != "" {
		return fmt.Sprintf("%s (%s at security %s)", r.owner, r.product, r.security)
	}
	return fmt.Sprintf("%s (%s)", r.owner, r.product)
}

func securityText(security decimal.NullDecimal) string {
	if !security.Valid {
		return ""
	}
	return fmt.Sprint(number.Float(security.Decimal))
}

// checkListedAwards compares the published awards with a listing, in which no security stands for 1. Zeros may be left out.
func (p *proof) checkListedAwards(awards listing) {
	for _, a := range p.result.Awards {
		at := row{a.Resource, a.Product, securityText(a.Security)}
		if at.security == "1" {
			at.security = ""
		}
		p.compare("the award", at.String(), a.MW, awards[at], awards[at])
		delete(awards, at)
	}
	maps.DeleteFunc(awards, func(_ row, mw float64) bool { return mw <= halfPlace })
	p.reportMissing("award", keys(awards))
}

func (p *proof) checkListedPrices(prices listing) {
	for _, published := range p.result.Prices {
		at := row{published.Location, published.Product, securityText(published.Security)}
		if price, listed := prices[at]; !listed {
			p.fail("a price of %s is published, which the certificate does not give", at)
		} else {
			p.compare("the price", at.String(), published.Price, price, 10*p.priceScale)
		}
		delete(prices, at)
	}
	p.reportMissing("price", keys(prices))
}

func (at place) compare(other place) int {
	return cmp.Or(cmp.Compare(at.region, other.region), cmp.Compare(at.product, other.product))
}

func (s step) compare(other step) int { return cmp.Compare(s.price, other.price) }
