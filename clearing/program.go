package clearing

import (
	"context"
	"errors"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// perUnit is the MW that the interior-point method counts as 1, whatever the market's own base.
const perUnit = 100.0

// The kinds of row that only a program has.
const (
	nodeRow     rowKind = 100 + iota // its subject is a node, whose MW it balances
	mvarRow                          // a node
	lossRow                          // an island
	apparentRow                      // a limitID: forward for the From end, reverse for the To end
	titledRow                        // a place in program.titles
)

// A program is an interval's problem, per unit, for the interior-point method.
// The model's columns come first and the network's after them. Its rows are the
// network's, with every limit spelled out; the model's own are added to solve it.
type program struct {
	ipm.Problem
	m      *model
	keys   []simplex.Key    // by row
	titles []string         // what the rows of the kind titledRow limit
	bounds []simplex.Column // the model's columns, in MW, as presolving has left them
}

func newProgram(m *model) *program {
	p := &program{m: m}
	for _, c := range m.Columns {
		p.AddColumn(ipm.Column{Cost: []float64{c.Cost * perUnit}})
	}
	p.setBounds(m.Columns)
	for _, c := range m.curves {
		cost, scale := &p.Columns[c.column].Cost, perUnit
		for _, coefficient := range c.coefficients {
			scale *= perUnit
			*cost = append(*cost, coefficient*scale)
		}
	}
	return p
}

// setBounds bounds the model's columns, and starts each in the middle.
func (p *program) setBounds(columns []simplex.Column) {
	p.bounds = columns
	for j, c := range columns {
		to := &p.Columns[j]
		to.Lower, to.Upper = c.Lower/perUnit, c.Upper/perUnit
		to.Start = (to.Lower + min(to.Upper, to.Lower+10)) / 2
	}
}

// addRow adds a row that is given in MW.
func (p *program) addRow(r simplex.Row) int {
	p.keys = append(p.keys, r.Key)
	row := p.AddRow(ipm.Row{Lower: r.Lower / perUnit, Upper: r.Upper / perUnit})
	p.addTerms(row, r.Terms)
	return row
}

func (p *program) addTerms(row int, terms []simplex.Term) {
	for _, t := range terms {
		p.addTerm(row, t.Index, t.Value)
	}
}

func (p *program) addTerm(row, column int, factor float64) {
	p.Rows[row].Terms = append(p.Rows[row].Terms, ipm.Term{Column: column, Factor: factor})
}

// addFree adds a column with no bounds, unless it is held at zero.
func (p *program) addFree(held bool) int {
	if held {
		return p.AddColumn(ipm.Column{})
	}
	return p.AddColumn(ipm.Column{Lower: math.Inf(-1), Upper: math.Inf(1)})
}

func exactly(key simplex.Key, terms []simplex.Term, value float64) simplex.Row {
	row := atMost(key, terms, value)
	row.Lower = value
	return row
}

// ownRows returns the rows of the model that are no part of a network.
func (m *model) ownRows() []simplex.Row {
	return slices.DeleteFunc(slices.Clone(m.Rows), func(r simplex.Row) bool {
		kind, _ := parseKey(r.Key)
		return kind == balanceRow || kind == limitRow
	})
}

// An optimum is a solved program, in the market's units.
type optimum struct {
	*program
	point []float64 // every column, per unit

	x       []float64               // the MW of the model's columns
	reduced []float64               // the multiplier of each column's bounds
	y       map[simplex.Key]float64 // that of each row, unless it is zero
}

// solve adds the model's own rows, and finds an optimum. If there is none, the error is an *UnsolvedError.
func (p *program) solve(ctx context.Context, iv market.Interval) (*optimum, error) {
	reduced := newPresolve(p.m.Columns, p.m.ownRows())
	p.setBounds(reduced.columns)
	for _, r := range reduced.rows {
		kind, _ := parseKey(r.Key)
		row := p.addRow(r)
		p.Rows[row].Stiff = kind != requirementRow // a shortage is not the fault of the units' limits
	}
	s, err := ipm.Solve(ctx, &p.Problem)
	if failure, ok := errors.AsType[*ipm.Failure](err); ok {
		return nil, p.unsolved(ctx, iv, failure)
	} else if err != nil {
		return nil, err
	}
	o := &optimum{program: p, point: s.X, x: p.megawatts(s.X), reduced: s.ColumnDuals, y: map[simplex.Key]float64{}}
	for j := range o.reduced {
		o.reduced[j] /= perUnit
	}
	for i, y := range s.RowDuals {
		if y != 0 {
			o.y[p.keys[i]] = y / perUnit
		}
	}
	reduced.unfold(o)
	return o, o.shareTies(ctx)
}

// megawatts returns the model's columns at a point. One on a bound has the bound's very value.
func (p *program) megawatts(point []float64) []float64 {
	x := make([]float64, len(p.m.Columns))
	for j, c := range p.bounds {
		switch x[j] = point[j] * perUnit; point[j] {
		case c.Lower / perUnit:
			x[j] = c.Lower
		case c.Upper / perUnit:
			x[j] = c.Upper
		}
	}
	return x
}
