package workflow

import (
	"errors"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
)

// firmDemand yields the self-scheduled energy blocks of loads and exports.
func firmDemand(m *market.Market) iter.Seq[*market.Bid] {
	buys := map[string]bool{}
	for _, r := range m.Resources {
		buys[r.Name] = r.Kind == market.Load || r.Kind == market.Export
	}
	return func(yield func(*market.Bid) bool) {
		for i := range m.Bids {
			if b := &m.Bids[i]; b.Product == market.Energy && !b.Price.Valid && buys[b.Resource] && !yield(b) {
				return
			}
		}
	}
}

// capDemand gives firm demand a price. It changes the bids themselves, so that
// those which the ledger stores are those which the certificates prove.
func capDemand(m *market.Market, price decimal.Decimal) {
	capped := false
	for b := range firmDemand(m) {
		b.Price, capped = decimal.NewNullDecimal(price), true
	}
	above := slices.IndexFunc(m.Bids, func(b market.Bid) bool {
		return b.Product == market.Energy && b.Price.Valid && b.Price.Decimal.GreaterThan(price)
	})
	if capped && above >= 0 {
		b := &m.Bids[above]
		cause := fmt.Sprintf("%s is above the price cap of %s, so demand that was self-scheduled gives way first", b.Price.Decimal, price)
		m.Warnings = append(m.Warnings, m.Fault("bids", b.Row, "price", cause))
	}
}

// SuggestCap adds the cure to a failure of clearing in which m's firm demand may have a part.
func SuggestCap(m *market.Market, err error) error {
	_, infeasible := errors.AsType[*clearing.InfeasibleError](err)
	_, unsolved := errors.AsType[*clearing.UnsolvedError](err)
	if unsolved || infeasible && strings.Contains(err.Error(), "self-scheduled demand") {
		for range firmDemand(m) {
			return fmt.Errorf("%w\nSelf-scheduled demand is never cut. To let it give way at a price, use --price-cap PRICE", err)
		}
	}
	return err
}
