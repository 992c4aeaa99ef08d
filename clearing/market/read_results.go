package market

import (
	"fmt"
	"maps"
)

// ReadWithResults is Read for a market whose cleared tables are at another path.
//
// If those include awards they are a whole clearing, and the market's own cleared
// tables are passed over. If not, they are an operator's published prices, and the
// market's own awards and other quantities are settled on them.
func ReadWithResults(path, results string) (*Market, error) {
	ld := newLoader(&Market{})
	elsewhere := newLoader(&Market{})
	ld.find(path)
	elsewhere.findResults(results)
	ld.logs = append(ld.logs, elsewhere.logs...)

	_, isWhole := elsewhere.sources[awardLayout.name]
	ownAwards, hasAwards := ld.sources[awardLayout.name]
	ownPrices, hasPrices := ld.sources[priceLayout.name]
	replacesPrices := hasPrices && ownPrices.Name != elsewhere.sources[priceLayout.name].Name
	if hasAwards && replacesPrices && !isWhole {
		cause := fmt.Sprintf("is settled on the prices in %s, and not on those in %s", results, ownPrices.Name)
		ld.logFor(ownAwards.Name).Warn(0, "", cause)
	}

	for _, t := range resultTables {
		// A certificate proves only the prices that it came with.
		if isWhole || t.name == priceLayout.name || t.name == certificateLayout.name {
			delete(ld.sources, t.name)
		}
	}
	maps.Copy(ld.sources, elsewhere.sources)
	return ld.readMarket(allTables)
}

// findResults notes the cleared tables at a path, which must include prices.
func (ld *loader) findResults(path string) {
	ld.onlyResults = true
	ld.find(path)
	if _, found := ld.sources[priceLayout.name]; !found && len(ld.faults()) == 0 {
		ld.logFor(path).Fault(0, "", "has no prices table, so it holds no cleared results")
	}
}
