package audit

import (
	"context"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// A certificate proves a result optimal. It cannot prove that the rules for ties would pick that optimum, nor
// that no other reserve prices would cost the rational buyer less. Clearing is deterministic, so both are
// checked by clearing the stored bids again and comparing.

// reclearTolerance is the most by which a price or an award may differ from the one cleared again. It is a tenth of
// a cent, or a kilowatt. Another processor's rounding can change the sixth place.
var reclearTolerance = decimal.New(1, -3)

// provedResults are a day's results whose certificates hold, grouped by how they were cleared.
type provedResults []resultGroup

type resultGroup struct {
	model   market.Model
	design  market.Design
	results []*market.Result
}

func (p *provedResults) add(iv *Interval) {
	model := iv.Inspection().Model()
	design := iv.Design()
	i := slices.IndexFunc(*p, func(g resultGroup) bool { return g.model == model && g.design == design })
	if i < 0 {
		i = len(*p)
		*p = append(*p, resultGroup{model: model, design: design})
	}
	(*p)[i].results = append((*p)[i].results, iv.Result)
}

// checkTieRules makes a finding of each proved result that is not the one which clearing gives.
func (a *auditor) checkTieRules(ctx context.Context, d *Day, proved provedResults) error {
	if slices.Contains(a.justCleared, d.Run.Number) {
		return nil
	}
	for _, group := range proved {
		byRules, err := clearAgain(ctx, *d.Market, group)
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if err != nil {
			const reason = "the bids could not be cleared again, to check the rules for ties"
			a.Checks[certificateCheck].addSkip(skipReason{reason: reason, times: len(group.results)})
			continue
		}
		for i, published := range group.results {
			rec := recorder{a, certificateCheck, published.Interval}
			for _, found := range departures(group.design, published, &byRules[i]) {
				amount := noAmount
				if found.extraPerHour.Valid {
					iv := Interval{Result: published, Market: d.Market}
					amount = someAmount(iv.Money(exact.Of(found.extraPerHour.Decimal)))
				}
				rec.addFinding(found.subject, amount, "%s", found.text)
			}
		}
	}
	return nil
}

// A departure is one way in which a proved result differs from what the market's rules give.
type departure struct {
	subject      string
	text         string
	extraPerHour decimal.NullDecimal // what the rational buyer paid beyond the least
}

// clearAgain clears a group's intervals under its model and design, and returns their results in the group's order.
func clearAgain(ctx context.Context, m market.Market, group resultGroup) ([]market.Result, error) {
	m.Model = group.model
	m.Design = group.design
	var intervals []market.Interval
	for _, r := range group.results {
		intervals = append(intervals, r.Interval)
	}
	if m.Design == market.RationalBuyer || m.Design == market.Sequential {
		intervals = append(intervals, m.Intervals...) // an hourly ramp starts from the interval before
	}
	slices.SortFunc(intervals, market.Interval.Compare)
	m.Intervals = slices.CompactFunc(intervals, func(a, b market.Interval) bool { return a.Compare(b) == 0 })
	m.Results = nil

	all, err := clearing.Clear(ctx, &m, clearing.Options{})
	if err != nil {
		return nil, err
	}
	results := make([]market.Result, len(group.results))
	for i, r := range group.results {
		position, _ := slices.BinarySearchFunc(m.Intervals, r.Interval, market.Interval.Compare)
		results[i] = all[position]
	}
	return results, nil
}

// departures compares a result whose certificate holds with the one that the market's rules give.
// It names the price, the award and the shadow price that differ most.
func departures(design market.Design, published, byRules *market.Result) []departure {
	if published.Summary != nil {
		extra := published.Summary.Cost.Sub(byRules.Summary.Cost)
		costTolerance := reclearTolerance.Add(byRules.Summary.Cost.Abs().Shift(-9))
		if design == market.RationalBuyer && extra.GreaterThan(costTolerance) {
			return []departure{{
				subject:      market.System,
				text:         "other reserve prices would cost the rational buyer less",
				extraPerHour: decimal.NewNullDecimal(extra),
			}}
		}
	}

	var found []departure
	// A price that clearing does not publish, such as a hub's, follows from the others: the certificate checks it.
	rulesPrices := pricesOf(byRules)
	publishedPrices := pricesOf(published)
	for key := range publishedPrices {
		if _, ours := rulesPrices[key]; !ours {
			delete(publishedPrices, key)
		}
	}
	found = appendLargestGap(found, "its price of %s is %s", publishedPrices, rulesPrices)
	found = appendLargestGap(found, "its award of %s is %s MW", awardsOf(published), awardsOf(byRules))
	found = appendLargestGap(found, "its shadow price in %s is %s", shadowPricesOf(published), shadowPricesOf(byRules))
	return found
}

// A valueKey names one published number: its subject, such as a bus, and what it is of, such as a product.
type valueKey struct{ subject, what string }

// appendLargestGap adds the value that differs most, if any differs by more than reclearTolerance.
// A value that is not listed is zero. Of equal gaps it takes the first by name, so that map order does not matter.
func appendLargestGap(found []departure, format string, published, byRules map[valueKey]decimal.Decimal) []departure {
	var worst valueKey
	widest := reclearTolerance
	consider := func(key valueKey) {
		gap := published[key].Sub(byRules[key]).Abs()
		sortsFirst := key.subject < worst.subject || key.subject == worst.subject && key.what < worst.what
		if gap.GreaterThan(widest) || gap.Equal(widest) && sortsFirst {
			worst = key
			widest = gap
		}
	}
	for key := range published {
		consider(key)
	}
	for key := range byRules {
		consider(key)
	}
	if worst == (valueKey{}) {
		return found
	}
	text := fmt.Sprintf(format+", but the rules for ties give %s", worst.what, published[worst], byRules[worst])
	return append(found, departure{subject: worst.subject, text: text})
}

func pricesOf(r *market.Result) map[valueKey]decimal.Decimal {
	values := make(map[valueKey]decimal.Decimal, len(r.Prices))
	for _, p := range r.Prices {
		values[valueKey{p.Location, productAt(p.Product, p.Security)}] = p.Price
	}
	return values
}

func awardsOf(r *market.Result) map[valueKey]decimal.Decimal {
	values := make(map[valueKey]decimal.Decimal, len(r.Awards))
	for _, a := range r.Awards {
		values[valueKey{a.Resource, productAt(a.Product, a.Security)}] = a.MW
	}
	return values
}

func shadowPricesOf(r *market.Result) map[valueKey]decimal.Decimal {
	values := make(map[valueKey]decimal.Decimal, len(r.ShadowPrices))
	for _, s := range r.ShadowPrices {
		key := valueKey{s.Constraint, "the base case"}
		if s.Contingency != "" {
			key.what = "the contingency " + s.Contingency
		}
		values[key] = values[key].Add(s.Price)
	}
	return values
}

func productAt(product market.Product, security decimal.NullDecimal) string {
	if !security.Valid {
		return string(product)
	}
	return fmt.Sprintf("%s at security %s", product, security.Decimal)
}
