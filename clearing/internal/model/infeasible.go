package model

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// noticeable is the size above which a multiplier or a shortfall is more than round-off.
const noticeable = 1e-7

// Diagnose returns an [InfeasibleError] that says why a problem has no solution.
//
// It solves an elastic form of the problem, in which prices are forgotten, firm blocks and limits
// may give way, and the objective is the MW by which they do. The multipliers of that
// problem are not zero for just the blocks and the limits that are in conflict.
func Diagnose(ctx context.Context, n *Network) error {
	d := diagnosis{Network: n, slackColumn: map[simplex.Key]int{}}
	d.relaxFirmBlocks()
	var solver simplex.Solver
	for rows := n.LP.Rows; len(rows) > 0; rows = n.ViolatedLimits(d.solution.X, -noticeable) {
		d.relaxRows(rows)
		solution, err := solver.Solve(ctx, &d.relaxed)
		if err != nil {
			return fmt.Errorf("%s is infeasible, and the search for the cause failed: %w", n.Interval, err)
		}
		d.solution = solution
	}
	d.listRequirements()
	d.listBids()
	d.listRows()
	return d.conflicts.Report(n.Interval)
}

type diagnosis struct {
	*Network
	relaxed     simplex.Problem
	slackColumn map[simplex.Key]int // by row: the first of the two columns by which it gives way
	solution    *simplex.Solution
	conflicts   Conflicts
}

// relaxFirmBlocks forgets all prices, and charges 1 for each MW of a firm block that is not cleared.
func (d *diagnosis) relaxFirmBlocks() {
	d.relaxed.Sums = d.LP.Sums
	for _, c := range d.LP.Columns {
		c.Cost = 0
		if c.Lower > 0 {
			c.Cost = -1
			c.Lower = 0
		}
		d.relaxed.Columns = append(d.relaxed.Columns, c)
	}
}

// penalties are the charges for violating a row by 1 MW. Other kinds of row never give way. They are above
// a firm block's, so that the error names what goes unserved. A balance gives way only to feed its shunts.
var penalties = map[RowKind]float64{MinimumRow: 1.0001, MaximumRow: 1.0002, LimitRow: 1.0003, BalanceRow: 100}

// relaxRows adds rows to the elastic problem, with a slack column each way for those that may give way.
func (d *diagnosis) relaxRows(rows []simplex.Row) {
	for _, row := range rows {
		if kind, _ := ParseKey(row.Key); penalties[kind] > 0 {
			d.slackColumn[row.Key] = len(d.relaxed.Columns)
			row.Terms = slices.Clip(row.Terms)
			for _, sign := range []float64{1, -1} {
				j := len(d.relaxed.Columns)
				slack := simplex.Column{Key: ^simplex.Key(j), Cost: penalties[kind], Upper: math.Inf(1)}
				d.relaxed.Columns = append(d.relaxed.Columns, slack)
				row.Terms = append(row.Terms, simplex.Term{Index: j, Value: sign})
			}
		}
		d.relaxed.Rows = append(d.relaxed.Rows, row)
	}
}

// listRequirements lists the hard requirements that ask too much.
func (d *diagnosis) listRequirements() {
	for k, r := range d.Requirements {
		if firmMW, shortMW, _ := d.blocksInConflict(r.ColumnRange); firmMW > 0 {
			d.conflicts.Add(d.DescribeRow(RequirementRow.Key(k)), firmMW, shortMW)
		}
	}
}

// listBids lists the self-schedules that ask too much, and the offers and bids that have run out.
func (d *diagnosis) listBids() {
	for i, bids := range d.Bids {
		r := &d.Resources[i]
		for _, bid := range bids {
			product := strings.ReplaceAll(string(bid.Product), "%", "%%")
			firm := "the self-scheduled " + product + " of %s"
			exhausted := "all the " + product + " offered by %s"
			isDemand := bid.Product == market.Energy && !r.Kind.Sells()
			if isDemand {
				firm = "the self-scheduled demand of %s"
				exhausted = "all the " + product + " bid for by %s"
			}
			firmMW, shortMW, exhaustedMW := d.blocksInConflict(bid.ColumnRange)
			if firmMW > 0 {
				c := d.conflicts.addFor(firm, r.Name, firmMW, shortMW)
				c.isFirmDemand = c.isFirmDemand || isDemand
			}
			if exhaustedMW > 0 {
				d.conflicts.addFor(exhausted, r.Name, exhaustedMW, 0)
			}
		}
	}
}

// blocksInConflict returns the MW of some blocks that are firm where less would help,
// how many of those go uncleared, and the MW that are used up where more would help.
func (d *diagnosis) blocksInConflict(blocks ColumnRange) (firmMW, shortMW, exhaustedMW float64) {
	for j := blocks.First; j < blocks.End; j++ {
		c := d.LP.Columns[j]
		marginalValue := d.relaxed.Columns[j].Cost - d.solution.Reduced[j]
		switch {
		case marginalValue > noticeable:
			exhaustedMW += c.Upper
		case marginalValue < -noticeable && c.Lower > 0:
			firmMW += c.Lower
			shortMW = shortMW + c.Lower - d.solution.X[j]
		}
	}
	return firmMW, shortMW, exhaustedMW
}

// listRows lists the rows that have a multiplier.
func (d *diagnosis) listRows() {
	noSize := math.NaN()
	for i, row := range d.solution.Rows {
		if math.Abs(d.solution.Y[i]) <= noticeable {
			continue
		}
		shortMW := 0.0
		if j, relaxed := d.slackColumn[row.Key]; relaxed {
			shortMW = d.solution.X[j] + d.solution.X[j+1]
		}
		kind, subject := ParseKey(row.Key)
		switch kind {
		case LimitRow:
			d.conflicts.Add(d.DescribeLimit(LimitID(subject)), d.LimitsMW[subject], shortMW)
		case BalanceRow:
			d.conflicts.Add(d.describeBalance(subject), noSize, shortMW)
		case SpinShareRow:
			d.conflicts.Add("the spin_share of "+d.Market.SpinShare.String(), noSize, 0)
		case RequirementRow: // listed with its blocks
		case RampRow, NoRampRow:
			d.conflicts.addFor("the ten-minute ramp of %s", d.Resources[subject].Name, noSize, 0)
		case PricedRow, SecuredRow:
			d.conflicts.addFor("the demand that %s could give up as reserve", d.Resources[subject].Name, noSize, 0)
		case MaximumRow:
			d.conflicts.addFor("the max_mw of %s", d.Resources[subject].Name, row.Upper, shortMW)
		case MinimumRow:
			d.conflicts.addFor("the min_mw of %s", d.Resources[subject].Name, row.Lower, shortMW)
		}
	}
}

// DescribeLimit names a limit in a conflict, with its direction, or the outage that closes it.
func (n *Network) DescribeLimit(id LimitID) string {
	limit := n.Limit(id)
	switch {
	case !limit.IsConstraint && n.Topology.Out[limit.Branches[0].Index]:
		return "the tie " + limit.Name + ", which is out of service"
	case limit.Side == Reverse:
		return limit.String() + ", in reverse"
	default:
		return limit.String()
	}
}

func (n *Network) describeBalance(island int) string {
	islands := n.Topology.Islands
	text := "the balance of energy supplied and taken"
	if len(islands) > 1 {
		text += " on the island that holds bus " + n.Buses.List[islands[island][0]]
	}
	if shuntMW := -SumAt(islands[island], n.ShuntsMW); shuntMW != 0 {
		text += fmt.Sprintf(", where shunts draw %s MW", number.Publish(shuntMW))
	}
	return text
}
