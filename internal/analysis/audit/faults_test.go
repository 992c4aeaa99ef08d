package audit

import (
	"slices"
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
)

var number = decimal.RequireFromString

// raise adds to a published price of the first interval. For energy, that is more congestion.
func raise(m *market.Market, location string, product market.Product, by string) {
	for i := range m.Results[0].Prices {
		if p := &m.Results[0].Prices[i]; p.Location == location && p.Product == product {
			p.Price = p.Price.Add(number(by))
			p.Congestion.Decimal = p.Congestion.Decimal.Add(number(by))
		}
	}
}

func award(m *market.Market, resource string, product market.Product, mw string) {
	awards := m.Results[0].Awards
	i := slices.IndexFunc(awards, func(a market.Award) bool { return a.Resource == resource && a.Product == product })
	awards[i].MW = number(mw)
}

func requireNote(t *testing.T, c Check, verdict Verdict, want string) {
	t.Helper()
	if got := notes(c, verdict); c.Verdict != verdict || !strings.Contains(got, want) {
		t.Errorf("%s is %q, with the notes\n%swant %q with\n%s", c.Name, c.Verdict, got, verdict, want)
	}
}

// These faults are in the ledger's rows, as a bug in settling or posting would leave them.
func TestFaultsPlantedInTheBooks(t *testing.T) {
	t.Parallel()
	const load = "participant = 'City'"
	for name, c := range map[string]struct {
		changes []string
		check   int
		want    string
	}{
		"an entry with one side changed": {
			[]string{"UPDATE postings SET amount = amount + 1 " +
				"WHERE account = 'participant:City' AND charge = 'energy'"},
			balanceCheck, "City 0.01: its entry in run 1 (2026-07-15, version 1) does not balance",
		},
		"a line that was not posted": {
			[]string{"UPDATE lines SET amount = amount + 1 WHERE charge = 'energy' AND " + load},
			balanceCheck, "City -0.01: run 1 (2026-07-15, version 1) posts this much more for energy",
		},
		"money kept by the operator": {
			[]string{"UPDATE postings SET account = 'operator:losses' " +
				"WHERE charge = 'reserve_charge' AND account = 'operator:reserves'"},
			balanceCheck,
			"operator:losses -300.00: run 1 (2026-07-15, version 1) leaves this in an account that should be empty",
		},
		"a close that leaves money": {
			[]string{"UPDATE postings SET account = 'operator:adjustments' " +
				"WHERE charge = 'ftr_payout' AND account = 'operator:congestion'"},
			balanceCheck, "in an account that it should empty",
		},
		"a pool not shared in full": {
			[]string{"UPDATE lines SET amount = amount - 1 WHERE charge = 'reserve_charge'"},
			poolsCheck, "reserve_charge system spin -0.01: the shares come to 299.99, but the pool is 300.00",
		},
		"a share of no pool": {
			[]string{"DELETE FROM pools WHERE charge = 'reserve_charge'"},
			poolsCheck, "the shares come to 300.00, but the pool is 0.00",
		},
		"a surplus that was not handed back": {
			[]string{"UPDATE intervals SET loss_surplus = 500"},
			poolsCheck, "loss_surplus 5.00: the lines come to 0.00, but the interval's totals call for -5.00",
		},
		"a line outside every interval": {
			[]string{"UPDATE lines SET start = start + 7200 WHERE charge = 'energy' AND " + load},
			poolsCheck, "lines 6750.00: lines stand in an interval that run 1",
		},
		"rounding used as a plug": {
			[]string{"UPDATE lines SET charge = 'rounding' WHERE charge = 'reserve_charge'"},
			roundingCheck, "rounding 300.00:",
		},
		"reserve payments misstated": {
			[]string{"UPDATE intervals SET reserve_payments = reserve_payments + 100"},
			neutralityCheck, "payments 1.00: the ledger has 301.00, but the awards and prices give 300.00",
		},
		"an imbalance made up": {
			[]string{"UPDATE intervals SET reserve_imbalance = 100"},
			neutralityCheck, "imbalance 1.00: the ledger has 1.00, but the awards and prices give 0.00",
		},
		"two cents of rent gone": {
			[]string{"UPDATE intervals SET congestion_revenue = congestion_revenue - 2"},
			congestionCheck, "congestion revenue -0.02: revenue was 2249.98, but the rent is 2250.00",
		},
		"a right paid less than its share": {
			[]string{"UPDATE rights SET paid = paid - 2 WHERE ftr = (SELECT MIN(ftr) FROM rights WHERE target > 0)"},
			rightsCheck, "-0.02: it was paid",
		},
		"a right left out": {
			[]string{"DELETE FROM rights WHERE ftr = (SELECT MIN(ftr) FROM rights WHERE target > 0)"},
			rightsCheck, "it was settled at 0.00, but its target is",
		},
		"funds withheld from the rights": {
			[]string{"UPDATE intervals SET ftr_paid = ftr_paid - 100"},
			rightsCheck, "paid -1.00: the rights were paid",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			l := bookstest.Settled(t, bookstest.Example(t, "cases/wu-2")).Closed()
			l.Alter(c.changes...)
			requireNote(t, audited(t, l).Checks[c.check], Finding, c.want)
		})
	}
}

// These faults are in the published results, which were then settled faithfully.
func TestFaultsPlantedInTheResults(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		example string
		plant   func(*market.Market)
		check   int
		want    string
	}{
		"a substitute paid more than what it stands in for": {"wu-substitution", func(m *market.Market) {
			raise(m, market.System, market.RegUp, "2")
			for i, p := range m.Results[0].Procurement {
				if p.Product == market.RegUp {
					m.Results[0].Procurement[i].Price = number("6")
				}
			}
		}, neutralityCheck, "system 16.00: payments differ from charges: reg_up stood in for spin (8 MW × 2)"},
		"a region's suppliers paid more than its load is charged": {
			"wu-regions", func(m *market.Market) { raise(m, m.Regions[0].Region, market.Spin, "1") },
			neutralityCheck,
			"20.00: payments differ from charges: spin is paid at another price than it is charged at (20 MW × 1)",
		},
		"a shadow price too high": {
			"wu-2", func(m *market.Market) { m.Results[0].ShadowPrices[0].Price = number("46") },
			congestionCheck, "congestion revenue -50.00: revenue was 2250.00, but the rent is 2300.00",
		},
		"a price with congestion from no limit": {
			"wu-2", func(m *market.Market) { raise(m, "3", market.Energy, "1") },
			rightsCheck, "this much of the targets comes from no binding limit",
		},
		"a price that the certificate does not give": {
			"wu-2", func(m *market.Market) { raise(m, "2", market.Energy, "0.01") },
			certificateCheck, "is published as 30.01",
		},
		"an offer changed after clearing": {"wu-2", func(m *market.Market) {
			i := slices.IndexFunc(m.Bids, func(b market.Bid) bool { return b.Resource == "G2" })
			m.Bids[i].Price.Decimal = number("29")
		}, certificateCheck, "G2 clears 10.000000 MW of energy, but at these prices its blocks call for"},
		"a price reversal": {
			"wu-substitution", func(m *market.Market) { raise(m, market.System, market.NonSpin, "4") },
			cascadeCheck, "system: spin is priced at 4, below non_spin at 5",
		},
		"a seller paid less than it offered": {
			"wu-2", func(m *market.Market) { raise(m, "2", market.Energy, "-1") },
			bidsCheck,
			"G2 10.00: paid less than it offered for energy: the price is 29 and its last block cleared is at 30",
		},
		"a seller paid less than even its minimum explains": {
			"wu-reg-down", func(m *market.Market) { raise(m, m.Resources[1].Bus, market.Energy, "-1") },
			bidsCheck, "B 385.00: paid less than it offered for energy",
		},
		"a buyer charged more than it bid": {
			"pham-lossless", func(m *market.Market) { raise(m, "2", market.Energy, "3") },
			bidsCheck, "100.00: charged more than it bid for energy",
		},
		"an imported reserve whose tie takes its margin": {
			"wu-tie-1", func(m *market.Market) { m.Results[0].ShadowPrices[0].Price = number("11") },
			bidsCheck, "Y 30.00: paid less than it offered for non_spin: the price is 1",
		},
		"an award that was not bid": {
			"wu-2", func(m *market.Market) { award(m, "G2", market.Energy, "101") },
			bidsCheck, "G2: it is awarded 101 MW of energy, but bid only 100 MW",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := bookstest.Example(t, "cases/"+c.example)
			c.plant(m)
			requireNote(t, audited(t, bookstest.Settled(t, m)).Checks[c.check], Finding, c.want)
		})
	}
}

// No cause is worked out as what is left over, so none can hide a fault.
func TestNoModelHidesAWrongPriceOrLimit(t *testing.T) {
	t.Parallel()
	for name, plant := range map[string]func(*market.Market){
		"price": func(m *market.Market) { raise(m, "1", market.Energy, "0.01") },
		"limit": func(m *market.Market) {
			for i, l := range m.Results[0].ShadowPrices {
				m.Results[0].ShadowPrices[i].Limit = l.Limit.Add(number("0.5"))
			}
		},
	} {
		for _, example := range []string{"pham-losses", "sarkar-losses"} {
			for _, model := range bookstest.Models {
				t.Run(name+","+example+","+string(model), func(t *testing.T) {
					t.Parallel()
					m := bookstest.Uncleared(t, "cases/"+example)
					m.Model = model
					plant(bookstest.Cleared(t, m))
					report := audited(t, bookstest.Settled(t, m))
					requireNote(t, report.Checks[congestionCheck], Finding, ", but the rent is")
				})
			}
		}
	}
}

// The amounts are those of the papers' examples, worked by hand.
func TestWhatTheDesignExplainsIsInformation(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		example string
		check   int
		want    string
	}{
		{"chicco", neutralityCheck, "system 60.00: a2 stood in for a3"}, // 10 MW × (10 − 4)
		{"wu-reg-down", bidsCheck, "B 350.00: paid less than it offered for energy: held by its minimum"},
		{"wu-tie-1", congestionCheck, "tie_reserves -300.00"},
		{"wu-tie-1", congestionCheck, "import_congestion 300.00"},
		{"wu-nomogram", congestionCheck, "resource_terms"},
		{"pham-losses", congestionCheck, "fictitious_demand"},
		{"wu-2", rightsCheck, "adds to the shortfall: the rights put more on this limit than it allows"},
	} {
		t.Run(c.example, func(t *testing.T) {
			t.Parallel()
			report := audited(t, bookstest.Settled(t, bookstest.Example(t, "cases/"+c.example)))
			requireNote(t, report.Checks[c.check], Information, c.want)
		})
	}
}

// Sarkar's conventional market: every load is fully secured and sells reserve, and so some pay more than they bid.
func TestALoadHeldByItsReservesIsInformation(t *testing.T) {
	t.Parallel()
	m := bookstest.Uncleared(t, "cases/sarkar-losses")
	for i := range m.Bids {
		m.Bids[i].Security = decimal.NullDecimal{}
	}
	for load, price := range map[string]string{"L1": "3", "L2": "3.2", "L3": "2.8", "L4": "2.6"} {
		offer := decimal.NewNullDecimal(number(price))
		m.Bids = append(m.Bids, market.Bid{Resource: load, Product: market.Spin, MW: number("200"), Price: offer})
	}
	slices.SortStableFunc(m.Bids, func(a, b market.Bid) int { return strings.Compare(a.Resource, b.Resource) })
	check := requireClean(t, bookstest.Cleared(t, m)).Checks[bidsCheck]
	requireNote(t, check, Information, "charged more than it bid for energy: held by its reserves")
}
