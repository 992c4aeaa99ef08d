package certificate

import (
	"fmt"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// A securityCheck is the check of the contingency design, a security-constrained optimal power flow.
type securityCheck struct {
	*networkCheck
	model        market.Model
	tangentFlows []float64 // by branch, under dc-losses: f₀

	// After a contingency, a zone is one bus, or under the zonal setting a region's buses.
	zoneOf         []int     // by bus: the bus that stands for its zone
	zoneInjections []float64 // in the base case

	levels  map[*unit][]*securityLevel // of each buyer
	running map[*unit]bool             // the sellers that are held to their minimum after a contingency
	binding map[string]bool            // the cases that have multipliers

	// These are sums over the cases.
	ceilingPrices, floorPrices []float64                    // by zone: the multipliers of its injection's bounds
	premiums                   map[market.Product][]float64 // by bus: what the contingencies pay a seller
	ownOutagePremiums          listing                      // the part of that which a unit's own outages pay
	priceErrors                float64
}

// A securityLevel is a buyer's blocks of one security: the share of them that must be served after any contingency.
type securityLevel struct {
	security, mw float64
	curve        curve
}

// checkContingencyDesign checks the KKT conditions of the base case and of every
// post-contingency case, and then the awards at the prices that all of them add up to.
func (p *proof) checkContingencyDesign() {
	s := p.newSecurityCheck()
	s.checkBaseCase()
	for _, c := range p.listContingencies() {
		s.checkContingency(c)
	}
	awards := s.checkAwardsAtPrices()
	p.checkReferenceShifts()
	p.checkEvidenceUsed()

	p.checkListedAwards(awards)
	p.checkListedPrices(p.result.Prices, s.listPrices())
	s.checkPriceComponents()
	p.checkHubPrices()
	p.checkProcurement()
	p.checkShadowPrices()
	p.checkSummary()
}

func (p *proof) newSecurityCheck() *securityCheck {
	buses := len(p.busNames)
	s := &securityCheck{
		networkCheck:      p.newNetworkCheck(),
		model:             p.takeModel(market.DCLosses, market.AC),
		zoneOf:            p.listZones(),
		levels:            map[*unit][]*securityLevel{},
		running:           map[*unit]bool{},
		binding:           map[string]bool{},
		ceilingPrices:     make([]float64, buses),
		floorPrices:       make([]float64, buses),
		premiums:          map[market.Product][]float64{market.Energy: make([]float64, buses)},
		ownOutagePremiums: listing{},
	}
	p.take(Design, string(market.Contingency), "")
	s.sineFlows = s.model == market.AC
	if s.model == market.DCLosses {
		s.readTangentFlows()
	}
	for at := range p.evidence {
		if slices.Contains([]string{Ceiling, Floor, ForwardAfter, ReverseAfter}, at.kind) {
			s.binding[at.name] = true
		}
	}
	s.readBids()
	return s
}

// listZones returns the bus that stands for each bus: itself, or under the zonal setting its region's first.
func (c *Checker) listZones() []int {
	zoneOf := identity(len(c.busNames))
	if !c.market.Zonal {
		return zoneOf
	}
	first := map[string]int{}
	for _, r := range c.market.Regions {
		if _, seen := first[r.Region]; !seen {
			first[r.Region] = c.buses[r.Bus]
		}
		zoneOf[c.buses[r.Bus]] = first[r.Region]
	}
	return zoneOf
}

func (s *securityCheck) zoneOfUnit(u *unit) int { return s.zoneOf[s.buses[u.Bus]] }

// tolerate counts an error in the prices against their tolerance, and reports whether it fits.
// A price is a sum over the cases, so their errors share one tolerance.
func (s *securityCheck) tolerate(priceError float64) bool {
	fits := s.priceErrors+priceError <= s.tolerance.lmp()
	if fits {
		s.priceErrors += priceError
	}
	return fits
}

// readTangentFlows reads the flows about which losses are linearised. They are those of the same interval
// cleared without losses, which only solving it could confirm. Here they are held to the branches' limits.
func (s *securityCheck) readTangentFlows() {
	for k := range s.market.Branches {
		name := s.market.Branches[k].Name
		mw := s.take(Tangent, name, "")
		s.checkLimit("by the flow that linearises its loss, the limit of", name, math.Abs(mw), s.limitsMW[k], 0)
		s.tangentFlows = append(s.tangentFlows, mw)
	}
}

// readBids finds the products that are bid, the buyers' security levels and the sellers that are running.
func (s *securityCheck) readBids() {
	for i := range s.now.Bids {
		b := &s.now.Bids[i]
		if s.premiums[b.Product] == nil {
			s.premiums[b.Product] = make([]float64, len(s.busNames))
		}
		if u := s.unit(b.Resource); b.Product == market.Energy && !u.Kind.Sells() {
			s.levelOf(u, number.FloatOr(b.Security, 1)).curve.add(b.MW, b.Price, -1)
		}
	}
	for i := range s.units {
		switch u := &s.units[i]; {
		case !u.bidsEnergy():
		case u.Kind.Sells():
			s.running[u] = true
		case u.Generator != "":
			s.running[s.unit(u.Generator)] = true
		}
	}
}

// levelOf returns a buyer's blocks of one security, which it starts if there are none yet.
func (s *securityCheck) levelOf(u *unit, security float64) *securityLevel {
	for _, l := range s.levels[u] {
		if l.security == security {
			return l
		}
	}
	l := &securityLevel{security: security, mw: s.take(Served, u.Name, fmt.Sprint(security))}
	s.levels[u] = append(s.levels[u], l)
	return l
}

// checkBaseCase checks the network before any contingency, and the prices and loss factors there.
func (s *securityCheck) checkBaseCase() {
	buses := len(s.busNames)
	n := s.newCaseNetwork("", identity(buses), slices.Clone(s.susceptances), (*unit).bidsEnergy)
	s.circuit = n.circuit
	injections, load := s.injections()
	n.checkPowerFlow(injections)
	n.trace(injections)
	s.flows = n.flows
	s.checkBranches()
	s.checkConstraints()

	s.zoneInjections = make([]float64, buses)
	s.prices = make([]float64, buses)
	deliveryFactors := make([]float64, buses)
	for bus, name := range s.busNames {
		s.zoneInjections[s.zoneOf[bus]] += injections[bus]
		s.lossesMW += injections[bus]
		s.prices[bus] = s.take(Price, name, Active)
		deliveryFactors[bus] = 1 - s.take(LossFactor, name, Active)
	}
	n.checkStationary("the price", s.prices, s.flowCharges)
	s.splitStatedPrices(deliveryFactors, load)

	// With no limits, prices would be in proportion to the delivery factors.
	uncongested := make([]float64, buses)
	for bus, factor := range deliveryFactors {
		uncongested[bus] = s.lossFactorWorth(bus) * factor
	}
	n.checkStationary("the loss component", uncongested, make([]float64, len(s.ends)))
}
