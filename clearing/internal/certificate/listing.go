package certificate

import (
	"fmt"
	"maps"
	"math"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// A row identifies a published award or price.
type row struct {
	owner    string // a resource or a location
	product  market.Product
	security string
}

func (r row) String() string {
	if r.security != "" {
		return fmt.Sprintf("%s (%s at security %s)", r.owner, r.product, r.security)
	}
	return fmt.Sprintf("%s (%s)", r.owner, r.product)
}

func priceRow(published *market.Price) row {
	return row{published.Location, published.Product, securityText(published.Security)}
}

// awardRow identifies an award, for which a blank security level means 1.
func awardRow(resource string, product market.Product, security float64) row {
	if security == 1 {
		return row{resource, product, ""}
	}
	return row{resource, product, fmt.Sprint(security)}
}

func securityText(security decimal.NullDecimal) string {
	if !security.Valid {
		return ""
	}
	return fmt.Sprint(number.Float(security.Decimal))
}

// A listing is the value that the certificate gives for each row that must be published.
type listing map[row]float64

// checkListedAwards compares the published awards with a listing, which it uses up. Zeros may be left out.
func (p *proof) checkListedAwards(awards listing) {
	seen := make(map[row]bool, len(p.result.Awards))
	for _, a := range p.result.Awards {
		at := awardRow(a.Resource, a.Product, number.FloatOr(a.Security, 1))
		switch {
		case p.unit(a.Resource) == nil:
			p.fail("an award is published for %s, which is not a resource", a.Resource)
		case seen[at]:
			p.fail("the award of %s is published twice", at)
		default:
			p.compareMW("the award", at.String(), a.MW, awards[at])
		}
		seen[at] = true
	}
	maps.DeleteFunc(awards, func(at row, mw float64) bool { return seen[at] || math.Abs(mw) <= halfPlace })
	p.reportMissing("award", sortedNames(awards))
}

// checkListedPrices compares some published prices with a listing, which it uses up.
func (p *proof) checkListedPrices(rows []market.Price, prices listing) {
	seen := make(map[row]bool, len(rows))
	for i := range rows {
		published := &rows[i]
		at := priceRow(published)
		price, listed := prices[at]
		switch {
		case p.isHubPrice(published):
		case seen[at]:
			p.fail("the price of %s is published twice", at)
		case listed:
			p.comparePrice("the price", at.String(), published.Price, price)
		case !addsNothing(published):
			p.fail("a price of %s is published, which the certificate does not give", at)
		}
		seen[at] = true
		delete(prices, at)
	}
	p.reportMissing("price", sortedNames(prices))
}

// addsNothing reports whether a row is a reserve price of zero that settlement only adds to others.
// A resource's own price is not one: it replaces the others.
func addsNothing(published *market.Price) bool {
	isOwn := strings.HasPrefix(published.Location, market.OwnLocation(""))
	return published.Product != market.Energy && published.Price.IsZero() && !isOwn
}
