package settlement

import (
	"fmt"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// hubPlaces is the number of decimal places of a hub's price, which is that of any published price.
const hubPlaces = 6

// A priceIndex looks up the prices of one interval. Where one is missing, it records a fault and carries on with zero,
// so that all of a day's faults are found at once.
type priceIndex struct {
	day      *daySettler
	result   *market.Result
	findings *findings

	lmps      map[string]lmp             // by location, the energy prices with no security level: nearly all look-ups
	otherRows map[priceKey]*market.Price // the reserve prices, and the energy prices with a level
	hubMeans  map[priceKey]lmp           // those computed so far

	hasResourcePrices bool                    // whether any resource has a price of its own
	isPriced          map[market.Product]bool // whether a reserve has a price anywhere

	// forwardShadowPrices has, by constraint, the sum of the shadow prices of its limits in the forward direction,
	// over the base case and the contingencies.
	forwardShadowPrices map[string]Fraction
}

type priceKey struct {
	location string
	product  market.Product
	security string
}

func newPriceIndex(d *daySettler, result *market.Result, findings *findings) priceIndex {
	x := priceIndex{
		day:                 d,
		result:              result,
		findings:            findings,
		lmps:                make(map[string]lmp, len(result.Prices)),
		otherRows:           make(map[priceKey]*market.Price),
		hubMeans:            make(map[priceKey]lmp),
		isPriced:            make(map[market.Product]bool),
		forwardShadowPrices: make(map[string]Fraction),
	}
	for i := range result.Prices {
		row := &result.Prices[i]
		if row.Product == market.Energy && !row.Security.Valid {
			x.lmps[row.Location] = lmpOf(row)
		} else {
			x.otherRows[priceKey{row.Location, row.Product, securityText(row.Security)}] = row
			x.isPriced[row.Product] = true
		}
		x.hasResourcePrices = x.hasResourcePrices || strings.HasPrefix(row.Location, market.OwnLocation(""))
	}
	for _, limit := range result.ShadowPrices {
		if !limit.Flow.IsNegative() {
			sum := x.forwardShadowPrices[limit.Constraint]
			x.forwardShadowPrices[limit.Constraint] = sum.Add(exact.Of(limit.Price))
		}
	}
	return x
}

// resourceLMP returns a resource's energy price: its own if it has one, and otherwise its bus's.
func (x *priceIndex) resourceLMP(r *market.Resource, security decimal.NullDecimal) lmp {
	if x.hasResourcePrices {
		if own, ok := x.publishedLMP(market.OwnLocation(r.Name), security); ok {
			return own
		}
	}
	return x.lmpAt(r.Bus, security)
}

// lmpAt returns the energy price at a bus or hub.
func (x *priceIndex) lmpAt(location string, security decimal.NullDecimal) lmp {
	if published, ok := x.publishedLMP(location, security); ok {
		return published
	}
	if _, isHub := x.day.hubBuses[location]; isHub {
		return x.hubMean(location, security)
	}
	x.reportMissing(market.Energy, location, security)
	return lmp{}
}

// publishedLMP returns an energy price from the location's own rows, if it has them. A security level ρ that has no
// row is interpolated, and so is its congestion component:
//
//	LMP(ρ) = LMP(0) + ρ × (LMP(1) − LMP(0))
func (x *priceIndex) publishedLMP(location string, security decimal.NullDecimal) (lmp, bool) {
	if !security.Valid {
		published, ok := x.lmps[location]
		return published, ok
	}
	rowAt := func(level string) *market.Price { return x.otherRows[priceKey{location, market.Energy, level}] }
	if row := rowAt(securityText(security)); row != nil {
		return lmpOf(row), true
	}

	unsecuredRow := rowAt("0")
	securedRow := rowAt("1")
	if unsecuredRow == nil || securedRow == nil {
		return lmp{}, false
	}
	unsecured := lmpOf(unsecuredRow)
	premium := lmpOf(securedRow).sub(unsecured)
	return unsecured.add(premium.times(securityLevel(security))), true
}

// hubMean returns the price of a hub that has none published. It is the weighted mean over the hub's buses, with the
// price and the congestion component each rounded to hubPlaces:
//
//	LMP[hub] = Σ weight[bus] × LMP[bus] / Σ weight[bus]
func (x *priceIndex) hubMean(hub string, security decimal.NullDecimal) lmp {
	key := priceKey{hub, market.Energy, securityText(security)}
	if mean, ok := x.hubMeans[key]; ok {
		return mean
	}

	var sum lmp
	var totalWeight Fraction
	for _, member := range x.day.hubBuses[hub] {
		atBus, ok := x.publishedLMP(member.Bus, security)
		if !ok && !member.Weight.IsZero() {
			x.reportMissing(market.Energy, fmt.Sprintf("%s (part of hub %s)", member.Bus, hub), security)
		}
		weight := exact.Of(member.Weight)
		sum = sum.add(atBus.times(weight))
		totalWeight = totalWeight.Add(weight)
	}

	mean := lmp{
		price:        sum.price.Quo(totalWeight).Round(hubPlaces),
		congestion:   sum.congestion.Quo(totalWeight).Round(hubPlaces),
		noComponents: sum.noComponents,
	}
	x.hubMeans[key] = mean
	return mean
}

// reservePrice returns what a resource is paid for a reserve. That is its own price if it has one. Otherwise it is the
// sum of the prices at its bus, at the system and at each region that holds the bus, as its MW count towards them all.
func (x *priceIndex) reservePrice(r *market.Resource, product market.Product) Fraction {
	if own := x.otherRows[priceKey{location: market.OwnLocation(r.Name), product: product}]; own != nil {
		return exact.Of(own.Price)
	}

	var sum Fraction
	found := false
	for _, location := range append([]string{r.Bus, market.System}, x.day.regionsOf[r.Bus]...) {
		if row := x.otherRows[priceKey{location: location, product: product}]; row != nil {
			sum = sum.Add(exact.Of(row.Price))
			found = true
		}
	}
	if !found {
		x.reportMissing(product, r.Bus+", or a region that holds it,", noSecurity)
	}
	return sum
}

// meanEnergyComponent returns the mean of price − congestion − loss over the interval's published energy prices.
func (x *priceIndex) meanEnergyComponent() Fraction {
	var sum Fraction
	var count int64
	for i := range x.result.Prices {
		if row := &x.result.Prices[i]; row.Product == market.Energy {
			energy := lmpOf(row).lessCongestion().Sub(orZero(row.Loss))
			sum = sum.Add(energy)
			count++
		}
	}
	return sum.Quo(exact.Int(max(count, 1)))
}

func (x *priceIndex) reportMissing(product market.Product, place string, security decimal.NullDecimal) {
	if security.Valid {
		place += " for security 0 and 1"
	}
	cause := fmt.Sprintf("no %s price at %s in %s", product, place, x.result.Interval)
	x.findings.addFault(x.day.Fault("prices", 0, "location", cause))
}
