package nonlinear

import (
	"context"
	"errors"
	"math"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
)

// BaseMW is the MW that an NLP counts as 1 per unit, whatever the market's own base.
// It keeps values near 1, as the interior-point method needs.
const BaseMW = 100.0

const (
	degree = math.Pi / 180
	absent = -1 // in place of a row's, a column's or a bus's number
)

// The kinds of row that only an NLP has.
const (
	NodeRow      model.RowKind = 100 + iota // a node's balance of MW
	mvarRow                                 // a node's balance of Mvar
	LossRow                                 // an island's losses
	apparentRow                             // an MVA limit, by LimitID: forward is the From end, reverse the To end
	describedRow                            // any other, by place in NLP.descriptions
)

// An NLP is an interval's problem as a nonlinear programme, per unit, for the interior-point method.
//
// The market's columns come first, with the numbers that they have in the LP. A network model
// adds its own columns and rows, with every limit spelled out; Solve then adds the market's rows.
type NLP struct {
	ipm.Problem
	Keys []simplex.Key // by row

	problem      *model.Problem
	columnsMW    []simplex.Column // the market's columns, with the bounds that presolve has left them
	descriptions []string
	failureNote  func() string // if set, it gives words to add to the cause of a failure
}

// NewNLP returns the programme that has p's columns and costs, and no rows yet.
func NewNLP(p *model.Problem) *NLP {
	n := &NLP{problem: p}
	for _, c := range p.LP.Columns {
		n.AddColumn(ipm.Column{Cost: []float64{c.Cost * BaseMW}})
	}
	n.setBounds(p.LP.Columns)
	for _, c := range p.NonlinearCosts {
		column := &n.Columns[c.Column]
		scale := BaseMW
		for _, coefficient := range c.Coefficients {
			scale *= BaseMW
			column.Cost = append(column.Cost, coefficient*scale)
		}
	}
	return n
}

// setBounds bounds the market's columns, and starts each in the middle of its range, or of the first 10 units of that.
func (n *NLP) setBounds(columnsMW []simplex.Column) {
	n.columnsMW = columnsMW
	for j, c := range columnsMW {
		column := &n.Columns[j]
		column.Lower = c.Lower / BaseMW
		column.Upper = c.Upper / BaseMW
		column.Start = (column.Lower + min(column.Upper, column.Lower+10)) / 2
	}
}

// AddRowMW adds a row whose bounds are in MW, and returns its number.
func (n *NLP) AddRowMW(r simplex.Row) int {
	n.Keys = append(n.Keys, r.Key)
	row := n.AddRow(ipm.Row{Lower: r.Lower / BaseMW, Upper: r.Upper / BaseMW})
	n.AddTerms(row, r.Terms)
	return row
}

// AddDescribedRow is AddRowMW for a row that has no key. If the row is violated, the error names it by the description.
func (n *NLP) AddDescribedRow(description string, r simplex.Row) int {
	r.Key = describedRow.Key(len(n.descriptions))
	n.descriptions = append(n.descriptions, description)
	return n.AddRowMW(r)
}

// AddTerms adds terms to a row.
func (n *NLP) AddTerms(row int, terms []simplex.Term) {
	for _, t := range terms {
		n.AddTerm(row, t.Index, t.Value)
	}
}

// AddTerm adds factor × a column to a row.
func (n *NLP) AddTerm(row, column int, factor float64) {
	n.Rows[row].Terms = append(n.Rows[row].Terms, ipm.Term{Column: column, Factor: factor})
}

// Terms returns a copy of the linear terms of a row.
func (n *NLP) Terms(row int) []simplex.Term {
	terms := make([]simplex.Term, len(n.Rows[row].Terms))
	for k, t := range n.Rows[row].Terms {
		terms[k] = simplex.Term{Index: t.Column, Value: t.Factor}
	}
	return terms
}

// AddAngle adds a column for a bus's voltage angle. That of an island's reference bus is fixed at zero.
func (n *NLP) AddAngle(isReference bool) int {
	if isReference {
		return n.AddColumn(ipm.Column{})
	}
	return n.addFreeColumn()
}

func (n *NLP) addFreeColumn() int {
	return n.AddColumn(ipm.Column{Lower: math.Inf(-1), Upper: math.Inf(1)})
}

// A Solution is a local optimum of an NLP.
type Solution struct {
	Point []float64 // every column, per unit
	X     []float64 // the market's columns, in MW

	nlp          *NLP
	reducedCosts []float64               // by column: the multiplier of its bounds, per MW
	duals        map[simplex.Key]float64 // by row: its multiplier, per MW
}

// Solve adds the market's rows, and finds an optimum. If it finds none, the error is a [model.UnsolvedError].
func (n *NLP) Solve(ctx context.Context) (*Solution, error) {
	presolved := presolve(n.problem.LP.Columns, n.problem.NonNetworkRows())
	n.setBounds(presolved.columns)
	for _, r := range presolved.rows {
		kind, _ := model.ParseKey(r.Key)
		row := n.AddRowMW(r)
		n.Rows[row].Stiff = kind != model.RequirementRow // a shortage is not blamed on the units' limits
	}
	found, err := ipm.Solve(ctx, &n.Problem)
	if failure, failed := errors.AsType[*ipm.Failure](err); failed {
		return nil, n.explainFailure(ctx, failure)
	}
	if err != nil {
		return nil, err
	}
	s := n.newSolution(found)
	presolved.postsolve(s)
	return s, s.shareTiedBlocks(ctx)
}

func (n *NLP) newSolution(found *ipm.Solution) *Solution {
	s := &Solution{
		Point:        found.X,
		X:            n.Megawatts(found.X),
		nlp:          n,
		reducedCosts: found.ColumnDuals,
		duals:        map[simplex.Key]float64{},
	}
	for j := range s.reducedCosts {
		s.reducedCosts[j] /= BaseMW
	}
	for i, dual := range found.RowDuals {
		if dual != 0 {
			s.duals[n.Keys[i]] = dual / BaseMW
		}
	}
	return s
}

// Megawatts returns the market's columns at a point, in MW. One on a bound gets exactly the bound's value.
func (n *NLP) Megawatts(point []float64) []float64 {
	x := make([]float64, len(n.columnsMW))
	for j, c := range n.columnsMW {
		switch point[j] {
		case c.Lower / BaseMW:
			x[j] = c.Lower
		case c.Upper / BaseMW:
			x[j] = c.Upper
		default:
			x[j] = point[j] * BaseMW
		}
	}
	return x
}
