package audit

import (
	"slices"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
)

// withResultsOf gives a market the results of another, which must also be optimal for its own bids.
func withResultsOf(t *testing.T, m, other *market.Market) *market.Market {
	t.Helper()
	m.Results = other.Results
	for _, r := range m.Results {
		if err := clearing.Check(m, r); err != nil {
			t.Fatalf("the certificate alone catches this: %v", err)
		}
	}
	return m
}

func TestAnOptimumThatBreaksTheRulesForTiesIsAFinding(t *testing.T) {
	t.Parallel()
	const demand = "resource,product,mw,price\nhomes,energy,100,\n"
	for _, design := range []market.Design{market.Cooptimized, market.Sequential, market.RationalBuyer} {
		withOffers := func(offers string) *market.Market {
			return valley(t, tables{
				"market":       "setting,value\nreserves," + string(design),
				"branches":     "branch,from,to,x\nlink,hill,town,0.1",
				"requirements": "region,product,mw",
				"bids":         demand + offers,
			})
		}

		// Demand ends exactly on the step at 30, so any price from 30 to 900 is optimal.
		honest := withOffers("hydro,energy,100,30\ngas,energy,100,900")
		dearer := withOffers("hydro,energy,100,500\ngas,energy,100,900")
		dearer.Results[0].Summary = honest.Results[0].Summary
		m := withResultsOf(t, honest, dearer)
		requireNote(t, auditOf(t, m).Checks[certificateCheck], Finding, "energy is 500, but the rules for ties give 30")
	}
}

func TestEqualOffersMustShareProRata(t *testing.T) {
	t.Parallel()
	withGasAt := func(price string) *market.Market {
		return valley(t, tables{
			"branches":     "branch,from,to,x\nlink,hill,town,0.1",
			"requirements": "region,product,mw",
			"bids":         "resource,product,mw,price\nhomes,energy,80,\nhydro,energy,100,30\ngas,energy,100," + price,
		})
	}
	m := withResultsOf(t, withGasAt("30"), withGasAt("31"))
	requireNote(t, auditOf(t, m).Checks[certificateCheck], Finding, "energy is 0 MW, but the rules for ties give 40")
}

func TestTheRationalBuyerMustPayLeast(t *testing.T) {
	t.Parallel()
	dearer := bookstest.Uncleared(t, "cases/chicco")
	dearer.Bids = slices.DeleteFunc(dearer.Bids, func(b market.Bid) bool {
		return b.Resource == "S1" && b.Product == "a1" && b.Price.Decimal.IntPart() == 9
	})
	m := withResultsOf(t, bookstest.Uncleared(t, "cases/chicco"), bookstest.Cleared(t, dearer))

	notes := auditOf(t, m).Checks[certificateCheck].Notes
	if len(notes) != 1 || !strings.Contains(notes[0].Text, "less") || notes[0].Amount.Decimal.IntPart() != 120 {
		t.Errorf("got %v, want one finding of 2,900 − 2,780", notes)
	}
}
