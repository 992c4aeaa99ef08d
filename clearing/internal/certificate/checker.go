package certificate

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
)

// ErrAbsent means that there is no certificate to check.
var ErrAbsent = errors.New("the result has no certificate")

const reportedFindings = 10

// A Checker checks the results of one market. It is not for concurrent use.
type Checker struct {
	market *market.Market

	buses, branches, resources map[string]int      // their numbers, by name
	busNames                   []string            // by number
	busRows                    []market.Bus        // by number
	ends                       [][2]int            // by branch: its from and to buses
	regions                    map[string][]string // by bus, besides the system
	hubs                       map[string][]market.HubBus
	reactanceRatio             float64

	dcCircuit *circuit       // the last one factorised, which the next interval can often use
	traced    []*LinearState // nil unless LinearStates is collecting them
}

// NewChecker returns a checker for results cleared from m.
func NewChecker(m *market.Market) *Checker {
	c := &Checker{
		market:         m,
		resources:      make(map[string]int, len(m.Resources)),
		regions:        map[string][]string{},
		reactanceRatio: reactanceRatio(m.Branches),
	}
	for i := range m.Resources {
		c.resources[m.Resources[i].Name] = i
	}
	for _, r := range m.Regions {
		if r.Region != market.System {
			c.regions[r.Bus] = append(c.regions[r.Bus], r.Region)
		}
	}
	c.indexNetwork()
	c.indexHubs()
	return c
}

// indexNetwork numbers the buses in order of name, and the branches. With no network, every bus is number 0.
func (c *Checker) indexNetwork() {
	var names []string
	for _, b := range c.market.Buses {
		names = append(names, b.Name)
	}
	if len(names) == 0 {
		for _, b := range c.market.Branches {
			names = append(names, b.From, b.To)
		}
	}
	if len(names) == 0 {
		c.busNames = []string{""}
		return
	}
	slices.Sort(names)
	c.busNames = slices.Compact(names)
	c.buses = make(map[string]int, len(c.busNames))
	for i, name := range c.busNames {
		c.buses[name] = i
	}
	c.busRows = slices.Repeat([]market.Bus{{MinVoltage: 0.9, MaxVoltage: 1.1}}, len(c.busNames))
	for _, b := range c.market.Buses {
		c.busRows[c.buses[b.Name]] = b
	}
	c.branches = make(map[string]int, len(c.market.Branches))
	for k, b := range c.market.Branches {
		c.branches[b.Name] = k
		c.ends = append(c.ends, [2]int{c.buses[b.From], c.buses[b.To]})
	}
}

func (c *Checker) hasNetwork() bool { return c.buses != nil }

// Check returns an error unless r is optimal under the conditions of its interval.
// Its design is the one that the certificate names.
func (c *Checker) Check(r market.Result, now market.Conditions) error {
	switch design := designOf(r); design {
	case market.RationalBuyer, market.Sequential:
		return c.checkAuctions(r, now, design)
	case market.Contingency:
		return c.prove(r, now, (*proof).checkContingencyDesign)
	default:
		return c.prove(r, now, (*proof).checkCooptimized)
	}
}

func designOf(r market.Result) market.Design {
	for _, e := range r.Certificate {
		if e.Kind == Design && e.Value == 1 {
			return market.Design(e.Name)
		}
	}
	return market.Cooptimized
}

// A proof is the check of one interval.
type proof struct {
	*Checker
	now       market.Conditions
	result    market.Result
	tolerance tolerances

	units    []unit            // by resource, with their awards and multipliers
	evidence map[label]float64 // the certificate's other rows, until they are used
	findings []error

	// What the certificate implies, to be compared with what was published.
	prices          []float64 // by bus: the LMP
	referencePrices []float64 // by bus: its energy component
	lossComponents  []float64 // by bus; nil if the model has none
	reservePrices   map[regionProduct]float64
	procurement     map[regionProduct]procurement
	shadowPrices    map[limitKey]shadowPrice
	lossesMW        float64
	cost            float64
	grossCost       float64 // the sizes of the cost's terms, added up
}

// prove reads the certificate, makes a check with it, and returns the findings.
func (c *Checker) prove(r market.Result, now market.Conditions, check func(*proof)) error {
	p := &proof{
		Checker:       c,
		now:           now,
		result:        r,
		evidence:      map[label]float64{},
		reservePrices: map[regionProduct]float64{},
		procurement:   map[regionProduct]procurement{},
		shadowPrices:  map[limitKey]shadowPrice{},
	}
	p.listUnits()
	p.findTolerances()
	p.readEvidence()
	if len(p.findings) == 0 {
		check(p)
	}
	if more := len(p.findings) - reportedFindings; more > 0 {
		p.findings = append(p.findings[:reportedFindings], fmt.Errorf("and %d more", more))
	}
	return errors.Join(p.findings...)
}

// checkCooptimized checks the KKT conditions of energy and reserves cleared together.
func (p *proof) checkCooptimized() {
	p.checkNetwork() // balances and flow limits, which give the LMPs
	if p.prices == nil {
		return
	}
	p.checkRequirements() // reserve cover, which gives the reserve prices
	p.checkUnits()        // each resource's limits, and its awards at those prices
	p.checkReferenceShifts()
	p.checkEvidenceUsed()
	p.checkPublished()
}

// checkNetwork checks the network under the model that the certificate names.
func (p *proof) checkNetwork() {
	if p.hasNetwork() && p.takeModel(market.AC) == market.AC {
		p.checkAC()
	} else {
		p.checkDC(p.takeModel(market.DCLosses))
	}
}

// checkLimit checks one limit in MW for primal feasibility, dual feasibility and complementary slackness:
//
//	value ≤ limit,  multiplier ≥ 0,  multiplier × (limit − value) = 0
func (p *proof) checkLimit(what, name string, value, limit, multiplier float64) {
	p.checkLimitWithin(what, name, value, limit, multiplier, p.tolerance.mw())
}

func (p *proof) checkLimitWithin(what, name string, value, limit, multiplier, tolerance float64) {
	switch {
	case !(value <= limit+tolerance): // so that NaN fails
		p.fail("%s %s is exceeded by %.6f", what, name, value-limit)
	case multiplier < 0:
		p.fail("%s %s has the negative multiplier %g", what, name, multiplier)
	case multiplier > 0 && value < limit-tolerance:
		p.fail("%s %s has the multiplier %g, but is %.6f from being reached", what, name, multiplier, limit-value)
	}
}

func (p *proof) fail(format string, args ...any) {
	p.findings = append(p.findings, fmt.Errorf(format, args...))
}
