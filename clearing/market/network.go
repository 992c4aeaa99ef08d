package market

import "github.com/shopspring/decimal"

// A Bus is a node of the network.
type Bus struct {
	Name      string
	Reference float64 // its weight in the price reference
	ShuntMW   float64 // drawn at a voltage of 1 per unit, and billed to nobody
	ShuntMvar float64 // injected at a voltage of 1 per unit

	MinVoltage, MaxVoltage float64 // per unit
	Voltage                float64 // per unit, assumed by the setting ReactiveLimits; 0 means 1

	Row int
}

// A Branch is a line or transformer. Impedances are per unit on BaseMVA.
type Branch struct {
	Name     string
	From, To string
	X, R     float64
	Charging float64             // total line-charging susceptance
	Tap      float64             // turns ratio at the From end; 1 for a line
	ShiftDeg float64             // phase shift at the From end
	LimitMW  decimal.NullDecimal // in either direction
	Out      bool                // out of service, unless a rating says otherwise

	// The bounds on the angle at From less the angle at To; infinite if there are none.
	MinAngleDeg, MaxAngleDeg float64

	Row int
}

// A Rating overrides a branch's limit or status for some intervals.
type Rating struct {
	When
	Branch  string
	LimitMW decimal.NullDecimal // null: the branch's own
	Status  Status

	Row int
}

// A Status says whether a branch is in service. Empty leaves it as it is.
type Status string

// The statuses of a branch.
const (
	InService    Status = "in"
	OutOfService Status = "out"
)

// A RegionBus puts one bus in a reserve region.
type RegionBus struct {
	Region, Bus string

	Row int
}

// A HubBus gives one bus a weight in a hub or load zone.
type HubBus struct {
	Hub, Bus string
	Weight   decimal.Decimal

	Row int
}

// A ConstraintTerm is one term of a branch group or a nomogram's face:
// the sum of Factor × (the flow on Branch, or Resource's MW) is at most LimitMW.
type ConstraintTerm struct {
	Constraint       string
	LimitMW          decimal.Decimal
	Factor           decimal.Decimal
	Branch, Resource string // exactly one is set

	Row int
}

// EveryBranch as the Branch of an Outage makes its contingency stand for many:
// one for each branch whose loss as well would split no island.
const EveryBranch = "*"

// An Outage is one branch or unit lost in a contingency.
type Outage struct {
	Contingency      string
	Branch, Resource string
	MetBy            []Product

	// The parts of system generation and reserve taken as lost; if null, the unit's own awards are.
	GenerationShare, ReserveShare decimal.NullDecimal

	Row int
}
