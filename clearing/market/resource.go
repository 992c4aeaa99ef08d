package market

import (
	"time"

	"github.com/shopspring/decimal"
)

// A Participant is a firm as its invoices name it.
type Participant struct {
	ID      string // the column "participant", by which other tables refer to it
	Name    string
	Address string

	Row int
}

// A Kind says what a resource does with power.
type Kind string

// The kinds of resource.
const (
	Generator   Kind = "generator"
	Import      Kind = "import"
	Load        Kind = "load"
	Export      Kind = "export"
	Transaction Kind = "transaction"
)

// Sells reports whether the kind injects power and is paid for it.
func (k Kind) Sells() bool { return k == Generator || k == Import }

// A Resource is something that a participant bids, at one bus.
type Resource struct {
	Name        string
	Participant string
	Kind        Kind
	Bus         string
	Limits

	RegRamp, OpRamp decimal.NullDecimal // MW a minute
	Tie             string              // the branch or constraint that its upward reserves use
	FloorMW         decimal.NullDecimal // its lowest output after a contingency

	// A transaction runs from Bus to SinkBus. It may name the resources at its ends.
	SinkBus, Generator, Load string

	MinMvar, MaxMvar, MvarPerMW decimal.NullDecimal
	FixedMvar                   decimal.NullDecimal // drawn whatever its MW

	Row int
}

// Limits are the bounds on a resource that may change from one interval to the next.
type Limits struct {
	MinMW, MaxMW decimal.NullDecimal

	// These bound a seller in the reserve auctions.
	TransferMW, HourlyRamp, InitialMW decimal.NullDecimal
}

// Availability is the unit commitment: each limit that it gives overrides the resource's own.
type Availability struct {
	When
	Resource string
	Limits

	Row int
}

// A Bid is one block of an offer to sell or a bid to buy.
type Bid struct {
	When
	Resource string
	Product  Product
	MW       decimal.Decimal
	Price    decimal.NullDecimal // null: a self-schedule
	Security decimal.NullDecimal // the share that must survive a contingency; null means 1

	Row int
}

// A Requirement is a region's need for a reserve, or one block of its demand curve.
type Requirement struct {
	When
	Region  string
	Product Product
	MW      decimal.Decimal
	Price   decimal.NullDecimal // null: a hard requirement
	MetBy   []Product           // if set, just these meet it, and Product is a free name

	Row int
}

// A Reading is the energy that a meter measured, positive in the resource's own direction.
type Reading struct {
	Start    time.Time
	Length   time.Duration
	Resource string
	MWh      decimal.Decimal

	Row int
}

// End returns the first instant after the reading.
func (r Reading) End() time.Time { return r.Start.Add(r.Length) }

// An Adjustment is a one-off amount that a participant owes, or is owed if negative.
type Adjustment struct {
	Reference   string
	Day         Day
	Participant string
	Amount      decimal.Decimal // a whole number of minor units
	Reason      string

	Row int
}

// A CostTerm is one row of a seller's cost curve, with which it offers its whole
// range in place of energy bids. A curve is a polynomial, whose terms each cost
// Cost × MW^Power an hour, or a line through points, each of which costs Cost at MW.
type CostTerm struct {
	Resource  string
	Power, MW decimal.NullDecimal // exactly one is set
	Cost      decimal.Decimal

	Row int
}
