package ledger

import (
	"context"
	"crypto/rand"
	"fmt"
	"strings"
)

// registerMarket returns the ledger's market. The first run stores it, and every later run must match it.
func registerMarket(ctx context.Context, t *tx, m marketRow) (marketRow, error) {
	held, err := marketTable.all(ctx, t, "TRUE")
	if err != nil {
		return m, err
	}
	if len(held) > 0 {
		return held[0], held[0].checkSame(m)
	}
	m.Origin = "gridledger/" + strings.ToLower(rand.Text())
	return m, marketTable.insert(ctx, t, m)
}

func (m marketRow) checkSame(other marketRow) error {
	var differences []string
	for _, s := range []struct{ setting, held, given string }{
		{"name", m.Name, other.Name},
		{"currency", m.Currency, other.Currency},
		{"timezone", m.Timezone, other.Timezone},
		{"scope", m.Scope, other.Scope},
	} {
		if s.held != s.given {
			differences = append(differences, fmt.Sprintf("its %s is %q, not %q", s.setting, s.held, s.given))
		}
	}
	if len(differences) > 0 {
		return refuse("this ledger holds another market: %s. A ledger holds one market, so use another ledger",
			strings.Join(differences, "; "))
	}
	return nil
}

func marketOf(ctx context.Context, q querier) (marketRow, error) {
	held, err := marketTable.all(ctx, q, "TRUE")
	if err == nil && len(held) == 0 {
		err = refuse("the ledger is empty: nothing has been settled yet")
	}
	if err != nil {
		return marketRow{}, err
	}
	return held[0], nil
}
