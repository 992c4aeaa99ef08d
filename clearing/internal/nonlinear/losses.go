package nonlinear

import (
	"math"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// fictitiousDemand is the fictitious nodal demand that stands for losses on the DC network (Pham eqs 22 and 23).
type fictitiousDemand struct {
	lossesMW        []float64 // by island
	demandMW        []float64 // by node: its share of those
	referenceShares []float64 // by node: its share of the price reference
}

// spreadLosses shares each island's losses among its nodes, by the load that the awards x clear.
func spreadLosses(net *model.Network, x, lossesMW []float64) fictitiousDemand {
	weights := net.WeightsAt(x)
	f := fictitiousDemand{
		lossesMW:        lossesMW,
		demandMW:        weights.LossShares(net.Topology.Islands),
		referenceShares: weights.ReferenceShares(net.Topology.Islands),
	}
	for node, island := range net.Topology.IslandOf {
		f.demandMW[node] *= lossesMW[island]
	}
	return f
}

// A linearisation is the DC network with its losses linearised about some awards.
// Its loss factors and PTDFs are for a MW that is withdrawn at the price reference.
type linearisation struct {
	fictitiousDemand
	net         *model.Network
	flows       []float64
	lossFactors []float64 // by node
}

// linearise finds the flows and the loss factors at the awards x. These
// must balance, so that what an island injects in all is its losses.
func linearise(net *model.Network, x []float64) *linearisation {
	injections := net.Injections(x)
	lossesMW := make([]float64, len(net.Topology.Islands))
	if net.HasLosses() {
		for k, island := range net.Topology.Islands {
			lossesMW[k] = model.SumAt(island, injections)
		}
	}
	l := &linearisation{fictitiousDemand: spreadLosses(net, x, lossesMW), net: net}
	for node, mw := range l.demandMW {
		injections[node] -= mw
	}
	l.flows = net.Topology.Flows(injections)
	l.lossFactors = make([]float64, net.Nodes)
	if net.HasLosses() && !net.Market.FixedLosses {
		l.lossFactors = net.Topology.LossFactors(l.flows, l.referenceShares)
	}
	return l
}

// bindingRows restates, in terms of the injections, the balances and the limits that an optimum is at.
// They are for [Solution.leastMultipliers], so their bounds are left at zero.
func (l *linearisation) bindingRows(optimum *Solution) []simplex.Row {
	rows := l.balanceRows(optimum)
	for i, mw := range l.net.Loading(optimum.X, l.flows) {
		if optimum.duals[model.LimitRow.Key(i)] != 0 || mw >= l.net.LimitsMW[i]-bindingMW {
			rows = append(rows, l.limitRow(model.LimitID(i)))
		}
	}
	return rows
}

// balanceRows returns each island's balance, Σi (1 − LF[i])·P[i]. It gives the
// optimum their multipliers: the mean of the nodes' own, by their shares of the reference.
func (l *linearisation) balanceRows(optimum *Solution) []simplex.Row {
	topology := l.net.Topology
	for node, island := range topology.IslandOf {
		optimum.duals[model.BalanceRow.Key(island)] += l.referenceShares[node] * optimum.duals[NodeRow.Key(node)]
	}
	delivered := make([]model.LinearExpr, len(topology.Islands))
	for node, terms := range l.net.InjectionTerms {
		delivered[topology.IslandOf[node]].Add(model.LinearExpr{Terms: terms}, 1-l.lossFactors[node])
	}
	rows := make([]simplex.Row, len(delivered))
	for island, sum := range delivered {
		rows[island] = model.Exactly(model.BalanceRow.Key(island), sparse.Merge(sum.Terms), 0)
	}
	return rows
}

func (l *linearisation) limitRow(id model.LimitID) simplex.Row {
	topology := l.net.Topology
	ptdf := topology.DistributeSlack(topology.PTDF(l.net.Limit(id).Branches), l.referenceShares)
	row := model.AtMost(model.LimitRow.Key(int(id)), l.net.NonFlowTerms(id), 0)
	row.Weights = make([]float64, len(l.net.Sites))
	for site, node := range l.net.Sites {
		if math.Abs(ptdf[node]) > dc.Negligible {
			row.Weights[site] = ptdf[node]
		}
	}
	return row
}

// lmps computes the LMP at each node i (Pham eq 41):
//
//	LMP[i] = λ·(1 − LF[i]) − Σk μ[k]·PTDF[k,i]
//
// λ is the reference price, LF the loss factor and μ ≥ 0 the shadow price
// of limit k. The paper adds the last term, which needs μ ≤ 0.
func (l *linearisation) lmps(referencePrices []float64, shadowPrices []sparse.Entry) []float64 {
	topology := l.net.Topology
	congestionAlone := l.net.LMPs(make([]float64, len(referencePrices)), shadowPrices)
	lmps := topology.DistributeSlack(congestionAlone, l.referenceShares)
	for node, island := range topology.IslandOf {
		lmps[node] += referencePrices[island] * (1 - l.lossFactors[node])
	}
	return lmps
}

func (l *linearisation) publish(s *simplex.Solution) market.Result {
	net := l.net
	pub := model.NewPublisher(net.Problem, len(net.Topology.Islands), s)
	if net.HasLosses() {
		pub.AddToCertificate(certificate.Model, string(market.DCLosses), "", 1)
	}
	shadowPrices := model.ShadowPrices(s)
	pub.Result.Prices = pub.SplitLMPs(net.Topology.Network, l.lmps(pub.BalanceDuals, shadowPrices), l.lossFactors)
	pub.AddShadowPrices(shadowPrices, net.LimitsMW)

	lossesMW := net.ShuntDemandMW()
	for _, mw := range l.demandMW {
		lossesMW += mw
	}
	return pub.Finish(lossesMW)
}
