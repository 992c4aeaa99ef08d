package iso

import (
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/markettest"
)

// published returns the path of a file as an operator published it. Those files are not ours to ship.
func published(t *testing.T, pattern string) []string {
	t.Helper()
	paths := must(filepath.Glob(filepath.Join(markettest.Shared(t, "data/iso"), pattern)))
	if len(paths) != 1 {
		t.Fatalf("%s matches %d files", pattern, len(paths))
	}
	return paths
}

// A checkValue is the count and the sum of the prices at a location, of a product, and on a day or at an instant.
type checkValue struct {
	location string // empty: all
	product  market.Product
	when     string // a local day, an instant in UTC, or empty for all
	count    int
	sum      string
}

func (c checkValue) holds(iv market.Interval, p market.Price, zone *time.Location) bool {
	isAtLocation := c.location == "" || p.Location == c.location
	isOfProduct := c.product == "" || p.Product == c.product
	if !isAtLocation || !isOfProduct {
		return false
	}
	return c.when == "" || c.when == string(market.DayOf(iv.Start.In(zone))) ||
		c.when == iv.Start.UTC().Format("2006-01-02T15:04Z")
}

func TestPublishedPrices(t *testing.T) {
	const (
		pge  = "DLAP_PGAE-APND"
		nyc  = "N.Y.C."
		west = "WESTERN HUB"
		hub  = ".H.INTERNAL_HUB"
	)
	for _, test := range []struct {
		pattern string
		*operator
		stage  market.Stage
		values []checkValue
	}{
		{"aemo/PRICE*", aemo, rt, []checkValue{
			{"TAS1", "", "", 8928, "447515"},
			{"", "", "2023-12-31T14:00Z", 1, "85.28"},
		}},
		{"caiso/201903*", caiso, da, []checkValue{
			{pge, "", "", 743, "28399.35138"},
			{pge, "", "2019-03-10", 23, "961.95937"},
		}},
		{"caiso/201911*", caiso, da, []checkValue{
			{pge, "", "", 721, "30846.23142"},
			{pge, "", "2019-11-03", 25, "964.28588"},
			{pge, "", "2019-11-03T09:00Z", 1, "40.81879"},
		}},
		{"caiso/2026*", caiso, rt, []checkValue{
			{"", "", "", 24, "1350.09863"},
			{"", "", "2026-10-25T07:00Z", 1, "58.1719"},
		}},
		{"ercot/da_lmp*", ercot, da, []checkValue{
			{"", "", "2024-03-10", 23, "475.81"},
			{"", "", "2024-11-03", 25, "412.51"},
			{"", "", "2024-11-03T06:00Z", 1, "10.49"},
			{"", "", "2024-11-03T07:00Z", 1, "13.6"},
		}},
		{"ercot/np4-190*", ercot, da, []checkValue{
			{"", "", "", 40, "1041.18"},
			{"HB_NORTH", "", "2026-09-29T05:00Z", 1, "25.42"},
		}},
		{"ercot/np6-905*", ercot, rt, []checkValue{
			{"", "", "", 28, "623.22"},
			{"LZ_RAYBN", "", "2026-09-29T16:00Z", 1, "19.42"},
			{"LZ_RAYBN (LZEW)", "", "", 1, "19.04"},
		}},
		{"ercot/np4-188*", ercot, da, []checkValue{
			{"system", "", "", 10, "7.22"},
			{"", "reg_up", "2026-09-29T05:00Z", 1, "0.83"},
		}},
		{"isone/WW*", isone, da, []checkValue{
			{hub, "", "", 24, "1117.20"},
			{hub, "", "2026-06-04T04:00Z", 1, "47.82"},
		}},
		{"isone/lmp*", isone, rt, []checkValue{
			{hub, "", "", 24, "915.28"},
			{hub, "", "2026-06-02T04:00Z", 1, "34.98"},
		}},
		{"miso/*", miso, da, []checkValue{
			{"INDIANA.HUB", "", "2026-07-14", 24, "3381.37"},
			{"INDIANA.HUB", "", "2026-07-15T00:00Z", 1, "650.93"},
		}},
		{"nyiso/20170312*", nyiso, da, []checkValue{
			{nyc, "", "", 23, "1143.84"},
			{nyc, "", "2017-03-12T05:00Z", 1, "46.55"},
		}},
		{"nyiso/20171105*", nyiso, da, []checkValue{
			{nyc, "", "", 25, "550.90"},
			{nyc, "", "2017-11-05T05:00Z", 1, "19.38"},
			{nyc, "", "2017-11-05T06:00Z", 1, "20.87"},
		}},
		{"nyiso/20220313*", nyiso, rt, []checkValue{
			{nyc, "", "2022-03-13", 289, "27967.50"},
			{nyc, "", "2022-03-13T06:55Z", 1, "107.06"},
		}},
		{"nyiso/20221106*", nyiso, rt, []checkValue{
			{nyc, "", "2022-11-06", 302, "8830.02"},
			{nyc, "", "2022-11-06T04:55Z", 1, "24.20"},
			{nyc, "", "2022-11-06T05:55Z", 1, "36.38"},
		}},
		{"nyiso/20220718da*", nyiso, da, []checkValue{
			{nyc, "", "", 24, "2231.28"},
			{nyc, "", "2022-07-18T04:00Z", 1, "76.23"},
		}},
		{"nyiso/20220718rt*", nyiso, rt, []checkValue{{nyc, "", "2022-07-18", 305, "36789.83"}}},
		{"nyiso/20240413damlbmp*", nyiso, da, []checkValue{
			{nyc, "", "", 24, "603.90"},
			{nyc, "", "2024-04-13T04:00Z", 1, "21.42"},
		}},
		{"nyiso/20240413damasp*", nyiso, da, []checkValue{
			{nyc, "spin", "", 24, "158.68"},
			{nyc, "regulation", "", 24, "155.13"},
		}},
		{"nyiso/20240413rtasp*", nyiso, rt, []checkValue{
			{nyc, "spin", "", 290, "147.81"},
			{nyc, "regulation", "", 290, "1928.63"},
		}},
		{"pjm/da*aldene*", pjm, da, []checkValue{
			{"", "", "2025-11-02", 25, "1169.56"},
			{"", "", "2026-03-08", 23, "585.05"},
			{"", "", "2025-11-02T05:00Z", 1, "44.25"},
			{"", "", "2025-11-02T06:00Z", 1, "40.01"},
		}},
		{"pjm/rt*aldene*", pjm, rt, []checkValue{
			{"", "", "2025-11-02", 25, "1028.75"},
			{"", "", "2026-03-08", 23, "491.29"},
			{"", "", "2025-11-02T05:00Z", 1, "42.37"},
			{"", "", "2025-11-02T06:00Z", 1, "42.01"},
		}},
		{"pjm/da*hubs*", pjm, da, []checkValue{{west, "", "", 72, "8652.092128"}}},
		{"pjm/rt*hubs*", pjm, rt, []checkValue{
			{west, "", "", 72, "15149.783583"},
			{west, "", "2025-06-24T22:00Z", 1, "1903.826455"},
		}},
		{"pjm/*corrected*", pjm, rt, []checkValue{
			{"", "", "", 24, "620.298141"},
			{"", "", "2024-03-06T03:00Z", 1, "40.164347"},
		}},
		{"pjm/*fivemin*", pjm, rt, []checkValue{
			{"", "", "", 24, "435.545266"},
			{"", "", "2025-09-01T04:00Z", 1, "16.501561"},
		}},
		{"spp/DA-LMP*", spp, da, []checkValue{
			{"SPPNORTH_HUB", "", "2025-03-19", 24, "135.2034"},
			{"SPPNORTH_HUB", "", "2025-03-19T05:00Z", 1, "-5.5147"},
		}},
		{"spp/RTBM*", spp, rt, []checkValue{
			{"", "", "", 1234, "34820.0378"},
			{"SPPNORTH_HUB", "", "2025-03-31T13:55Z", 1, "28.5127"},
		}},
	} {
		t.Run(test.pattern, func(t *testing.T) {
			dir := t.TempDir()
			must(ImportPrices(published(t, test.pattern), dir, PriceOptions{}))
			results := must(market.Read(dir)).Results
			for _, want := range test.values {
				count := 0
				sum := decimal.Zero
				for _, r := range results {
					for _, p := range r.Prices {
						if r.Stage == test.stage && want.holds(r.Interval, p, test.zone) {
							count++
							sum = sum.Add(p.Price)
						}
					}
				}
				if count != want.count || !sum.Equal(decimal.RequireFromString(want.sum)) {
					t.Errorf("got %d prices that sum to %s, want %+v", count, sum, want)
				}
			}
			requireOneEnergyPrice(t, results)
		})
	}
}

// requireOneEnergyPrice tests the components' signs. Only if they are right is price − loss − congestion the same at
// every location.
func requireOneEnergyPrice(t *testing.T, results []market.Result) {
	t.Helper()
	rounding := decimal.RequireFromString("0.02")
	for _, r := range results {
		for _, p := range r.Prices {
			rest := p.Price.Sub(p.Loss.Decimal).Sub(p.Congestion.Decimal)
			if p.Congestion.Valid && rest.Sub(r.Prices[0].Energy.Decimal).Abs().GreaterThan(rounding) {
				t.Fatalf("%s: energy is %s at %s, and %s at %s",
					r.Interval, rest, p.Location, r.Prices[0].Energy.Decimal, r.Prices[0].Location)
			}
		}
	}
}

func TestPublishedRights(t *testing.T) {
	for pattern, want := range map[string]struct {
		note    string
		options int
	}{
		"ercot/*MarketResults*": {"21 rights, 292.2 MW in all.", 12},
		"nyiso/tcc*":            {"10 rights, 1039 MW in all; those bought cost 11785921.00.", 0},
	} {
		dir := t.TempDir()
		outcome := must(ImportRights(published(t, pattern), dir, RightsOptions{}))
		options := strings.Count(brief(outcome), " option ")
		readBack := must(market.Read(dir)).FTRs
		if !strings.HasSuffix(outcome.Notes[0], want.note) || options != want.options || len(readBack) != outcome.Rows {
			t.Errorf("%s: got %s\n%s", pattern, outcome.Notes, brief(outcome))
		}
	}
}

func TestPublishedOtherReportsAreRefusedByName(t *testing.T) {
	for pattern, want := range map[string]string{
		"spp/DA-MC*": "SPP's market clearing totals",
		"spp/DA-BC*": "SPP's binding constraints",
		"nyiso/tcc*": "use import ftrs",
	} {
		_, err := ImportPrices(published(t, pattern), t.TempDir(), PriceOptions{})
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", pattern, err, want)
		}
	}
}
