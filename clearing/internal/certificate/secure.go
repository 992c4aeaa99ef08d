package certificate

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// The evidence of the contingency design. It also has each bus's Price and LossFactor before any contingency.
const (
	Served     = "served"     // resource, security: MW
	Tangent    = "tangent"    // branch: the flow about which its loss is linearised
	Redispatch = "redispatch" // contingency, bus: the change in its injection with which that is survived

	Ceiling      = "ceiling"       // contingency, bus: a multiplier, like all below
	Floor        = "floor"         // contingency, bus
	ForwardAfter = "forward_after" // contingency, branch
	ReverseAfter = "reverse_after" // contingency, branch
	Priced       = "priced"        // a buyer whose reserves use up its priced blocks
	Secured      = "secured"       // a buyer whose reserves use up its secured load
)

// CaseSeparator joins the name of a contingency that stands for every branch to that of one branch.
const CaseSeparator = ":"

// A secureCheck is the check of the contingency design.
type secureCheck struct {
	*flowCheck
	model    market.Model
	tangents []float64
	places   []int     // the bus that stands for each after a contingency
	gathered []float64 // the injections before any, by place
	levels   map[*unit][]*level
	running  map[*unit]bool
	stressed map[string]bool // the states that have multipliers

	absorbed float64 // the errors in the prices so far, over all states

	ups, downs []float64                    // by place, over all states
	premiums   map[market.Product][]float64 // what the contingencies pay a seller at each bus
	forfeits   listing                      // and what of that a unit's own outages take back
}

// A level is a buyer's blocks of one security.
type level struct {
	security, mw float64
	curve        curve
}

func (p *proof) checkSecure() {
	s := p.newSecureCheck()
	s.checkBase()
	s.checkEvents()
	awards := s.checkChoices()
	prices := s.listPrices()
	p.checkChosenReferences()
	p.checkEvidenceUsed()
	p.checkListedAwards(awards)
	p.checkListedPrices(p.result.Prices, prices)
	s.checkPriceComponents()
	p.checkHubPrices()
	p.checkProcurement()
	p.checkShadowPrices()
	p.checkSummary()
}

func (p *proof) newSecureCheck() *secureCheck {
	n := len(p.busNames)
	s := &secureCheck{
		flowCheck: p.newFlowCheck(), model: market.DC, places: identity(n), levels: map[*unit][]*level{}, running: map[*unit]bool{}, stressed: map[string]bool{},
		ups: make([]float64, n), downs: make([]float64, n), premiums: map[market.Product][]float64{market.Energy: make([]float64, n)}, forfeits: listing{},
	}
	p.take(Design, string(market.Contingency), "")
	s.model = p.takeModel(market.DCLosses, market.AC)
	s.sines = s.model == market.AC
	if s.model == market.DCLosses {
		s.readTangents()
	}
	for at := range p.evidence {
		if slices.Contains([]string{Ceiling, Floor, ForwardAfter, ReverseAfter}, at.kind) {
			s.stressed[at.name] = true
		}
	}
	first := map[string]int{}
	for _, r := range p.market.Regions {
		if _, seen := first[r.Region]; !seen {
			first[r.Region] = p.buses[r.Bus]
		}
		if p.market.Zonal {
			s.places[p.buses[r.Bus]] = first[r.Region]
		}
	}
	s.readBids()
	return s
}

// readTangents reads the flows about which losses are linearised. They are those of the same interval cleared
// without losses, which only solving it could confirm. Here they are held to the branches' limits.
func (s *secureCheck) readTangents() {
	for k := range s.market.Branches {
		name := s.market.Branches[k].Name
		mw := s.take(Tangent, name, "")
		s.checkLimit("by the flow that linearises its loss, the limit of", name, math.Abs(mw), s.limitsMW[k], 0)
		s.tangents = append(s.tangents, mw)
	}
}

func (s *secureCheck) sink(u *unit) int {
	if u.Kind == market.Transaction {
		return s.buses[u.SinkBus]
	}
	return s.buses[u.Bus]
}

func (s *secureCheck) readBids() {
	for i := range s.now.Bids {
		b, u := &s.now.Bids[i], s.unit(s.now.Bids[i].Resource)
		if s.premiums[b.Product] == nil {
			s.premiums[b.Product] = make([]float64, len(s.places))
		}
		if b.Product != market.Energy || u.Kind.Sells() {
			continue
		}
		security := number.FloatOr(b.Security, 1)
		at := slices.IndexFunc(s.levels[u], func(l *level) bool { return l.security == security })
		if at < 0 {
			at, s.levels[u] = len(s.levels[u]), append(s.levels[u], &level{security: security, mw: s.take(Served, u.Name, fmt.Sprint(security))})
		}
		s.levels[u][at].curve.add(b.MW, b.Price, -1)
	}
	for i := range s.units {
		if u := &s.units[i]; u.offer(market.Energy) != nil && u.Kind.Sells() {
			s.running[u] = true
		} else if u.offer(market.Energy) != nil && u.Generator != "" {
			s.running[s.unit(u.Generator)] = true
		}
	}
}

// checkBase checks the network before any contingency, and the prices and loss factors there.
func (s *secureCheck) checkBase() {
	n := len(s.busNames)
	w := s.newWires("", identity(n), slices.Clone(s.susceptances), func(u *unit) bool { return u.offer(market.Energy) != nil })
	s.circuit = w.circuit
	defer func() { s.circuit = nil }() // with losses it is not the one that a later result would expect
	injections, load := s.injections()
	w.carry(injections)
	w.trace("", identity(n), injections)
	s.flows = w.flows
	s.checkBranches()
	s.checkConstraints()

	s.gathered, s.prices, s.losses = make([]float64, n), make([]float64, n), make([]float64, n)
	delivered := make([]float64, n)
	for bus, name := range s.busNames {
		s.gathered[s.places[bus]], s.lossesMW = s.gathered[s.places[bus]]+injections[bus], s.lossesMW+injections[bus]
		s.prices[bus], delivered[bus] = s.take(Price, name, Active), 1-s.take(LossFactor, name, Active)
	}
	w.checkStill("the price", s.prices, s.tolls)
	s.references = s.meanAtReference(s.prices, load)
	lossless := make([]float64, n) // the prices that there would be with no congestion
	for bus, mean := range s.meanAtReference(delivered, load) {
		lossless[bus] = max(1, math.Abs(s.references[bus])) * delivered[bus]
		s.losses[bus] = s.references[bus] * (delivered[bus]/mean - 1)
		if bus == s.circuit.root[bus] && !(math.Abs(mean-1) <= 1e-9 && math.Abs(s.take(Reference, s.busNames[bus], "")-s.references[bus]) <= s.tolerance.price()) {
			s.fail("the reference price or the loss factors%s are not those of its weights", s.onIsland(bus))
		}
	}
	w.checkStill("the loss component", lossless, make([]float64, len(s.tolls)))
}

// sellersPrice returns what a unit is paid at its own bus.
func (s *secureCheck) sellersPrice(u *unit, product market.Product) float64 {
	price := s.premiums[product][s.buses[u.Bus]] - s.forfeits[row{u.Name, product, ""}]
	if product == market.Energy {
		price += s.prices[s.buses[u.Bus]]
	}
	return price
}

// buyersPrice is eq 40.
func (s *secureCheck) buyersPrice(bus int, security float64) float64 {
	return s.prices[bus] + security*s.ups[s.places[bus]] - s.downs[s.places[bus]]
}

// checkChoices checks that at these prices nobody would rather have other awards, and lists the awards.
func (s *secureCheck) checkChoices() listing {
	awards, carried, sheds := listing{}, s.carriedMW(), s.checkSheds()
	for i := range s.units {
		u := &s.units[i]
		s.checkRange(u, u.energyMW+carried[u])
		s.checkRamp(u)
		for _, o := range u.offers {
			switch {
			case o.product != market.Energy:
				s.checkCurve(u.Name, string(o.product), o.curve, o.mw, s.reserveEarns(u, o.product)+s.sellersPrice(u, o.product)-sheds[u].priced-sheds[u].secured)
			case !u.Kind.Sells():
				s.checkLevels(u, sheds, awards)
				continue
			case u.costs != nil:
				s.checkCosts(u, s.sellersPrice(u, o.product)+s.limitsPay(u))
			default:
				s.checkCurve(u.Name, "energy", o.curve, o.mw, s.sellersPrice(u, o.product)+s.limitsPay(u))
			}
			awards[row{u.Name, o.product, ""}] = o.mw
		}
	}
	return awards
}

func (s *secureCheck) checkLevels(u *unit, sheds map[*unit]shed, awards listing) {
	total := 0.0
	for _, l := range s.levels[u] {
		earns := s.limitsPay(u) - s.buyersPrice(s.sink(u), l.security)
		if u.Kind == market.Transaction {
			earns += s.sellersPrice(u, market.Energy)
		}
		for _, end := range append(s.endsOf(u), u) {
			earns += sheds[end].priced + l.security*sheds[end].secured
		}
		s.checkCurve(u.Name, fmt.Sprint("energy at security ", l.security), l.curve, l.mw, earns)
		at := awardRow(u.Name, market.Energy, l.security)
		awards[at], total = l.mw, total+l.mw
	}
	if !(math.Abs(total-u.energyMW) <= s.tolerance.mw()) {
		s.fail("the energy of %s is not that of its security levels added up", u.Name)
	}
}

// A shed is the two bounds on a buyer's reserves: their MW, or their multipliers.
type shed struct{ priced, secured float64 }

func (s *secureCheck) checkSheds() map[*unit]shed {
	bounds, multipliers := map[*unit]shed{}, map[*unit]shed{}
	for i := range s.units {
		for _, end := range append(s.endsOf(&s.units[i]), &s.units[i]) {
			for _, l := range s.levels[&s.units[i]] {
				bounds[end] = shed{bounds[end].priced + l.mw - l.curve.firmMW, bounds[end].secured + l.security*l.mw}
			}
		}
	}
	for i := range s.units {
		if u := &s.units[i]; !u.Kind.Sells() {
			multipliers[u] = shed{s.take(Priced, u.Name, ""), s.take(Secured, u.Name, "")}
			s.checkLimit("the priced load of", u.Name, u.upwardMW, bounds[u].priced, multipliers[u].priced)
			s.checkLimit("the secured load of", u.Name, u.upwardMW, bounds[u].secured, multipliers[u].secured)
		}
	}
	return multipliers
}

// locations returns the buses that must have prices. With no network, those are any that are named.
func (s *secureCheck) locations() map[string]int {
	if s.buses != nil {
		return s.buses
	}
	named := map[string]int{}
	for _, u := range s.units {
		named[u.Bus], named[u.SinkBus] = 0, 0
	}
	for _, row := range s.result.Prices {
		if !strings.HasPrefix(row.Location, market.OwnLocation("")) && s.hubs[row.Location] == nil {
			named[row.Location] = 0
		}
	}
	delete(named, "")
	return named
}

func (s *secureCheck) listPrices() listing {
	prices := listing{}
	for name, bus := range s.locations() {
		for product, premiums := range s.premiums {
			prices[row{name, product, ""}] = premiums[bus]
		}
		prices[row{name, market.Energy, ""}] += s.prices[bus]
		prices[row{name, market.Energy, "0"}], prices[row{name, market.Energy, "1"}] = s.buyersPrice(bus, 0), s.buyersPrice(bus, 1)
	}
	for at := range s.forfeits {
		prices[row{market.OwnLocation(at.owner), at.product, ""}] = s.sellersPrice(s.unit(at.owner), at.product)
	}
	return prices
}

// checkPriceComponents checks eqs 58 and 59: every energy price at a bus has the same energy and loss components.
func (s *secureCheck) checkPriceComponents() {
	for i := range s.result.Prices {
		published := &s.result.Prices[i]
		if published.Product != market.Energy || s.isHubPrice(published) {
			continue
		}
		bus, known := s.buses[published.Location]
		if u := s.unit(strings.TrimPrefix(published.Location, market.OwnLocation(""))); !known && u != nil {
			bus = s.buses[u.Bus]
		}
		s.checkComponents(published, bus)
	}
}
