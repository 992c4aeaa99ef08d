package clearing

import (
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// A rowKind says what a row of the problem limits. Where multipliers are not
// unique they are made least in this order, and within a kind by subject.
type rowKind int

const (
	cutRow         rowKind = iota // its subject is a place in security.cuts
	limitRow                      // a limitID
	balanceRow                    // an island
	spinShareRow                  // none
	requirementRow                // a place in model.needs
	rampRow                       // a resource, like the rest
	noRampRow
	maximumRow
	minimumRow
	pricedRow  // a buyer, whose reserves are at most what it clears of its priced blocks
	securedRow // a buyer, whose reserves are at most what it asks to have secured
)

const subjectBits = 32

func (k rowKind) key(subject int) simplex.Key {
	return simplex.Key(k)<<subjectBits | simplex.Key(subject)
}

func parseKey(key simplex.Key) (kind rowKind, subject int) {
	return rowKind(key >> subjectBits), int(key & (1<<subjectBits - 1))
}

// blockKey returns the key of the first block that an owner has for a product.
// Resources are the first owners, and regions follow them.
func (c *catalogue) blockKey(owner int, product market.Product) simplex.Key {
	return simplex.Key(owner*len(c.products.list)+c.products.number[string(product)]) << 28
}
