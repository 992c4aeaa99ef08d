package workflow

import (
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// Checked is what [Check] found in a market that has no faults.
type Checked struct {
	Market  *market.Market
	ToClear bool // it would be cleared before it was settled
	Refuted bool // it comes with results that their own certificate refutes
}

// Check reads a market and finds what clearing and settling it would refuse, short of solving. It writes nothing.
func Check(s Source, o Observer) (Checked, error) {
	m, supplied, err := s.readToCheck()
	if err != nil {
		return Checked{}, err
	}
	warnBeforeSettling(m, o)
	checked := Checked{Market: m, ToClear: s.needsClearing(m)}
	if supplied != nil {
		checked.Refuted = warnOfCertificates(supplied, o)
	}

	var faults market.Faults
	trial := *m
	if checked.ToClear {
		if err := collectFaults(&faults, clearing.Validate(m)); err != nil {
			return Checked{}, err
		}
		trial.Results = blankResults(m)
	}
	days := 0
	for date, day := range trial.ByDay() {
		days++
		settled, err := settlement.Settle(day, date)
		if err := collectFaults(&faults, err); err != nil {
			return Checked{}, err
		}
		if settled != nil && !checked.ToClear {
			for _, warning := range settled.Warnings {
				o.Warn(warning)
			}
		}
	}
	if days == 0 && len(faults) == 0 {
		return checked, nothingToSettle(m)
	}
	return checked, faults.Err()
}

// readToCheck returns the market as run would take it, and as settle would. They differ if it holds both bids
// and results: run clears it again, while settle takes the results. If only run could take it, forSettle is nil.
func (s Source) readToCheck() (forRun, forSettle *market.Market, err error) {
	forSettle, err = s.readWithResults()
	if s.Cleared != "" || err == nil && len(forSettle.Results) == 0 {
		return forSettle, forSettle, err
	}
	forRun = s.readWithBids()
	if forRun != nil {
		return forRun, forSettle, nil
	}
	return forSettle, forSettle, err
}

// blankResults stand in for a clearing, with every price and award zero. Settling
// them finds the faults that no clearing could cure, such as a reading outside every interval.
func blankResults(m *market.Market) []market.Result {
	var blank market.Result
	locations := map[string]bool{}
	for _, r := range m.Resources {
		locations[r.Bus] = true
		locations[r.SinkBus] = true
		blank.Awards = append(blank.Awards, market.Award{Resource: r.Name, Product: market.Energy})
	}
	for _, f := range m.FTRs {
		locations[f.Source] = true
		locations[f.Sink] = true
	}
	levels := []decimal.NullDecimal{{}}
	if m.Design == market.Contingency {
		levels = append(levels, decimal.NewNullDecimal(decimal.Zero), decimal.NewNullDecimal(decimal.NewFromInt(1)))
	}
	for _, location := range slices.Sorted(maps.Keys(locations)) {
		for _, security := range levels {
			price := market.Price{Location: location, Product: market.Energy, Security: security}
			blank.Prices = append(blank.Prices, price)
		}
	}
	results := make([]market.Result, len(m.Intervals))
	for i, iv := range m.Intervals {
		results[i] = blank
		results[i].Interval = iv
	}
	return results
}
