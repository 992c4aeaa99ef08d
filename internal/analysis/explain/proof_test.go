package explain

import (
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/testing/bookstest"
)

func TestEveryAnswerThatRestsOnAnUnprovedPriceSaysSo(t *testing.T) {
	t.Parallel()
	for want, plant := range map[string]func(*market.Market){
		"":                     func(*market.Market) {},
		"not checked":          func(m *market.Market) { m.Results[0].Certificate = nil },
		"not the market's own": func(m *market.Market) { m.Design = market.Sequential },
		"refuted by their certificate": func(m *market.Market) {
			m.Bids[0].Price = decimal.NewNullDecimal(decimal.NewFromInt(999))
		},
	} {
		t.Run(want, func(t *testing.T) {
			t.Parallel()
			m := bookstest.Example(t, "cases/wu-2")
			plant(m)
			books := bookstest.Settled(t, m).Closed().Books()
			for _, target := range []string{
				"draft/2026-07/City", "draft/2026-07/City/energy", "statement/all/City", "charge/2026-07/City/energy",
				"charge/2026-07-15/City/energy", "charge/2026-07-15v1/City/energy",
				"charge/2026-07-31/City/congestion_refund", "line/1/City/1", "line/1/City/2",
				"price/2026-07-15/DA/14:00/3", "price/2026-07-15/DA/14:00/system/spin",
				"constraint/2026-07-15/DA/14:00/1-3", "offer/2026-07-15/DA/14:00/L3",
			} {
				for _, view := range []View{{}, {Participant: "City"}} {
					answer, err := ask(t, books, target, view)
					bookstest.Must(t, err)
					said := strings.Join(answer.Warnings, " ")
					if !strings.Contains(said, want) || (said == "") != (want == "") {
						t.Errorf("%s warns %v of %q", target, view, said)
					}
					if view.Participant != "" && othersNames(m, view.Participant).MatchString(said) {
						t.Errorf("%s tells City of the others: %s", target, said)
					}
				}
			}
		})
	}
}

func TestAWarningIsOfTheVersionAskedFor(t *testing.T) {
	t.Parallel()
	wrong := bookstest.Example(t, "cases/wu-2")
	for i := range wrong.Results[0].Prices {
		p := &wrong.Results[0].Prices[i]
		p.Price = p.Price.Add(decimal.NewFromInt(5))
		p.Energy.Decimal = p.Energy.Decimal.Add(decimal.NewFromInt(5))
	}
	l := bookstest.Settled(t, wrong)
	l.Settle(bookstest.Example(t, "cases/wu-2"), "a wrong price")
	books := l.Books()
	for target, refuted := range map[string]bool{
		"line/1/City/1": true, "charge/2026-07-15v1/City/energy": true, "price/2026-07-15v1/DA/14:00/3": true,
		"draft/2026-07/City": false, "charge/2026-07-15/City/energy": false, "price/2026-07-15/DA/14:00/3": false,
	} {
		answer, err := ask(t, books, target, View{})
		bookstest.Must(t, err)
		if text := written(t, answer); strings.Contains(text, "refuted") != refuted {
			t.Errorf("%s says:\n%s", target, text)
		}
	}
}
