package market

import "github.com/shopspring/decimal"

// A Result is what was published for one interval: the values that are settled.
type Result struct {
	Interval
	Prices       []Price
	Awards       []Award
	Procurement  []Procurement
	ShadowPrices []ShadowPrice
	Summary      *Summary // nil if none was published
	Certificate  []Evidence
}

// A Price is a product's price at a bus, hub or region, or for one resource.
type Price struct {
	Location string
	Product  Product
	Security decimal.NullDecimal // null: the sellers' price
	Price    decimal.Decimal

	// The components of an energy price, where they were published.
	Energy, Loss, Congestion decimal.NullDecimal

	Row int
}

// OwnLocation returns the location at which a resource's own price is published.
func OwnLocation(resource string) string { return "resource:" + resource }

// An Award is the MW cleared for a resource, positive in its own direction.
type Award struct {
	Resource string
	Product  Product
	Security decimal.NullDecimal
	MW       decimal.Decimal

	Row int
}

// Procurement is the MW cleared against one requirement, and its price.
type Procurement struct {
	Region  string
	Product Product
	MW      decimal.Decimal
	Price   decimal.Decimal

	Row int
}

// A ShadowPrice is the multiplier of a binding limit.
type ShadowPrice struct {
	Constraint  string
	Contingency string
	Flow        decimal.Decimal // negative: it is the reverse limit that binds
	Limit       decimal.Decimal
	Price       decimal.Decimal

	Row int
}

// A Summary holds an interval's totals.
type Summary struct {
	Cost     decimal.Decimal // offer cost less the value of cleared bids, per hour
	LossesMW decimal.Decimal

	Row int
}

// Evidence is one number of an interval's certificate of optimality. It is kept
// at full precision and is never settled.
type Evidence struct {
	Kind   string // what the number is, such as a block's award or a limit's multiplier
	Name   string // the resource, region, bus or limit that it belongs to
	Detail string // which of that one's numbers it is
	Value  float64
}
