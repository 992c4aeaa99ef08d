// Package contingency clears the contingency design: a security-constrained optimal power flow (SCOPF)
// with corrective redispatch. It has no reserve requirements. It buys energy, and just enough reserves
// for the network to survive each listed contingency, and each load pays for the security that it asks for.
//
// Start at [Clear], and at newSCOPF, which is the problem statement. What must hold after a
// contingency is in cases.go, the Benders decomposition that enforces it in cuts.go, and the prices in prices.go.
//
// After a contingency, power balances by zone. A zone is one node or, if post_contingency is zonal, one region.
// A case is one post-contingency state: the contingency "every branch" has a case for each branch lost.
//
// "Sarkar" is Sarkar and Khaparde (2013).
package contingency

import (
	"context"
	"fmt"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/market"
)

// Clear clears an interval under the contingency design, on the market's network model.
func Clear(ctx context.Context, w *model.Workspace, iv market.Interval, now market.Conditions) (market.Result, error) {
	p, err := newSCOPF(w, iv, now, lossless)
	if err != nil {
		return market.Result{}, err
	}
	if p.UsesAC() {
		return p.clearAC(ctx)
	}
	solution, err := p.solve(ctx)
	if err != nil {
		return market.Result{}, err
	}
	if p.HasLosses() {
		return clearWithLosses(ctx, w, iv, now, p.Flows(solution.X))
	}
	return p.redispatchAndPublish(ctx, solution, nil)
}

// clearWithLosses clears with the losses of every case linearised about the same flows.
func clearWithLosses(
	ctx context.Context, w *model.Workspace, iv market.Interval, now market.Conditions, flows []float64,
) (market.Result, error) {
	p, err := newSCOPF(w, iv, now, lossesAbout(w.Index, flows))
	if err != nil {
		return market.Result{}, err
	}
	solution, err := p.solve(ctx)
	if err != nil {
		return market.Result{}, err
	}
	evidence := []market.Evidence{{Kind: certificate.Model, Name: string(market.DCLosses), Value: 1}}
	for k, mw := range flows {
		evidence = append(evidence, market.Evidence{Kind: certificate.Tangent, Name: w.Branches.List[k], Value: mw})
	}
	return p.redispatchAndPublish(ctx, solution, evidence)
}

// A scopf is one interval's security-constrained problem. Only the base case is in its LP. Each
// contingency case is a subproblem, which adds a row (a Benders cut) when the awards cannot survive it.
type scopf struct {
	*model.Network

	base            liveNetwork // before any contingency
	deliveryFactors []float64   // by node, in the base case

	minimumsMW   []float64 // by resource: its lowest output after a contingency
	zoneOf       []int     // by node: see [Zones]
	flowLimitsMW []float64 // those that hold after a contingency: see [FlowLimits]
	cases        []*contingencyCase
	cuts         []cut // by the subject of their rows
}

// newSCOPF states the problem:
//
//	minimise    the cost of the energy and reserves taken − the value of the bids served
//	subject to  each resource's own limits, as in the co-optimised market
//	            a buyer's reserves being demand that it can give up
//	            the base case's power balance and network limits
//	            in each contingency case, some redispatch within the awards that meets the branch limits
func newSCOPF(w *model.Workspace, iv market.Interval, now market.Conditions, losses lossModel) (*scopf, error) {
	net, err := w.BuildProblem(iv, now)
	if err != nil {
		return nil, err
	}
	p := &scopf{Network: net, zoneOf: Zones(net.Index), flowLimitsMW: FlowLimits(net.Index, net.LimitsMW)}
	p.setPostContingencyMinimums()
	p.addDemandResponseLimits()
	if err := p.addBaseCase(losses); err != nil {
		return nil, err
	}
	if err := p.addContingencyCases(losses); err != nil {
		return nil, err
	}
	return p, nil
}

// security returns ρ for a block of demand: the share of it that must still be served after a contingency.
func (p *scopf) security(column int) float64 {
	return number.FloatOr(p.Conditions.Bids[column].Security, 1)
}

// setPostContingencyMinimums finds how far each seller can be turned down after a
// contingency: to its floor_mw, or else its min_mw. One with no energy to produce is off.
func (p *scopf) setPostContingencyMinimums() {
	p.minimumsMW = make([]float64, len(p.Resources))
	for i := range p.Resources {
		unit := p.supplier(i)
		r := &p.Resources[unit]
		if r.Kind.Sells() && !p.Energy(i).IsEmpty() {
			minMW, maxMW := p.Commitment.Range(r)
			p.minimumsMW[unit] = min(number.FloatOr(r.FloorMW, minMW), maxMW)
		}
	}
}

// supplier returns the unit whose outage takes a resource's energy with it: a transaction's generator, or else itself.
func (p *scopf) supplier(resource int) int {
	if name := p.Resources[resource].Generator; name != "" {
		return p.ResourceNames.Number[name]
	}
	return resource
}

// addDemandResponseLimits limits the reserves that each buyer sells. Over its
// own blocks of energy, and those of the transactions that name it:
//
//	reserves ≤ Σ the priced blocks cleared    as a self-schedule cannot be interrupted
//	reserves ≤ Σ ρ × each block cleared       as the rest is given up already
func (p *scopf) addDemandResponseLimits() {
	for i, r := range p.Resources {
		var priced, secured model.LinearExpr
		for _, bid := range p.Bids[i] {
			if bid.Product != market.Energy && !r.Kind.Sells() {
				priced.AddColumns(bid.ColumnRange, 1)
				secured.AddColumns(bid.ColumnRange, 1)
			}
		}
		if priced.Terms == nil {
			continue
		}
		for _, buyer := range append([]int{i}, r.Transactions...) {
			blocks := p.Energy(buyer)
			for j := blocks.First; j < blocks.End; j++ {
				secured.AddColumn(j, -p.security(j))
				if p.Conditions.Bids[j].Price.Valid {
					priced.AddColumn(j, -1)
				}
			}
		}
		p.AddResourceRow(model.AtMost(model.PricedRow.Key(i), priced.Terms, 0))
		p.AddResourceRow(model.AtMost(model.SecuredRow.Key(i), secured.Terms, 0))
	}
}

// addBaseCase gives the network before any contingency its losses.
func (p *scopf) addBaseCase(losses lossModel) error {
	p.base = p.energise(p.Topology.Branches(), Nodal(p.Nodes), noContingency)
	return p.setBaseLosses(losses)
}

func (p *scopf) setBaseLosses(losses lossModel) error {
	deliveryFactors, err := p.SetBranches(losses(p.base))
	if err != nil {
		return fmt.Errorf("clearing %s with losses: %w", p.Interval, err)
	}
	p.deliveryFactors = deliveryFactors
	return nil
}
