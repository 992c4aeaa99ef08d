// Package pricelookup looks up published prices by the rules of docs/reference/rules.md, with all their components.
//
// It is for checking and explaining amounts, and so shares no code with the settlement that made them.
// Start with locations.go, which indexes a market's hubs and regions. Then prices.go finds, in one interval, the LMP
// at a bus or hub, the price of a path, and the price at which an award is settled.
//
// A security level is the share of a load, from 0 to 1, that must still be served after a contingency.
package pricelookup

import (
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// Places is the number of decimal places to which prices and awards are published.
const Places = 6

// LMP is a locational marginal price with its components:
//
//	Price = energy + Loss + Congestion
//
// A reserve's price has no components, and is held with only its Price set.
type LMP struct{ Price, Loss, Congestion exact.Fraction }

// Energy returns the energy component.
func (lmp LMP) Energy() exact.Fraction { return lmp.Price.Sub(lmp.Loss).Sub(lmp.Congestion) }

// addScaled returns lmp + weight × other, component by component.
func (lmp LMP) addScaled(weight exact.Fraction, other LMP) LMP {
	return LMP{
		Price:      lmp.Price.Add(weight.Mul(other.Price)),
		Loss:       lmp.Loss.Add(weight.Mul(other.Loss)),
		Congestion: lmp.Congestion.Add(weight.Mul(other.Congestion)),
	}
}

// FromRow reads a published energy price. If the row has no congestion component, congestion is whatever the
// other components leave of the price. So a price with no components at all counts as congestion.
func FromRow(row *market.Price) LMP {
	lmp := LMP{Price: exact.Of(row.Price)}
	if row.Loss.Valid {
		lmp.Loss = exact.Of(row.Loss.Decimal)
	}
	if row.Congestion.Valid {
		lmp.Congestion = exact.Of(row.Congestion.Decimal)
	} else {
		lmp.Congestion = lmp.Price.Sub(lmp.Loss).Sub(exact.Of(row.Energy.Decimal))
	}
	return lmp
}

// Hours returns the length of an interval in hours.
func Hours(iv market.Interval) exact.Fraction { return exact.Ratio(int64(iv.Length/time.Second), 3600) }
