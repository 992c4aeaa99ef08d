package pricelookup

import (
	"fmt"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

var number = decimal.RequireFromString

func optional(text string) decimal.NullDecimal {
	if text == "" {
		return decimal.NullDecimal{}
	}
	return decimal.NewNullDecimal(number(text))
}

func energyRow(location, security, price, loss, congestion string) market.Price {
	return market.Price{
		Location: location, Product: market.Energy, Security: optional(security),
		Price: number(price), Loss: optional(loss), Congestion: optional(congestion),
	}
}

// describe writes a price as the sum of its energy, loss and congestion components.
func describe(lmp LMP, ok bool) string {
	if !ok {
		return "none"
	}
	return fmt.Sprintf("%s = %s + %s + %s", lmp.Price, lmp.Energy(), lmp.Loss, lmp.Congestion)
}

func TestCongestionIsTheRemainderUnlessPublished(t *testing.T) {
	for want, row := range map[string]market.Price{
		"30 = 0 + 0 + 30": {},
		"30 = 25 + 0 + 5": {Energy: optional("25")},
		"30 = 25 + 1 + 4": {Energy: optional("25"), Loss: optional("1")},
		"30 = 27 + 1 + 2": {Energy: optional("25"), Loss: optional("1"), Congestion: optional("2")},
	} {
		row.Price = number("30")
		if got := describe(FromRow(&row), true); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestHubIsTheWeightedMeanOfItsBuses(t *testing.T) {
	member := func(hub, bus, weight string) market.HubBus {
		return market.HubBus{Hub: hub, Bus: bus, Weight: number(weight)}
	}
	m := &market.Market{Hubs: []market.HubBus{
		member("mean", "a", "1"), member("mean", "b", "2"), member("mean", "unpriced", "0"),
		member("incomplete", "a", "1"), member("incomplete", "unpriced", "1"),
		member("weightless", "a", "0"),
		member("published", "a", "1"),
	}}
	prices := NewLocations(m).PricesOf(&market.Result{Prices: []market.Price{
		energyRow("a", "", "10", "0", "0"),
		energyRow("b", "", "20", "3", "7"),
		energyRow("published", "", "11", "0", "1"),
	}})
	for location, want := range map[string]string{
		"mean":       "16.666667 = 10 + 2 + 4.666667",
		"published":  "11 = 10 + 0 + 1",
		"incomplete": "none",
		"weightless": "none",
		"unpriced":   "none",
	} {
		for range 2 { // the second answer may come from the cache
			if got := describe(prices.LMPAt(location, SellerLevel)); got != want {
				t.Errorf("%s: got %s, want %s", location, got, want)
			}
		}
	}
}

func TestEnergyAwardsArePricedByKindAndSecurity(t *testing.T) {
	result := &market.Result{Prices: []market.Price{
		energyRow("a", "", "10", "0", "0"),
		energyRow("b", "", "15", "1", "4"),
		energyRow("b", "0", "12", "1", "1"),
		energyRow("b", "1", "20", "1", "9"),
		energyRow(market.OwnLocation("own"), "", "9", "0", "-1"),
	}}
	load := market.Resource{Kind: market.Load, Bus: "b"}
	transaction := market.Resource{Kind: market.Transaction, Bus: "a", SinkBus: "b"}
	for _, c := range []struct {
		design         market.Design
		resource       market.Resource
		security, want string
	}{
		{market.Cooptimized, load, "0.25", "15 = 10 + 1 + 4"},
		{market.Cooptimized, transaction, "", "5 = 0 + 1 + 4"},
		{market.Cooptimized, market.Resource{Kind: market.Transaction, Bus: "a", SinkBus: "c"}, "", "none"},
		{market.Cooptimized, market.Resource{Name: "own", Kind: market.Generator, Bus: "b"}, "", "9 = 10 + 0 + -1"},
		{market.Contingency, market.Resource{Kind: market.Generator, Bus: "b"}, "0.25", "15 = 10 + 1 + 4"},
		{market.Contingency, load, "", "20 = 10 + 1 + 9"},
		{market.Contingency, load, "0.25", "14 = 10 + 1 + 3"},
		{market.Contingency, transaction, "0.25", "4 = 0 + 1 + 3"},
		{market.Contingency, market.Resource{Kind: market.Load, Bus: "a"}, "0.25", "none"},
	} {
		prices := NewLocations(&market.Market{Settings: market.Settings{Design: c.design}}).PricesOf(result)
		if got := describe(prices.AwardPrice(&c.resource, market.Energy, optional(c.security))); got != c.want {
			t.Errorf("%s, %s at security %q: got %s, want %s", c.design, c.resource.Kind, c.security, got, c.want)
		}
	}
}

func TestReservePricesAddUpOverRegions(t *testing.T) {
	m := &market.Market{Regions: []market.RegionBus{{Region: market.System, Bus: "a"}, {Region: "north", Bus: "a"}}}
	prices := NewLocations(m).PricesOf(&market.Result{Prices: []market.Price{
		{Location: market.System, Product: market.Spin, Price: number("1")},
		{Location: "north", Product: market.Spin, Price: number("2")},
		{Location: "a", Product: market.Spin, Price: number("4")},
		{Location: market.OwnLocation("own"), Product: market.Spin, Price: number("8")},
	}})
	for want, r := range map[string]market.Resource{"7": {Bus: "a"}, "1": {Bus: "b"}, "8": {Name: "own", Bus: "a"}} {
		if got, ok := prices.AwardPrice(&r, market.Spin, SellerLevel); !ok || got.Price.String() != want {
			t.Errorf("%q at %s: got %s, want %s", r.Name, r.Bus, got.Price, want)
		}
	}
	if _, ok := prices.AwardPrice(&market.Resource{Bus: "a"}, market.RegUp, SellerLevel); ok {
		t.Error("a reserve with no row has a price")
	}
}

func TestOnlyUpwardReservesPayForAnIntertieThatBindsForward(t *testing.T) {
	prices := NewLocations(&market.Market{}).PricesOf(&market.Result{ShadowPrices: []market.ShadowPrice{
		{Constraint: "importing", Flow: number("100"), Price: number("10")},
		{Constraint: "exporting", Flow: number("-100"), Price: number("3")},
	}})
	for _, c := range []struct {
		tie     string
		product market.Product
		want    string
	}{
		{"importing", market.Spin, "10"},
		{"importing", market.RegDown, "0"},
		{"exporting", market.Spin, "0"},
		{"", market.Spin, "0"},
	} {
		if got := prices.TiePrice(&market.Resource{Tie: c.tie}, c.product); got.String() != c.want {
			t.Errorf("%s over %q: got %s, want %s", c.product, c.tie, got, c.want)
		}
	}
}
