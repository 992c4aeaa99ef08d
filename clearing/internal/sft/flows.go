package sft

import (
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// A right is an FTR as a transaction: MW injected at its source's nodes, and negative MW at its sink's.
type right struct {
	market.FTR
	source, sink []sparse.Entry
}

// locateRights puts each FTR's MW at nodes. Those at a hub are shared among its buses by weight.
func locateRights(ix *model.Index, ftrs []market.FTR) []right {
	hubs := map[string][]sparse.Entry{}
	for _, h := range ix.Market.Hubs {
		hubs[h.Hub] = append(hubs[h.Hub], sparse.Entry{Index: ix.Node(h.Bus), Value: number.Float(h.Weight)})
	}
	atNodes := func(location string, mw float64) []sparse.Entry {
		nodes := slices.Clone(hubs[location])
		if nodes == nil {
			return []sparse.Entry{{Index: ix.Node(location), Value: mw}}
		}
		totalWeight := 0.0
		for _, e := range nodes {
			totalWeight += e.Value
		}
		for k := range nodes {
			nodes[k].Value *= mw / totalWeight
		}
		return nodes
	}
	var rights []right
	for _, f := range ftrs {
		mw := number.Float(f.MW)
		rights = append(rights, right{FTR: f, source: atNodes(f.Source, mw), sink: atNodes(f.Sink, -mw)})
	}
	return rights
}

// ftrFlows are the rights on one network. After a contingency, each is cut to its security.
//
// Obligations are added up, so that one's counterflow makes room for another. An
// option need not be exercised, so it counts on a limit only if it adds to the flow there.
type ftrFlows struct {
	isPostContingency bool
	byRight           [][]sparse.Entry // each right's injections, by zone

	// The obligations' injections by zone, and the range within which they may be redispatched instead.
	injections       []float64
	floors, ceilings []float64
	canRedispatch    bool // some obligation has a security below 1

	// By branch: each option's flow, and the sums of those that go each way.
	optionFlows                    [][]float64
	optionsForward, optionsReverse []float64
}

func (t *feasibilityTest) newFTRFlows(network *dc.Network, zoneOf []int, isPostContingency bool) *ftrFlows {
	branches := len(t.BranchLimitsMW)
	f := &ftrFlows{
		isPostContingency: isPostContingency,
		injections:        make([]float64, t.Nodes),
		floors:            make([]float64, t.Nodes),
		ceilings:          make([]float64, t.Nodes),
		optionFlows:       make([][]float64, branches),
		optionsForward:    make([]float64, branches),
		optionsReverse:    make([]float64, branches),
	}
	idleFlows := network.Flows(make([]float64, t.Nodes))
	for _, r := range t.rights {
		security := 1.0
		if isPostContingency {
			security = number.FloatOr(r.Security, 1)
		}
		var secured []sparse.Entry
		for _, e := range slices.Concat(r.source, r.sink) {
			secured = append(secured, sparse.Entry{Index: zoneOf[e.Index], Value: security * e.Value})
		}
		f.byRight = append(f.byRight, secured)
		if r.Option {
			f.addOption(network, secured, idleFlows)
		} else {
			f.addObligation(r, zoneOf, security)
		}
	}
	return f
}

// addObligation adds an obligation's secured MW, and its range (Sarkar eqs 12 and 15, with no minimum
// outputs). Its source may inject from nothing to all its MW, and its sink take from the secured MW to all.
func (f *ftrFlows) addObligation(r right, zoneOf []int, security float64) {
	add := func(e sparse.Entry, leastMW float64) {
		zone := zoneOf[e.Index]
		f.injections[zone] += security * e.Value
		f.floors[zone] += min(leastMW, e.Value)
		f.ceilings[zone] += max(leastMW, e.Value)
	}
	for _, e := range r.source {
		add(e, 0)
	}
	for _, e := range r.sink {
		add(e, security*e.Value)
	}
	if security < 1 {
		f.canRedispatch = true
	}
}

// addOption adds the flows that an option causes, beyond the idle flows of the phase shifters.
func (f *ftrFlows) addOption(network *dc.Network, ends []sparse.Entry, idleFlows []float64) {
	injections := make([]float64, len(f.injections))
	for _, e := range ends {
		injections[e.Index] += e.Value
	}
	for k, mw := range network.Flows(injections) {
		mw -= idleFlows[k]
		f.optionFlows[k] = append(f.optionFlows[k], mw)
		f.optionsForward[k] += max(mw, 0)
		f.optionsReverse[k] += max(-mw, 0)
	}
}

// optionsMW returns what the options put on a weighted sum of flows: Σ over options of max(0, its part).
// Most limits are far from binding, so if a quick upper bound is within roomMW, it returns that instead.
func (f *ftrFlows) optionsMW(weights []sparse.Entry, roomMW float64) float64 {
	upperBound := 0.0
	for _, w := range weights {
		upperBound += max(w.Value*f.optionsForward[w.Index], -w.Value*f.optionsReverse[w.Index])
	}
	if upperBound <= max(roomMW, 0) {
		return upperBound
	}
	mw := 0.0
	for option := range f.optionFlows[0] {
		part := 0.0
		for _, w := range weights {
			part += w.Value * f.optionFlows[w.Index][option]
		}
		mw += max(part, 0)
	}
	return mw
}
