package reports

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/audit"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/ledger"
)

// Zones says how buses are grouped. The zero value is regions if the market has any, or else hubs, or else buses.
type Zones string

// The groupings.
const (
	ByRegion Zones = "regions"
	ByHub    Zones = "hubs"
	ByBus    Zones = "buses"
)

// of returns a function that gives the zone of a bus. A bus in several regions or hubs is in one zone that is named
// for them all, so that no cost counts twice.
func (z Zones) of(m *market.Market) func(bus string) string {
	names := map[string][]string{}
	switch {
	case z == ByRegion || z == "" && len(m.Regions) > 0:
		names = pricelookup.NewLocations(m).RegionsOf
	case z == ByHub || z == "" && len(m.Hubs) > 0:
		for _, h := range m.Hubs {
			names[h.Bus] = append(names[h.Bus], h.Hub)
		}
	default:
		return func(bus string) string { return bus }
	}
	zones := make(map[string]string, len(names))
	for bus, list := range names {
		zones[bus] = strings.Join(list, "+")
	}
	return func(bus string) string { return zones[bus] }
}

// A payer is a participant in one zone and stage: one row of a day's congestion costs.
type payer struct {
	stage             market.Stage
	participant, zone string
}

func comparePayers(a, b payer) int {
	return cmp.Or(cmp.Compare(a.stage, b.stage), cmp.Compare(a.participant, b.participant), cmp.Compare(a.zone, b.zone))
}

// The columns of a payer's congestion cost.
const (
	withdrawals = iota
	injections
	transactions
	importedReserves
	kindsOfCost
)

// congestionCostsReport shows who paid for congestion on each day, by stage and zone.
func congestionCostsReport(ctx context.Context, b *ledger.Books, q Query) (*Table, error) {
	days := func(yield func(*audit.Day, error) bool) {
		for _, run := range b.Settled(q.Period) {
			if !yield(audit.ReadDay(ctx, b, run, q.stageFilter(), "ftrs", "bids", "availability", "certificate")) {
				return
			}
		}
	}
	amount := moneyFormatter(b.Currency)
	return &Table{
		Columns: []Column{
			column("day", Day),
			column("stage", Text),
			column("participant", Text),
			column("zone", Text),
			column("withdrawals", Money),
			column("injections", Money),
			column("transactions", Money),
			column("imported_reserves", Money),
			column("cost", Money),
		},
		Rows: flatRows(days, func(day *audit.Day) (rows [][]string) {
			costs := costsOf(day, q)
			for _, p := range slices.SortedFunc(maps.Keys(costs), comparePayers) {
				row := []string{string(day.Run.Day), string(p.stage), p.participant, p.zone}
				total := decimal.Zero
				for _, cost := range costs[p] {
					rounded := cost.Decimal(b.Currency.Digits())
					row = append(row, amount(rounded))
					total = total.Add(rounded)
				}
				rows = append(rows, append(row, amount(total)))
			}
			return rows
		}),
		Note: fmt.Sprintf("In %s, before rights and refunds: "+
			"each quantity settled × its congestion component × hours. "+
			"A positive amount was paid by the participant.", b.Currency),
	}, nil
}

// costsOf sums a day's congestion costs for each payer, in the columns above. For each position:
//
//	energy:   cost = MW bought in this stage × the congestion component of its LMP × hours
//	reserves: cost = MW sold in this stage × the congestion charge of its intertie × hours
//
// Energy that is sold counts as negative MW. A transaction's cost is placed in the zone of its sink.
func costsOf(day *audit.Day, q Query) map[payer]*[kindsOfCost]exact.Fraction {
	costs := map[payer]*[kindsOfCost]exact.Fraction{}
	zoneOf := q.Zones.of(day.Market)
	for iv := range day.Intervals() {
		hours := pricelookup.Hours(iv.Interval)
		for _, p := range iv.Positions {
			if !q.concerns(p.Resource.Participant) {
				continue
			}
			price, _ := iv.Lookup.AwardPrice(p.Resource, p.Product, p.Security)
			changeMW := p.After.Sub(p.Before)
			kind := withdrawals
			bus := p.Resource.Bus
			perHour := audit.SignedMW(p, changeMW).Mul(price.Congestion)
			switch {
			case p.Product != market.Energy:
				kind = importedReserves
				perHour = changeMW.Mul(iv.Lookup.TiePrice(p.Resource, p.Product))
			case p.Resource.Kind == market.Transaction:
				kind = transactions
				bus = p.Resource.SinkBus
			case p.Resource.Kind.Sells():
				kind = injections
			}
			if perHour.IsZero() {
				continue
			}

			who := payer{iv.Stage, p.Resource.Participant, zoneOf(bus)}
			if costs[who] == nil {
				costs[who] = new([kindsOfCost]exact.Fraction)
			}
			costs[who][kind] = costs[who][kind].Add(perHour.Mul(hours))
		}
	}
	return costs
}
