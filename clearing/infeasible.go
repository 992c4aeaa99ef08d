package clearing

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// An InfeasibleError says why an interval has no solution.
type InfeasibleError struct {
	Interval market.Interval

	// ShortMW is the least total by which firm quantities and limits would have to give way.
	ShortMW decimal.Decimal

	// Limits describes, one to a string, the things that cannot all hold.
	Limits []string
}

func (e *InfeasibleError) Error() string {
	return fmt.Sprintf("%s is infeasible, %s MW short. These cannot all hold:\n  %s", e.Interval, e.ShortMW, strings.Join(e.Limits, "\n  "))
}

const (
	explainedIntervals = 10
	listedLimits       = 20 // in one explanation
	listedNames        = 5  // in one line of it
	noticeable         = 1e-7
)

// explainInfeasible returns the error for the intervals that had no solution, if there were any.
func explainInfeasible(ctx context.Context, c *catalogue, failures []error) error {
	var found []error
	count := 0
	for i, iv := range c.market.Intervals {
		if failures[i] == nil {
			continue
		}
		if count++; count > explainedIntervals {
			continue
		}
		if errors.Is(failures[i], simplex.ErrInfeasible) {
			failures[i] = explain(ctx, c, iv)
		}
		found = append(found, failures[i])
	}
	if count > explainedIntervals {
		found = append(found, fmt.Errorf("infeasible intervals not shown: %d", count-explainedIntervals))
	}
	return errors.Join(found...)
}

// explain finds the least that must give way in an interval. The multipliers
// of that problem are not zero for just the limits that stand in the way.
func explain(ctx context.Context, c *catalogue, iv market.Interval) error {
	m, net, err := (&clearer{catalogue: c}).state(iv, c.calendar.At(iv))
	if err != nil {
		return err
	}
	return diagnose(ctx, iv, m, net)
}

func diagnose(ctx context.Context, iv market.Interval, m *model, net *dcNetwork) (err error) {
	d := diagnosis{model: m, net: net, eased: map[simplex.Key]int{}}
	d.easeFirmBlocks()
	var solver simplex.Solver
	for rows := m.Rows; len(rows) > 0; rows = net.reached(d.solution.X, -noticeable) {
		d.easeRows(rows)
		if d.solution, err = solver.Solve(ctx, &d.relaxed); err != nil {
			return fmt.Errorf("%s is infeasible, and the search for the cause failed: %w", iv, err)
		}
	}
	d.blameBlocks()
	d.blameRows()
	return d.report(iv)
}

type diagnosis struct {
	*model
	net      *dcNetwork
	relaxed  simplex.Problem
	eased    map[simplex.Key]int // the first of the two columns by which a row gives way
	solution *simplex.Solution
	culprits []*culprit
}

// easeFirmBlocks forgets all prices, and charges 1 for each MW of a firm block that is not cleared.
func (d *diagnosis) easeFirmBlocks() {
	d.relaxed.Sums = d.Sums
	for _, c := range d.Columns {
		if c.Cost = 0; c.Lower > 0 {
			c.Cost, c.Lower = -1, 0
		}
		d.relaxed.Columns = append(d.relaxed.Columns, c)
	}
}

// penalties are the charges for passing a row's bound by 1 MW. They differ only
// to prefer naming what goes unserved. A balance gives way only for its shunts.
var penalties = map[rowKind]float64{minimumRow: 1.0001, maximumRow: 1.0002, limitRow: 1.0003, balanceRow: 100}

func (d *diagnosis) easeRows(rows []simplex.Row) {
	for _, row := range rows {
		if kind, _ := parseKey(row.Key); penalties[kind] > 0 {
			d.eased[row.Key], row.Terms = len(d.relaxed.Columns), slices.Clip(row.Terms)
			for _, sign := range []float64{1, -1} {
				j := len(d.relaxed.Columns)
				row.Terms = append(row.Terms, simplex.Term{Index: j, Value: sign})
				d.relaxed.Columns = append(d.relaxed.Columns, simplex.Column{Key: ^simplex.Key(j), Cost: penalties[kind], Upper: math.Inf(1)})
			}
		}
		d.relaxed.Rows = append(d.relaxed.Rows, row)
	}
}

// A culprit is one line of the explanation: some limits of one kind.
type culprit struct {
	what        string // with %s for the names
	names       []string
	mw, shortMW float64
}

func (d *diagnosis) blame(what, name string, mw, shortMW float64) {
	at := slices.IndexFunc(d.culprits, func(c *culprit) bool { return c.what == what })
	if at < 0 {
		at, d.culprits = len(d.culprits), append(d.culprits, &culprit{what: what})
	}
	c := d.culprits[at]
	if len(c.names) == 0 || c.names[len(c.names)-1] != name {
		c.names = append(c.names, name)
	}
	c.mw, c.shortMW = c.mw+mw, c.shortMW+shortMW
}

// blameAlone gives a limit a line of its own.
func (d *diagnosis) blameAlone(name string, mw, shortMW float64) {
	d.culprits = append(d.culprits, &culprit{"%s", []string{name}, mw, shortMW})
}

// blameBlocks names the firm blocks that ask too much, and the offers that have run out.
func (d *diagnosis) blameBlocks() {
	for _, n := range d.needs {
		if firmMW, shortMW, _ := d.pressure(n.blocks); firmMW > 0 {
			d.blameAlone(fmt.Sprintf("the %s requirement of the region %s", n.product, d.regions.list[n.region]), firmMW, shortMW)
		}
	}
	for i, positions := range d.positions {
		r := &d.resources[i]
		for _, p := range positions {
			product, priced := strings.ReplaceAll(string(p.product), "%", "%%"), "offered"
			firm := product
			if p.product == market.Energy && !r.Kind.Sells() {
				firm, priced = "demand", "bid for"
			}
			firmMW, shortMW, spentMW := d.pressure(p.blocks)
			if firmMW > 0 {
				d.blame("the self-scheduled "+firm+" of %s", r.Name, firmMW, shortMW)
			}
			if spentMW > 0 {
				d.blame("all the "+product+" "+priced+" by %s", r.Name, spentMW, 0)
			}
		}
	}
}

// pressure returns the MW of some blocks that are firm and in the way, how many
// of those go uncleared, and the MW that are used up where more would help.
func (d *diagnosis) pressure(b blocks) (firmMW, shortMW, spentMW float64) {
	for j := b.first; j < b.end; j++ {
		c, worth := d.Columns[j], d.relaxed.Columns[j].Cost-d.solution.Reduced[j]
		if worth > noticeable {
			spentMW += c.Upper
		} else if worth < -noticeable && c.Lower > 0 {
			firmMW, shortMW = firmMW+c.Lower, shortMW+c.Lower-d.solution.X[j]
		}
	}
	return firmMW, shortMW, spentMW
}

func (d *diagnosis) blameRows() {
	for i, row := range d.solution.Rows {
		if math.Abs(d.solution.Y[i]) <= noticeable {
			continue
		}
		shortMW := 0.0
		if j, ok := d.eased[row.Key]; ok {
			shortMW = d.solution.X[j] + d.solution.X[j+1]
		}
		switch kind, subject := parseKey(row.Key); kind {
		case limitRow:
			d.blameAlone(d.describeLimit(limitID(subject)), d.net.limitsMW[subject], shortMW)
		case balanceRow:
			d.blameAlone(d.describeBalance(subject), math.NaN(), shortMW)
		case spinShareRow:
			d.blameAlone("the spin_share of "+d.market.SpinShare.String(), math.NaN(), 0)
		case requirementRow: // named with its blocks
		case rampRow, noRampRow:
			d.blame("the ten-minute ramp of %s", d.resources[subject].Name, math.NaN(), 0)
		case pricedRow, securedRow:
			d.blame("the demand that %s could give up as reserve", d.resources[subject].Name, math.NaN(), 0)
		case maximumRow:
			d.blame("the max_mw of %s", d.resources[subject].Name, row.Upper, shortMW)
		case minimumRow:
			d.blame("the min_mw of %s", d.resources[subject].Name, row.Lower, shortMW)
		}
	}
}

func (d *diagnosis) describeLimit(id limitID) string {
	limit, s := d.limit(id)
	switch {
	case id >= d.constraintLimit(0):
		return "the constraint " + limit.name
	case d.net.grid.out[limit.branches[0].Index]:
		return "the tie " + limit.name + ", which is out of service"
	case s >= angleForward:
		return "the angle limit of the branch " + limit.name
	case s == reverse:
		return "the limit of the branch " + limit.name + ", in reverse"
	}
	return "the limit of the branch " + limit.name
}

func (d *diagnosis) describeBalance(island int) string {
	text := "the balance of energy supplied and taken"
	if islands := d.net.grid.Islands; len(islands) > 1 {
		text += " on the island that holds bus " + d.buses.list[islands[island][0]]
	}
	if shuntMW := -sumAt(d.net.grid.Islands[island], d.net.shunts); shuntMW != 0 {
		text += fmt.Sprintf(", where shunts draw %s MW", number.Publish(shuntMW))
	}
	return text
}

func (d *diagnosis) report(iv market.Interval) *InfeasibleError {
	// What falls short comes first, so that a long list never loses it.
	isShort := func(c *culprit) int { return int(min(1, c.shortMW/noticeable)) }
	slices.SortStableFunc(d.culprits, func(a, b *culprit) int { return isShort(b) - isShort(a) })
	e, shortMW := &InfeasibleError{Interval: iv}, 0.0
	for k, c := range d.culprits {
		if shortMW += c.shortMW; k < listedLimits {
			e.Limits = append(e.Limits, c.String())
		}
	}
	if more := len(d.culprits) - listedLimits; more > 0 {
		e.Limits = append(e.Limits, fmt.Sprintf("and %d more", more))
	}
	e.ShortMW = number.Publish(max(shortMW, 1e-6))
	return e
}

func (c *culprit) String() string {
	names := strings.Join(c.names[:min(len(c.names), listedNames)], ", ")
	if more := len(c.names) - listedNames; more > 0 {
		names += fmt.Sprintf(" and %d more", more)
	}
	text := fmt.Sprintf(c.what, names)
	if !math.IsNaN(c.mw) {
		text += fmt.Sprintf(" (%s MW)", number.Publish(c.mw))
	}
	if short := number.Publish(c.shortMW); short.IsPositive() {
		text += fmt.Sprintf(": %s MW short", short)
	}
	return text
}
