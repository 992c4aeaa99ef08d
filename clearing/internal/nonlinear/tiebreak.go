package nonlinear

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// Where awards or multipliers are not unique, an interior-point method ends in the middle of their
// range. The small linear programmes here move from there to the ones that the market's rules choose.
// They are stated in changes from the optimum, so that no round-off in it can make them infeasible.

// bindingMW is how near a bound a value counts as on it.
const bindingMW = 1e-7

// breakTie solves one of those programmes. Its error is not wrapped: if it is infeasible, the market is not.
func breakTie(ctx context.Context, purpose string, lp *simplex.Problem) (*simplex.Solution, error) {
	solution, err := new(simplex.Solver).Unique(ctx, lp)
	if err != nil {
		return nil, fmt.Errorf("%s: %v", purpose, err) //nolint:errorlint // see above
	}
	return solution, nil
}

// tiedColumns tells which of the market's columns could move at no cost.
func (s *Solution) tiedColumns() []bool {
	p := s.nlp.problem
	isTied := make([]bool, len(p.LP.Columns))
	for j, c := range p.LP.Columns {
		isTied[j] = s.reducedCosts[j] == 0 && c.Lower < c.Upper
	}
	for _, c := range p.NonlinearCosts {
		isTied[c.Column] = false
	}
	return isTied
}

// shareTiedBlocks lets blocks that tie share pro rata, as far as that changes no flow.
func (s *Solution) shareTiedBlocks(ctx context.Context) error {
	sharing := newSharingLP(s)
	sharing.keepNetwork()
	sharing.keepLossShares()
	for _, r := range s.nlp.problem.NonNetworkRows() {
		value := sparse.Dot(r.Terms, s.X)
		sharing.limitChange(r.Key, r.Terms, r.Lower-value, r.Upper-value)
	}
	changes, err := breakTie(ctx, "sharing among equal blocks", &sharing.lp)
	if err != nil {
		return err
	}
	for j, column := range sharing.columnOf {
		s.X[j] += changes.X[column]
	}
	return nil
}

// A sharingLP has a column for the change in each tied block.
type sharingLP struct {
	optimum  *Solution
	lp       simplex.Problem
	columnOf map[int]int // by the market's column
}

func newSharingLP(s *Solution) *sharingLP {
	sharing := &sharingLP{optimum: s, columnOf: map[int]int{}}
	for j, isTied := range s.tiedColumns() {
		if !isTied {
			continue
		}
		c := &s.nlp.problem.LP.Columns[j]
		sharing.columnOf[j] = len(sharing.lp.Columns)
		sharing.lp.Columns = append(sharing.lp.Columns, simplex.Column{
			Key:    c.Key,
			Lower:  min(c.Lower-s.X[j], 0),
			Upper:  max(c.Upper-s.X[j], 0),
			Target: c.Target - s.X[j],
		})
	}
	return sharing
}

// limitChange keeps the change in a row between two bounds, or at zero if the row has a multiplier.
func (sharing *sharingLP) limitChange(key simplex.Key, terms []simplex.Term, lower, upper float64) {
	row := simplex.Row{Key: key, Rank: key}
	if sharing.optimum.duals[key] == 0 {
		row.Lower = min(lower, 0)
		row.Upper = max(upper, 0)
	}
	for _, t := range terms {
		if column, isTied := sharing.columnOf[t.Index]; isTied {
			row.Terms = append(row.Terms, simplex.Term{Index: column, Value: t.Value})
		}
	}
	row.Terms = sparse.Merge(row.Terms)
	if len(row.Terms) > 0 {
		sharing.lp.Rows = append(sharing.lp.Rows, row)
	}
}

// keepNetwork holds each node's injection as it is, and keeps the network's limits.
func (sharing *sharingLP) keepNetwork() {
	n := sharing.optimum.nlp
	for i, value := range n.Activity(sharing.optimum.Point) {
		switch kind, _ := model.ParseKey(n.Keys[i]); kind {
		case NodeRow, mvarRow:
			sharing.limitChange(n.Keys[i], n.Terms(i), 0, 0)
		case model.LimitRow, describedRow:
			sharing.limitChange(n.Keys[i], n.Terms(i), (n.Rows[i].Lower-value)*BaseMW, (n.Rows[i].Upper-value)*BaseMW)
		default:
		}
	}
}

// keepLossShares holds each node's load as it is, since load decides where losses are drawn.
func (sharing *sharingLP) keepLossShares() {
	p := sharing.optimum.nlp.problem
	if !p.HasLosses() {
		return
	}
	for site, injection := range p.LP.Sums {
		load := slices.DeleteFunc(slices.Clone(injection), func(t simplex.Term) bool { return t.Value > 0 })
		sharing.limitChange(LossRow.Key(site), load, 0, 0)
	}
}

// shareAcrossBuses lets blocks that tie share as far as a lossless network allows.
// With every other column fixed where it is, that is the market's own linear programme.
func (s *Solution) shareAcrossBuses(ctx context.Context) error {
	lp := s.nlp.problem.LP
	lp.Columns = slices.Clone(lp.Columns)
	tied := 0
	for j, isTied := range s.tiedColumns() {
		if isTied {
			tied++
			continue
		}
		lp.Columns[j].Lower = s.X[j]
		lp.Columns[j].Upper = s.X[j]
	}
	if tied < 2 {
		return nil
	}
	shared, err := breakTie(ctx, "sharing among equal blocks at different buses", &lp)
	if err != nil {
		return err
	}
	s.X = shared.X
	return nil
}

// leastMultipliers returns a solution with the optimum's awards, and the multipliers that the rows' ranks select.
// It may change those of the market's own rows, and of networkRows, which must all bind. Any others stay as they are.
//
// Its linear programme is over the directions in which the awards could move. Not moving is
// optimal there, and the multipliers that prove so are just those that support the awards.
func (s *Solution) leastMultipliers(ctx context.Context, networkRows []simplex.Row) (*simplex.Solution, error) {
	p := s.nlp.problem
	directions := simplex.Problem{Sums: p.LP.Sums, Rows: networkRows}
	for _, r := range p.NonNetworkRows() {
		value := sparse.Dot(r.Terms, s.X)
		if s.duals[r.Key] != 0 || min(value-r.Lower, r.Upper-value) <= bindingMW {
			directions.Rows = append(directions.Rows, r)
		}
	}
	for j, c := range p.LP.Columns {
		direction := simplex.Column{Key: c.Key, Cost: s.reducedCosts[j]}
		if s.X[j]-c.Lower > bindingMW {
			direction.Lower = -1
		}
		if c.Upper-s.X[j] > bindingMW {
			direction.Upper = 1
		}
		directions.Columns = append(directions.Columns, direction)
	}
	// Each cost is rebuilt as reduced cost + Σ multiplier × factor, so that the multipliers fit it to the last bit.
	for i := range directions.Rows {
		r := &directions.Rows[i]
		addToCosts(directions.Columns, s.duals[r.Key], r.Terms)
		for site, weight := range r.Weights {
			addToCosts(directions.Columns, s.duals[r.Key]*weight, directions.Sums[site])
		}
		r.Lower = zeroIfFinite(r.Lower)
		r.Upper = zeroIfFinite(r.Upper)
	}
	solution, err := breakTie(ctx, "choosing among equally good multipliers", &directions)
	if err != nil {
		return nil, err
	}
	solution.X = s.X
	return solution, nil
}

// addToCosts adds factor × each term to its column's cost.
func addToCosts(columns []simplex.Column, factor float64, terms []simplex.Term) {
	for _, t := range terms {
		columns[t.Index].Cost += factor * t.Value
	}
}

func zeroIfFinite(bound float64) float64 {
	if math.IsInf(bound, 0) {
		return bound
	}
	return 0
}
