package model

import (
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/powerflow/dc"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// A Topology is the DC network with one set of branches in service, factorised.
// Intervals share it until a branch goes out or comes back.
type Topology struct {
	*dc.Network
	Out []bool // by branch

	index    *Index
	limitsMW []float64             // by LimitID, before ratings
	ptdfRows map[LimitID][]float64 // those computed so far
}

// Outages tells which branches are out of service under some ratings.
func (ix *Index) Outages(ratings []market.Rating) []bool {
	out := make([]bool, len(ix.BranchLimitsMW))
	for i := range ix.Market.Branches {
		if b := &ix.Market.Branches[i]; b.Out {
			out[ix.Branches.Number[b.Name]] = true
		}
	}
	for _, r := range ratings {
		if r.Status != "" {
			out[ix.Branches.Number[r.Branch]] = r.Status == market.OutOfService
		}
	}
	return out
}

// TopologyUnder returns the topology under some ratings. That is last, if it is not nil and has the same branches out.
func (ix *Index) TopologyUnder(ratings []market.Rating, last *Topology) (*Topology, error) {
	out := ix.Outages(ratings)
	if last != nil && slices.Equal(out, last.Out) {
		return last, nil
	}
	return ix.newTopology(out)
}

func (ix *Index) newTopology(out []bool) (*Topology, error) {
	branches := make([]dc.Branch, len(out))
	limitsMW := make([]float64, ix.ConstraintLimit(0))
	perDegree := ix.Market.BaseMVA * math.Pi / 180 // package dc has angles in radians × the MVA base
	for _, b := range ix.Market.Branches {
		k := ix.Branches.Number[b.Name]
		branches[k] = dc.Branch{From: ix.Node(b.From), To: ix.Node(b.To), Shift: b.ShiftDeg * perDegree}
		bySide := limitsMW[BranchLimit(k, Forward):]
		if out[k] {
			bySide[AngleForward] = math.Inf(1)
			bySide[AngleReverse] = math.Inf(1)
			continue
		}
		branches[k].Susceptance = 1 / (b.X * b.Tap)
		flowAtMinAngle := branches[k].Susceptance * (b.MinAngleDeg - b.ShiftDeg) * perDegree
		flowAtMaxAngle := branches[k].Susceptance * (b.MaxAngleDeg - b.ShiftDeg) * perDegree
		bySide[Forward] = ix.BranchLimitsMW[k]
		bySide[Reverse] = ix.BranchLimitsMW[k]
		bySide[AngleForward] = max(flowAtMinAngle, flowAtMaxAngle) // a negative reactance swaps them
		bySide[AngleReverse] = -min(flowAtMinAngle, flowAtMaxAngle)
	}
	for _, c := range ix.Constraints {
		limitsMW = append(limitsMW, c.MW)
	}
	network, err := dc.New(ix.Nodes, branches)
	if err != nil {
		return nil, err
	}
	return &Topology{Network: network, Out: out, index: ix, limitsMW: limitsMW, ptdfRows: map[LimitID][]float64{}}, nil
}

// LimitsMW returns the bound of every limit under some ratings, by LimitID. One that does not apply is infinite.
func (t *Topology) LimitsMW(ratings []market.Rating) []float64 {
	limitsMW := slices.Clone(t.limitsMW)
	setFlowLimits := func(branch int, mw float64) {
		limitsMW[BranchLimit(branch, Forward)] = mw
		limitsMW[BranchLimit(branch, Reverse)] = mw
	}
	for _, r := range ratings {
		if r.LimitMW.Valid {
			setFlowLimits(t.index.Branches.Number[r.Branch], number.Float(r.LimitMW.Decimal))
		}
	}
	// A branch that is out has no flow to limit, and as an intertie it carries no reserves.
	for branch, out := range t.Out {
		if !out {
			continue
		}
		setFlowLimits(branch, math.Inf(1))
		if id := BranchLimit(branch, Forward); t.index.IsIntertie(id) {
			limitsMW[id] = 0
		}
	}
	return limitsMW
}

// maxCachedPTDFs bounds the memory that a topology's PTDF rows take.
const maxCachedPTDFs = 10 << 20

// ptdfRow returns the PTDF at each site of a limit on some branches' flows, or nil if all are zero.
func (t *Topology) ptdfRow(id LimitID, branches []sparse.Entry) []float64 {
	if row, cached := t.ptdfRows[id]; cached || len(branches) == 0 {
		return row
	}
	sites := t.index.Sites
	if len(t.ptdfRows)*len(sites) > maxCachedPTDFs {
		clear(t.ptdfRows)
	}
	ptdf := t.PTDF(branches)
	var row []float64
	for site, node := range sites {
		if math.Abs(ptdf[node]) > dc.Negligible {
			if row == nil {
				row = make([]float64, len(sites))
			}
			row[site] = ptdf[node]
		}
	}
	t.ptdfRows[id] = row
	return row
}

// LossFactors returns the rise in losses, at some flows, for a MW injected at each node i and withdrawn
// at the price reference. Branch k loses r·f², so (Pham et al. 2017, eqs 24 and 42), in per unit:
//
//	LF[i] = Σk 2·r[k]·f[k]·PTDF[k,i]
func (t *Topology) LossFactors(flows, referenceShares []float64) []float64 {
	m := t.index.Market
	var marginalLosses []sparse.Entry
	for _, b := range m.Branches {
		k := t.index.Branches.Number[b.Name]
		marginalLosses = append(marginalLosses, sparse.Entry{Index: k, Value: 2 * b.R * flows[k] / m.BaseMVA})
	}
	return t.DistributeSlack(t.PTDF(marginalLosses), referenceShares)
}
