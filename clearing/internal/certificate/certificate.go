// Package certificate proves a published result optimal, without solving.
//
// It shares no code with the solver, the network model or the statement of the
// problem. From the market's own rows it checks that the awards break no limit,
// that only limits which are reached have multipliers, and that at the prices
// those give, nobody would rather have a different award. By the duality theorem
// of linear programming, no other awards then cost less. With losses that
// holds for their linearisation at the awards, and on the AC network these are
// the first-order conditions of a local optimum.
package certificate

import (
	"errors"
	"fmt"

	"github.com/gridledger/gridledger/clearing/market"
)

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
	// LeastFlowMW is the backward flow up to which a limit on apparent power is published as forward.
	LeastFlowMW = 1e-4
	// LeastLoadMW is the award up to which a load has no weight in the price reference.
	LeastLoadMW = 1e-7
)

// ErrAbsent means that there is no certificate to check.
var ErrAbsent = errors.New("the result has no certificate")

const reportedFindings = 10

// A Checker checks the results of one market. It is not for concurrent use.
type Checker struct {
	market         *market.Market
	buses          map[string]int // nil if there is no network
	busNames       []string
	busRows        []market.Bus // by number
	branches       map[string]int
	ends           [][2]int // the buses of each branch
	resources      map[string]int
	regions        map[string][]string // by bus, besides the system
	hubs           map[string][]market.HubBus
	reactanceRatio float64
	circuit        *circuit       // the last one used
	traced         []*LinearState // nil unless they are wanted
}

// NewChecker returns a checker for results cleared from m.
func NewChecker(m *market.Market) *Checker {
	c := &Checker{market: m, resources: make(map[string]int, len(m.Resources)), regions: map[string][]string{}}
	for i, r := range m.Resources {
		c.resources[r.Name] = i
	}
	for _, r := range m.Regions {
		if r.Region != market.System {
			c.regions[r.Bus] = append(c.regions[r.Bus], r.Region)
		}
	}
	c.numberBuses()
	c.indexHubs()
	c.reactanceRatio = reactanceRatio(m.Branches)
	return c
}

func (c *Checker) hasNetwork() bool { return c.buses != nil }

// A proof is the check of one interval.
type proof struct {
	*Checker
	now       market.Conditions
	result    market.Result
	tolerance tolerances

	evidence map[label]float64 // all that is not a resource's own, until it is used
	units    []unit            // by resource
	findings []error

	// What the certificate implies, to be compared with what was published.
	prices, references []float64 // by bus
	losses             []float64 // the prices' loss components, if the model has any
	reservePrices      map[place]float64
	procurement        map[place]bought
	shadowPrices       map[direction]binding
	cost, grossCost    float64
	lossesMW           float64
}

// Check returns an error unless r is optimal under the conditions of its interval.
// Its design is the one that the certificate names.
func (c *Checker) Check(r market.Result, now market.Conditions) error {
	switch design := designOf(r); design {
	case market.RationalBuyer, market.Sequential:
		return c.checkAuctions(r, now, design)
	case market.Contingency:
		return c.prove(r, now, (*proof).checkSecure)
	}
	return c.prove(r, now, (*proof).checkCooptimized)
}

func designOf(r market.Result) market.Design {
	for _, e := range r.Certificate {
		if e.Kind == Design && e.Value == 1 {
			return market.Design(e.Name)
		}
	}
	return market.Cooptimized
}

func (p *proof) checkCooptimized() {
	if p.checkModel(); p.prices != nil {
		p.checkRequirements()
		p.checkUnits()
		p.checkChosenReferences()
		p.checkEvidenceUsed()
		p.checkPublished()
	}
}

// prove reads the evidence, makes a check with it, and returns the findings.
func (c *Checker) prove(r market.Result, now market.Conditions, check func(*proof)) error {
	p := &proof{
		Checker: c, now: now, result: r, evidence: map[label]float64{},
		reservePrices: map[place]float64{}, procurement: map[place]bought{}, shadowPrices: map[direction]binding{},
	}
	p.listUnits()
	p.findTolerances()
	if p.readEvidence(); len(p.findings) == 0 {
		check(p)
	}
	if more := len(p.findings) - reportedFindings; more > 0 {
		p.findings = append(p.findings[:reportedFindings], fmt.Errorf("and %d more", more))
	}
	return errors.Join(p.findings...)
}

// checkModel checks the network under the model that the certificate names.
func (p *proof) checkModel() {
	if p.hasNetwork() && p.takeModel(market.AC) == market.AC {
		p.checkAC()
		return
	}
	p.checkNetwork(p.takeModel(market.DCLosses) == market.DCLosses)
}

func (p *proof) fail(format string, args ...any) {
	p.findings = append(p.findings, fmt.Errorf(format, args...))
}

// checkLimit checks that a value is at most its limit, and that the limit has a multiplier only if it is reached.
func (p *proof) checkLimit(what, name string, value, limit, multiplier float64) {
	p.checkWithin(what, name, value, limit, multiplier, p.tolerance.mw())
}

func (p *proof) checkWithin(what, name string, value, limit, multiplier, allowed float64) {
	switch {
	case !(value <= limit+allowed):
		p.fail("%s %s is exceeded by %.6f", what, name, value-limit)
	case multiplier < 0:
		p.fail("%s %s has the negative multiplier %g", what, name, multiplier)
	case multiplier > 0 && value < limit-allowed:
		p.fail("%s %s has the multiplier %g, but is %.6f from being reached", what, name, multiplier, limit-value)
	}
}
