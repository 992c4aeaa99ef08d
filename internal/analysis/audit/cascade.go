package audit

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

// checkCascade checks that no reserve is priced below the next in the cascade. A better reserve counts towards the
// requirements of all the worse ones, so in each region (Wu et al. 2004, eqs 26 to 28):
//
//	price[reg_up]   = λ[reg_up] + λ[spin] + λ[non_spin]
//	price[spin]     =             λ[spin] + λ[non_spin]
//	price[non_spin] =                       λ[non_spin]
//
// Each λ ≥ 0 is the multiplier of a cumulative requirement. Only a rule outside the cascade can reverse that order.
func (a *auditor) checkCascade(iv *Interval) {
	var rec recorder // the interval counts as checked once it has a pair of prices to compare
	for i := range iv.Prices {
		better := &iv.Prices[i]
		worse := iv.nextInCascade(better)
		if worse == nil {
			continue
		}
		if iv.Design() != market.Cooptimized {
			const reason = "reserves were not co-optimised"
			a.Checks[cascadeCheck].addSkip(skipReason{reason: reason, times: 1, inapplicable: true})
			return
		}
		if rec.auditor == nil {
			rec = a.begin(cascadeCheck, iv.Interval)
		}
		rec.checkPriceOrder(iv, better, worse)
	}
}

// checkPriceOrder records a worse reserve that is priced above a better one. That is only information if the
// reversal vanishes without the rules outside the cascade.
func (rec recorder) checkPriceOrder(iv *Interval, better, worse *market.Price) {
	reversal := exact.Of(worse.Price).Sub(exact.Of(better.Price))
	if reversal.Sign() <= 0 {
		return
	}
	worsePart, worseRules := iv.outsideCascade(worse)
	betterPart, betterRules := iv.outsideCascade(better)
	rules := slices.Concat(worseRules, betterRules)
	unexplained := reversal.Sub(worsePart).Add(betterPart)
	if len(rules) == 0 || unexplained.Cmp(priceTolerance) > 0 {
		rec.addFinding(better.Location, noAmount, "%s is priced at %s, below %s at %s",
			better.Product, better.Price, worse.Product, worse.Price)
		return
	}
	slices.Sort(rules)
	cause := strings.Join(slices.Compact(rules), " and ")
	text := fmt.Sprintf("%s is dearer than %s because of %s", worse.Product, better.Product, cause)
	rec.addInfo(better.Location, noAmount, text)
}

// nextInCascade returns the price, at the row's location, of the next reserve down the cascade that has one, or nil.
func (iv *Interval) nextInCascade(row *market.Price) *market.Price {
	if level := slices.Index(iv.Market.Cascade, row.Product); level >= 0 {
		for _, product := range iv.Market.Cascade[level+1:] {
			if next := iv.Lookup.Row(row.Location, product, pricelookup.SellerLevel); next != nil {
				return next
			}
		}
	}
	return nil
}

// outsideCascade returns the part of a reserve's price that comes from rules outside the cascade, and their names.
// Those rules are the spinning share, and the requirements that name the products which meet them.
func (iv *Interval) outsideCascade(row *market.Price) (part exact.Fraction, rules []string) {
	for _, bought := range iv.Procurement {
		if bought.Region != row.Location || bought.Price.IsZero() {
			continue
		}
		if slices.Contains(iv.metBy(bought.Region, bought.Product), row.Product) {
			part = part.Add(exact.Of(bought.Price))
			rules = append(rules, "the requirement "+string(bought.Product))
		}
	}
	if row.Location == market.System && iv.Market.SpinShare.IsPositive() {
		if share := iv.Inspection().SpinShare(row.Product); !share.IsZero() {
			part = part.Add(exact.Of(share))
			rules = append(rules, "the spinning share")
		}
	}
	return part, rules
}
