package reconcile

import (
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/exact"
)

// A variance says where a difference comes from. Its three parts add up to the difference.
type variance struct{ quantity, price, other decimal.Decimal }

// variance splits an item's difference, if both sides' MWh and our price are known:
//
//	quantity = (their MWh − our MWh) × our price
//	price    = (their price − our price) × their MWh
//	other    = the difference − quantity − price
//
// The last is rounding, or an amount that is not the statement's own quantity × price.
func (item Item) variance(digits int32) (variance, bool) {
	ours := item.ourVolume()
	theirs := item.statedVolume()
	if !theirs.known {
		theirs = item.volumeImpliedByPrice(ours, digits)
	}
	ourPrice, hasPrice := ours.meanPrice()
	if !theirs.known || !hasPrice {
		return variance{}, false
	}

	theirsAtOurPrice := theirs.mwh.Mul(ourPrice)
	v := variance{
		quantity: theirsAtOurPrice.Sub(ours.unrounded).Decimal(digits),
		price:    theirs.unrounded.Sub(theirsAtOurPrice).Decimal(digits),
	}
	v.other = item.Difference().Sub(v.quantity).Sub(v.price)
	return v, true
}

// A volume is the MWh of some entries, and the money that they come to before rounding.
type volume struct {
	mwh, unrounded exact.Fraction
	known          bool // whether there are entries, and all of them have MWh
}

func volumeOf(entries []entry) volume {
	v := volume{known: len(entries) > 0}
	for _, e := range entries {
		v.mwh = v.mwh.Add(e.mwh)
		v.unrounded = v.unrounded.Add(e.unrounded)
		v.known = v.known && e.hasMWh
	}
	return v
}

// meanPrice returns the price weighted by MWh. There is none if the MWh are unknown or net to zero.
func (v volume) meanPrice() (exact.Fraction, bool) {
	if !v.known || v.mwh.IsZero() {
		return exact.Fraction{}, false
	}
	return v.unrounded.Quo(v.mwh), true
}

func (item Item) ourVolume() volume { return volumeOf(item.lines) }

// statedVolume returns the volume of an item's rows. Codes with equal quantities are taken as the components of one
// price, such as energy, losses and congestion. The quantity then counts once, with the sign of the largest component.
func (item Item) statedVolume() volume {
	rowsByCode := map[string][]entry{}
	for _, e := range item.rows {
		rowsByCode[e.row.Charge] = append(rowsByCode[e.row.Charge], e)
	}

	var largest volume
	for i, code := range slices.Sorted(maps.Keys(rowsByCode)) {
		component := volumeOf(rowsByCode[code])
		if i > 0 && component.mwh.Abs().Cmp(largest.mwh.Abs()) != 0 {
			return volume{} // they may be components or separate trades, and nothing tells which
		}
		if i == 0 || component.unrounded.Abs().Cmp(largest.unrounded.Abs()) > 0 {
			largest = component
		}
	}

	whole := volumeOf(item.rows)
	whole.mwh = largest.mwh
	return whole
}

// volumeImpliedByPrice works out the MWh of a single row that gives only its price. They are ours if ours, at that
// price, round to the row's amount. Otherwise they are amount / price.
func (item Item) volumeImpliedByPrice(ours volume, digits int32) volume {
	if len(item.rows) != 1 || item.rows[0].row.price.Decimal.IsZero() {
		return volume{}
	}
	price := exact.Of(item.rows[0].row.price.Decimal)
	amount := exact.Of(item.Stated)
	if ours.mwh.Mul(price).Decimal(digits).Equal(item.Stated) {
		return volume{mwh: ours.mwh, unrounded: amount, known: true}
	}
	return volume{mwh: amount.Quo(price), unrounded: amount, known: true}
}
