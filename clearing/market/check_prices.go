package market

import (
	"maps"
	"math"
	"slices"

	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
)

// A settledPrice is a price that money may be settled on.
type settledPrice struct {
	*Price
	certified bool // its result has a certificate, which checks it better than any threshold can
}

// checkPrices finds the implausible prices in one stage of a day.
func (c *checker) checkPrices(found anomalies, results []Result) {
	hasNoCertificate := func(r Result) bool { return len(r.Certificate) == 0 }
	if len(results) < 2 || !slices.ContainsFunc(results, hasNoCertificate) {
		return
	}
	prices := c.settledPrices(results)
	checkPriceLevels(found, results, prices)
	checkPriceSpikes(found, results[0].Interval, prices)
}

// settledPrices returns the prices of reserves, and those of energy at the locations of resources and rights.
func (c *checker) settledPrices(results []Result) []settledPrice {
	used := map[string]bool{}
	for _, r := range c.Resources {
		used[r.Bus] = true
		used[r.SinkBus] = true
		used[OwnLocation(r.Name)] = true
	}
	for _, f := range c.FTRs {
		used[f.Source] = true
		used[f.Sink] = true
	}

	var prices []settledPrice
	for _, r := range results {
		for i := range r.Prices {
			if p := &r.Prices[i]; p.Product != Energy || used[p.Location] {
				prices = append(prices, settledPrice{p, len(r.Certificate) > 0})
			}
		}
	}
	return prices
}

// priceSigns counts one location's energy prices by their sign.
type priceSigns struct {
	positive, zero, negative int
	rows                     []int // those with no certificate and a price that is not above zero
}

func (s *priceSigns) add(p settledPrice) {
	switch p.Price.Price.Sign() {
	case 1:
		s.positive++
		return
	case 0:
		s.zero++
	default:
		s.negative++
	}
	if !p.certified {
		s.rows = append(s.rows, p.Row)
	}
}

// A priceLevel is a way in which a day's prices are too low, in the words of its warning.
type priceLevel struct{ howMany, level string }

// implausibleLevel says how the prices are too low, if they are. A few hours of zero or negative prices are common,
// so in a short day they must all be zero.
func (s *priceSigns) implausibleLevel(isLong bool) (priceLevel, bool) {
	count := s.positive + s.zero + s.negative
	switch {
	case s.zero == count:
		return priceLevel{"every", "zero"}, true
	case s.positive == 0:
		return priceLevel{"every", "negative or zero"}, isLong
	}
	return priceLevel{"nearly every", "zero"}, isLong && float64(s.zero) >= zeroPriceShare*float64(count)
}

// checkPriceLevels finds the locations whose energy price is nearly always zero, or is never above zero.
func checkPriceLevels(found anomalies, results []Result, prices []settledPrice) {
	signs := map[string]*priceSigns{}
	for _, p := range prices {
		if p.Product != Energy {
			continue
		}
		if signs[p.Location] == nil {
			signs[p.Location] = &priceSigns{}
		}
		signs[p.Location].add(p)
	}

	first := results[0]
	isLong := results[len(results)-1].End().Sub(first.Start) >= halfDay
	places := map[priceLevel][]string{}
	rows := map[priceLevel][]int{}
	for _, location := range slices.Sorted(maps.Keys(signs)) {
		at := signs[location]
		if kind, ok := at.implausibleLevel(isLong); ok && len(at.rows) > 0 {
			places[kind] = append(places[kind], location)
			rows[kind] = append(rows[kind], at.rows...)
		}
	}
	for kind := range places {
		found.add(anomaly{priceLayout.name, "price", string(first.Stage), kind.howMany + kind.level}, rows[kind],
			"%s %s energy price on %s is %s at %s: check the file",
			kind.howMany, first.Stage, first.Day(), kind.level, listNames(places[kind]))
	}
}

// checkPriceSpikes finds the prices, of either sign, that dwarf the median energy price. Reserves are held to that
// median too, since their own is often next to nothing.
func checkPriceSpikes(found anomalies, first Interval, prices []settledPrice) {
	size := func(p settledPrice) float64 { return math.Abs(approximate(p.Price.Price)) }
	var sizes []float64
	for _, p := range prices {
		if p.Product == Energy && !p.Price.Price.IsZero() {
			sizes = append(sizes, size(p))
		}
	}
	if len(sizes) == 0 {
		return
	}

	limit := priceSpike * max(median(sizes), leastMedian)
	for _, p := range prices {
		if p.certified || size(p) < limit {
			continue
		}
		found.add(anomaly{priceLayout.name, "price", string(first.Stage), "spike"}, []int{p.Row},
			"this %s %s price at %s is %s, at least %.0f times the median energy price on %s: check the number",
			first.Stage, p.Product, table.Quote(p.Location), prose.Grouped(exact.Text(p.Price.Price)),
			priceSpike, first.Day())
	}
}
