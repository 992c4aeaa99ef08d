package contingency

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/shopspring/decimal"
	"gonum.org/v1/gonum/floats"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// redispatchAndPublish first finds each case's redispatch from the final awards, for the certificate.
func (p *scopf) redispatchAndPublish(
	ctx context.Context, solution *simplex.Solution, lossEvidence []market.Evidence,
) (market.Result, error) {
	subproblems := p.subproblemsAt(solution.X)
	for _, c := range p.cases {
		broken, err := subproblems.solveSubproblem(ctx, c)
		if broken != nil {
			err = fmt.Errorf("the contingency %s is still %g MW short", c.Name, broken.ShortMW)
		}
		if err != nil {
			return market.Result{}, fmt.Errorf("clearing %s: %w", p.Interval, err)
		}
	}
	return p.publish(solution, lossEvidence), nil
}

// A publisher makes the result of the contingency design.
type publisher struct {
	*model.Publisher
	p     *scopf
	x     []float64
	duals []*caseDuals // of the cases that bind
}

// publish makes a result. lossEvidence tells the certificate which model of losses was used.
func (p *scopf) publish(solution *simplex.Solution, lossEvidence []market.Evidence) market.Result {
	pub := &publisher{
		Publisher: model.NewPublisher(p.Problem, len(p.Topology.Islands), solution),
		p:         p,
		x:         solution.X,
		duals:     p.dualsByCase(solution),
	}
	pub.AddToCertificate(certificate.Design, string(market.Contingency), "", 1)
	for _, e := range lossEvidence {
		pub.AddToCertificate(e.Kind, e.Name, e.Detail, e.Value)
	}
	for _, c := range p.cases {
		for _, change := range c.redispatch {
			pub.AddToCertificate(certificate.Redispatch, c.Name, p.NodeName(change.Index), change.Value)
		}
	}
	for _, duals := range pub.duals {
		pub.addCaseDuals(duals)
	}
	shadowPrices := model.ShadowPrices(solution)
	pub.AddShadowPrices(shadowPrices, p.LimitsMW)
	pub.addPrices(shadowPrices)
	pub.AddAwards()
	pub.splitAwardsBySecurity()
	pub.AddSummary(floats.Sum(p.Injections(solution.X)) + p.ShuntDemandMW())
	return pub.Sorted()
}

// caseDuals are the multipliers that a case's own rows would have, if they were all in the problem.
type caseDuals struct {
	*contingencyCase
	ceilingDuals, floorDuals []float64      // by zone; μ₄ and μ₃ in the paper
	limitDuals               []sparse.Entry // by place among the flow limits
}

// dualsByCase recovers the cases' multipliers from those of their cuts. A cut is a weighted
// sum of a case's rows, so each row gets Σ the cut's multiplier × the row's weight in the cut.
func (p *scopf) dualsByCase(solution *simplex.Solution) []*caseDuals {
	var all []*caseDuals
	byCase := map[*contingencyCase]*caseDuals{}
	for i, dual := range solution.Y {
		kind, k := model.ParseKey(solution.Rows[i].Key)
		if kind != model.CutRow || dual <= 0 {
			continue
		}
		c := p.cuts[k]
		duals := byCase[c.from]
		if duals == nil {
			duals = &caseDuals{
				contingencyCase: c.from,
				ceilingDuals:    make([]float64, p.Nodes),
				floorDuals:      make([]float64, p.Nodes),
			}
			byCase[c.from] = duals
			all = append(all, duals)
		}
		floats.AddScaled(duals.ceilingDuals, dual, c.CeilingDuals)
		floats.AddScaled(duals.floorDuals, dual, c.FloorDuals)
		for _, limit := range c.LimitDuals {
			duals.limitDuals = append(duals.limitDuals, sparse.Entry{Index: limit.Index, Value: dual * limit.Value})
		}
	}
	return all
}

// addCaseDuals records a case's multipliers in the certificate, and publishes its limits' as shadow prices.
func (pub *publisher) addCaseDuals(c *caseDuals) {
	p := pub.p
	for zone := range p.Nodes {
		pub.AddToCertificate(certificate.Ceiling, c.Name, p.NodeName(zone), c.ceilingDuals[zone])
		pub.AddToCertificate(certificate.Floor, c.Name, p.NodeName(zone), c.floorDuals[zone])
	}
	for _, dual := range sparse.Merge(c.limitDuals) {
		limit := p.Limit(FlowLimitID(dual.Index))
		kind := certificate.ForwardAfter
		if limit.IsReverse() {
			kind = certificate.ReverseAfter
		}
		pub.AddToCertificate(kind, c.Name, limit.Name, dual.Value)
		pub.AddShadowPrice(limit.Name, c.Name, limit.IsReverse(), p.flowLimitsMW[dual.Index], dual.Value)
	}
}

// splitAwardsBySecurity gives each buyer an energy award for each security that it bid, as each has its own price.
func (pub *publisher) splitAwardsBySecurity() {
	p := pub.p
	var awards []market.Award
	for _, a := range pub.Result.Awards {
		i := p.ResourceNames.Number[a.Resource]
		if a.Product == market.Energy && !p.Resources[i].Kind.Sells() && !p.Energy(i).IsEmpty() {
			awards = append(awards, pub.splitAward(a, p.Energy(i))...)
		} else {
			awards = append(awards, a)
		}
	}
	pub.Result.Awards = awards
}

func (pub *publisher) splitAward(whole market.Award, blocks model.ColumnRange) []market.Award {
	servedMW := map[float64]float64{}
	asBid := map[float64]decimal.NullDecimal{} // a blank and 1 are one security; the award has it as it was written
	for j := blocks.First; j < blocks.End; j++ {
		security := pub.p.security(j)
		servedMW[security] += pub.x[j]
		asBid[security] = cmp.Or(asBid[security], pub.p.Conditions.Bids[j].Security)
	}
	var parts []market.Award
	for _, security := range slices.Sorted(maps.Keys(servedMW)) {
		pub.AddToCertificate(certificate.Served, whole.Resource, fmt.Sprint(security), servedMW[security])
		part := whole
		part.Security = asBid[security]
		part.MW = number.Publish(servedMW[security])
		parts = append(parts, part)
	}
	slices.SortFunc(parts, func(a, b market.Award) int { return model.CompareSecurity(a.Security, b.Security) })
	return parts
}
