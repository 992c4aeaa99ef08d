package certificate

// The kinds of evidence, with what their Name and Detail hold. What is left out is zero.
const (
	Version = "version" // of this layout

	Award    = "award"    // resource, product: MW
	Procured = "procured" // region, product: MW

	Reference   = "reference"   // an island's first bus: the price at its reference
	Requirement = "requirement" // region, product: a multiplier, like all below
	SpinShare   = "spin_share"
	Branch      = "branch"     // branch, Forward or Reverse
	Angle       = "angle"      // branch, Forward or Reverse
	Constraint  = "constraint" // constraint, Forward
	Maximum     = "max_mw"     // resource
	Minimum     = "min_mw"     // resource
	Ramp        = "ramp"       // resource
	NoRamp      = "no_ramp"    // resource: the reserves for which its rate is zero

	Design = "design" // the design, unless it is co-optimised: 1
	Model  = "model"  // the network model, if it has losses: 1

	// These are for the AC model, under which Branch is for a tie and Angle is per degree.
	State      = "state"       // bus, Magnitude or Radians: its voltage
	Price      = "price"       // bus, Active or Reactive
	LossFactor = "loss_factor" // bus, Active or Reactive
	Apparent   = "mva"         // branch, FromEnd or ToEnd: a multiplier, like those below
	Voltage    = "voltage"     // bus, Forward or Reverse
	Mvar       = "mvar"        // bus, Forward or Reverse
)

// The evidence of the reserve auctions. The rest of their certificate is that of energy cleared alone.
const (
	Sold         = "auction_award" // resource, product: MW
	AuctionPrice = "auction_price" // product
	UsedBefore   = "used_before"   // resource: the MW that it used in the interval before, if it has an hourly ramp

	// These are the rational buyer's.
	AuctionNeed  = "auction_need"  // product: a multiplier at the published prices, like the next two
	AuctionLimit = "auction_limit" // resource
	AuctionRamp  = "auction_ramp"  // resource
	Search       = "search"        // the name of a count: reported, and not checked
)

// The evidence of the contingency design. It also has each bus's Price and LossFactor in the base case.
const (
	Served     = "served"     // resource, security: MW
	Tangent    = "tangent"    // branch: the flow about which its loss is linearised
	Redispatch = "redispatch" // contingency, bus: the change in its injection that survives the contingency

	Ceiling      = "ceiling"       // contingency, bus: a multiplier, like all below
	Floor        = "floor"         // contingency, bus
	ForwardAfter = "forward_after" // contingency, branch
	ReverseAfter = "reverse_after" // contingency, branch
	Priced       = "priced"        // a buyer whose reserves use up its priced blocks
	Secured      = "secured"       // a buyer whose reserves use up its secured load
)

// ReferenceShift is the evidence, by an island's first bus, of how far the
// setting price_reference moves the energy component from that of the weights.
const ReferenceShift = "reference_shift"

// The details of the AC model's evidence.
const (
	Magnitude = "magnitude"
	Radians   = "radians"
	Active    = "mw"
	Reactive  = "mvar"
	FromEnd   = "from"
	ToEnd     = "to"
)

// The directions of a limit.
const (
	Forward = "forward"
	Reverse = "reverse"
)

const (
	// CurrentVersion is the value of the Version evidence.
	CurrentVersion = 1
	// AnglePrefix goes before a branch's name when its angle limit is published.
	AnglePrefix = "angle:"
	// VoltagePrefix goes before a bus's name when a limit on its voltage is published.
	VoltagePrefix = Voltage + ":"
	// MvarPrefix does so for a limit on its reactive output.
	MvarPrefix = Mvar + ":"
	// ApparentPrefix goes before the name of a tie when its limit on apparent power is published.
	ApparentPrefix = Apparent + ":"
	// CaseSeparator joins the name of a contingency that stands for every branch to that of one branch.
	CaseSeparator = ":"
	// LeastFlowMW is the backward flow up to which a limit on apparent power is published as forward.
	LeastFlowMW = 1e-4
	// LeastLoadMW is the award up to which a load has no weight in the price reference.
	LeastLoadMW = 1e-7
)
