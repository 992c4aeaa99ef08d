package clearing

import (
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/network"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// A limitID numbers the one-sided limits on the network: four for each branch,
// in the order of the sides, and then the constraints.
type limitID int

// A side is one of a branch's limits. Those on its angle are stated as flows too.
type side int

const (
	forward side = iota
	reverse
	angleForward
	angleReverse
	sides
)

func (s side) sign() float64 { return float64(1 - 2*(s%2)) }

func branchLimit(branch int, s side) limitID { return limitID(branch*int(sides) + int(s)) }

func (c *catalogue) constraintLimit(k int) limitID {
	return branchLimit(len(c.branchMW), 0) + limitID(k)
}

// limit returns what a limit bounds, as a constraint without its MW, and which side it is.
func (c *catalogue) limit(id limitID) (constraint, side) {
	if first := c.constraintLimit(0); id >= first {
		return c.constraints[id-first], forward
	}
	branch, s := int(id)/int(sides), side(id)%sides
	return constraint{name: c.branches.list[branch], branches: []sparse.Entry{{Index: branch, Value: s.sign()}}}, s
}

// A grid is the network with one set of branches in service. Intervals share it
// until a branch goes out or comes back.
type grid struct {
	*network.DC
	out      []bool
	limitsMW []float64 // by limitID, before ratings

	weights map[limitID][]float64 // the shift factors found so far, by site
}

// outages tells which branches are out of service under some ratings.
func (c *catalogue) outages(ratings []market.Rating) []bool {
	out := make([]bool, len(c.branchMW))
	for i := range c.market.Branches {
		if b := &c.market.Branches[i]; b.Out {
			out[c.branches.number[b.Name]] = true
		}
	}
	for _, r := range ratings {
		if r.Status != "" {
			out[c.branches.number[r.Branch]] = r.Status == market.OutOfService
		}
	}
	return out
}

// gridFor returns the grid under some ratings, which is last if that still serves.
func (c *catalogue) gridFor(ratings []market.Rating, last *grid) (*grid, error) {
	out := c.outages(ratings)
	if last != nil && slices.Equal(out, last.out) {
		return last, nil
	}
	return c.newGrid(out)
}

func (c *catalogue) newGrid(out []bool) (_ *grid, err error) {
	g := &grid{out: out, limitsMW: make([]float64, c.constraintLimit(0)), weights: map[limitID][]float64{}}
	branches, perDegree := make([]network.Branch, len(out)), c.market.BaseMVA*math.Pi/180
	for _, b := range c.market.Branches {
		k := c.branches.number[b.Name]
		branches[k] = network.Branch{From: c.node(b.From), To: c.node(b.To), Shift: b.ShiftDeg * perDegree}
		limits := g.limitsMW[branchLimit(k, 0):]
		limits[angleForward], limits[angleReverse] = math.Inf(1), math.Inf(1)
		if out[k] {
			continue
		}
		branches[k].Susceptance = 1 / (b.X * b.Tap)
		atMin := branches[k].Susceptance * (b.MinAngleDeg - b.ShiftDeg) * perDegree
		atMax := branches[k].Susceptance * (b.MaxAngleDeg - b.ShiftDeg) * perDegree
		limits[forward], limits[reverse] = c.branchMW[k], c.branchMW[k]
		limits[angleForward], limits[angleReverse] = max(atMin, atMax), -min(atMin, atMax)
	}
	for _, k := range c.constraints {
		g.limitsMW = append(g.limitsMW, k.limitMW)
	}
	g.DC, err = network.NewDC(c.nodes, branches)
	return g, err
}

const (
	dustFactor  = 1e-12    // a shift factor smaller than this is rounding
	keptFactors = 10 << 20 // the most shift factors that a grid remembers
)

// siteFactors returns the shift factors of a limit on some branches at each site, or nil if all are zero.
func (g *grid) siteFactors(id limitID, branches []sparse.Entry, sites []int) []float64 {
	if weights, ok := g.weights[id]; ok || len(branches) == 0 {
		return weights
	}
	if len(g.weights)*len(sites) > keptFactors {
		clear(g.weights)
	}
	factors := g.ShiftFactors(branches)
	var weights []float64
	for site, node := range sites {
		if math.Abs(factors[node]) > dustFactor {
			if weights == nil {
				weights = make([]float64, len(sites))
			}
			weights[site] = factors[node]
		}
	}
	g.weights[id] = weights
	return weights
}
