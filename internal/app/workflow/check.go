package workflow

import (
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// Check reads a market and finds what clearing and settling it would refuse, short of
// solving. It writes nothing. It reports whether the market is one that would be cleared first.
func Check(s Source, o Observer) (m *market.Market, toClear bool, err error) {
	if s.Cleared == "" {
		m = s.withBids(o)
	}
	if m == nil {
		m, err = ReadCleared(s, o)
	}
	if err != nil {
		return nil, false, err
	}
	var faults market.Faults
	trial := *m
	if toClear = s.needsClearing(m); toClear {
		if err := gather(&faults, clearing.Validate(m)); err != nil {
			return nil, false, err
		}
		trial.Results = blankResults(m)
	}
	days := 0
	for date, day := range trial.ByDay() {
		days++
		settled, err := settlement.Settle(day, date)
		if err := gather(&faults, err); err != nil {
			return nil, false, err
		}
		if settled != nil && !toClear {
			for _, warning := range settled.Warnings {
				o.Warn(warning)
			}
		}
	}
	if days == 0 && len(faults) == 0 {
		return m, toClear, nothingToSettle(m)
	}
	return m, toClear, faults.Err()
}

// blankResults stand in for a clearing, with every price and award zero. Settling
// them finds the faults that no clearing could cure, such as a reading outside every interval.
func blankResults(m *market.Market) []market.Result {
	var blank market.Result
	locations := map[string]bool{}
	for _, r := range m.Resources {
		locations[r.Bus], locations[r.SinkBus] = true, true
		blank.Awards = append(blank.Awards, market.Award{Resource: r.Name, Product: market.Energy})
	}
	for _, f := range m.FTRs {
		locations[f.Source], locations[f.Sink] = true, true
	}
	levels := []decimal.NullDecimal{{}}
	if m.Design == market.Contingency {
		levels = append(levels, decimal.NewNullDecimal(decimal.Zero), decimal.NewNullDecimal(decimal.NewFromInt(1)))
	}
	for _, location := range slices.Sorted(maps.Keys(locations)) {
		for _, security := range levels {
			blank.Prices = append(blank.Prices, market.Price{Location: location, Product: market.Energy, Security: security})
		}
	}
	results := make([]market.Result, len(m.Intervals))
	for i, iv := range m.Intervals {
		results[i], results[i].Interval = blank, iv
	}
	return results
}
