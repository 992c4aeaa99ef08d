package workflow

import (
	"errors"
	"fmt"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
)

// firmDemand returns the self-scheduled energy blocks of loads and exports.
func firmDemand(m *market.Market) []*market.Bid {
	buys := map[string]bool{}
	for _, r := range m.Resources {
		buys[r.Name] = r.Kind == market.Load || r.Kind == market.Export
	}
	var firm []*market.Bid
	for i := range m.Bids {
		if b := &m.Bids[i]; b.Product == market.Energy && !b.Price.Valid && buys[b.Resource] {
			firm = append(firm, b)
		}
	}
	return firm
}

// capDemand gives firm demand a price. It changes m.Bids in place, so that the ledger
// stores the bids that were cleared, and the certificates can be checked against them later.
func capDemand(m *market.Market, price decimal.Decimal) {
	firm := firmDemand(m)
	for _, b := range firm {
		b.Price = decimal.NewNullDecimal(price)
	}
	above := slices.IndexFunc(m.Bids, func(b market.Bid) bool {
		return b.Product == market.Energy && b.Price.Valid && b.Price.Decimal.GreaterThan(price)
	})
	if len(firm) > 0 && above >= 0 {
		b := &m.Bids[above]
		const format = "%s is above the price cap of %s, so demand that was self-scheduled gives way first"
		m.Warnings = append(m.Warnings, m.Fault("bids", b.Row, "price", fmt.Sprintf(format, b.Price.Decimal, price)))
	}
}

// SuggestCap adds advice to use --price-cap to an error from clearing, if m's self-scheduled demand may be the cause.
func SuggestCap(m *market.Market, err error) error {
	_, unsolved := errors.AsType[*clearing.UnsolvedError](err)
	if !unsolved && !errors.Is(err, clearing.ErrFirmDemand) || len(firmDemand(m)) == 0 {
		return err
	}
	const cure = "Self-scheduled demand is never cut. To let it give way at a price, use --price-cap PRICE"
	return fmt.Errorf("%w\n%s", err, cure)
}
