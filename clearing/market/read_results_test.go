package market_test

import (
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
)

func TestResultsFromElsewhere(t *testing.T) {
	prices := files{"prices.csv": strings.Replace(whole["prices.csv"], "20.1234567", "33", 1)}
	unpriced := whole.with(files{"prices.csv": ""})
	noCertificate := files{"certificate.csv": ""}

	t.Run("prices alone join the market's own awards", func(t *testing.T) {
		m, err := market.ReadWithResults(unpriced.folder(t), prices.folder(t))
		requireClean(t, m, err)
		requireSame(t, m, whole.with(prices).with(noCertificate).read(t))
	})
	t.Run("with a warning, if those had prices", func(t *testing.T) {
		m := must(market.ReadWithResults(whole.folder(t), prices.folder(t)))
		if len(m.Warnings) != 1 ||
			!strings.Contains(m.Warnings[0].String(), "awards.csv: is settled on the prices in") {
			t.Errorf("got %v", m.Warnings)
		}
	})
	t.Run("a whole clearing takes nothing from another", func(t *testing.T) {
		clearing := prices.with(files{"awards.csv": strings.Replace(whole["awards.csv"], ",50", ",60", 1)})
		m, err := market.ReadWithResults(whole.with(files{"summary.csv": "stale"}).folder(t), clearing.folder(t))
		requireClean(t, m, err)
		requireSame(t, m, whole.with(clearing).with(noCertificate).
			with(files{"summary.csv": "", "procurement.csv": "", "shadow_prices.csv": ""}).read(t))
	})
	t.Run("they may name a hub or a tie", func(t *testing.T) {
		own := unpriced.editing("ftrs.csv", "Hub", "Zone").editing("resources.csv", "10,100,,", "10,100,Path 15,")
		results := prices.adding("prices.csv", "DA,"+one+",60,Zone,energy,9,").
			with(files{"shadow_prices.csv": strings.Replace(whole["shadow_prices.csv"], "1-2", "Path 15", 1)})
		m, err := market.ReadWithResults(own.folder(t), results.folder(t))
		requireClean(t, m, err)
	})
}

func TestGapsThatWouldLoseMoneyAreFaults(t *testing.T) {
	const three, four = "2026-07-15T15:00:00-04:00", "2026-07-15T16:00:00-04:00"
	late := whole.adding("intervals.csv", "DA,"+four+",60")
	metered := whole.adding("meters.csv", two+",30,L,1").adding("prices.csv", "RT,2026-07-15 13:30,30,1,energy,5,")
	for want, f := range map[string]files{
		"no DA interval runs from " + three + " to " + four +
			", though the market has RT": late.adding("intervals.csv",
			"RT,"+three+",5\nRT,2026-07-15 13:30,30\nRT,"+two+",60"),
		"though bids.csv, row 2, bids for that time": late.with(files{"bids.csv": "start,resource,product,mw\n" +
			three + ",L,energy,5\n"}),
		"no RT interval runs from 2026-07-15T13:30:00-04:00": whole.adding("intervals.csv",
			"RT,"+two+",5"),
		`meters.csv, row 4, column start: there is a gap: "L" has no reading`: metered,
	} {
		_, err := market.ReadFS(f.fs())
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "\n") {
			t.Errorf("got %v\nwant just: %s", err, want)
		}
	}
	metered.adding("awards.csv", "RT,2026-07-15 13:30,30,L,energy,50").read(t)
}

func TestFilesSavedAlikeDecideForEachOther(t *testing.T) {
	const adjustments = "reference;day;participant;amount;reason\nA1;03.04.2026;City;1.250;fee\n"
	const meters = "start;minutes;resource;mwh\n15.07.2026 13:00;30;L;2,5\n"
	alone := whole.with(files{"adjustments.csv": adjustments})
	_, err := market.ReadFS(alone.fs())
	if err == nil || !strings.Contains(err.Error(), "date_order") || !strings.Contains(err.Error(), "decimal_mark") {
		t.Errorf("comma-separated files decided for another: %v", err)
	}
	m := must(market.ReadFS(alone.with(files{"meters.csv": meters}).fs()))
	if a := m.Adjustments[0]; a.Day != "2026-04-03" || a.Amount.String() != "1250" || len(m.Warnings) != 2 {
		t.Errorf("got %+v, and the warnings %v", a, m.Warnings)
	}
}
