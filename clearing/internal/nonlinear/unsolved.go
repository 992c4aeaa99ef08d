package nonlinear

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
)

// listedViolations is the most that one error lists.
const listedViolations = 20

// explainFailure says, in the market's terms, where the interior-point method ended.
func (n *NLP) explainFailure(ctx context.Context, f *ipm.Failure) *model.UnsolvedError {
	cause := fmt.Sprintf("the search gave up after %d steps", f.Iterations)
	if f.Infeasible {
		cause = "it appears to be infeasible"
		if mw, isShort := n.energyShortage(ctx, f); isShort {
			cause += fmt.Sprintf(": firm demand and losses need %.1f MW more than all the energy offered", mw)
		}
	}
	if n.failureNote != nil {
		cause += n.failureNote()
	}
	var violations []string
	for _, v := range f.Violations[:min(len(f.Violations), listedViolations)] {
		violations = append(violations, n.describeViolation(v))
	}
	if more := len(f.Violations) - listedViolations; more > 0 {
		violations = append(violations, fmt.Sprintf("and %d more", more))
	}
	return &model.UnsolvedError{Interval: n.problem.Interval, Violations: violations, Cause: cause}
}

// energyShortage tells whether a search ended short of energy with every offer taken, and by how much.
// Its violations then mislead, as they fall on whichever bus is dearest in losses.
func (n *NLP) energyShortage(ctx context.Context, f *ipm.Failure) (shortMW float64, isShort bool) {
	const slightMW = 0.01
	for _, v := range f.Violations {
		if kind, _ := model.ParseKey(n.Keys[v.Row]); kind == NodeRow {
			shortMW -= v.Amount * BaseMW
		}
	}
	if shortMW < slightMW {
		return 0, false
	}
	// Maximise the total net injection, with no network.
	netInjection := slices.Concat(n.problem.LP.Sums...)
	lp := simplex.Problem{Columns: slices.Clone(n.problem.LP.Columns), Rows: n.problem.NonNetworkRows()}
	for j := range lp.Columns {
		lp.Columns[j].Cost = 0
	}
	addToCosts(lp.Columns, -1, netInjection)
	most, err := new(simplex.Solver).Solve(ctx, &lp)
	if err != nil {
		return 0, false
	}
	hasSpare := sparse.Dot(netInjection, n.Megawatts(f.X)) < sparse.Dot(netInjection, most.X)-slightMW
	return shortMW, !hasSpare
}

// describeViolation names a row, and says how far it is from holding in its own unit.
func (n *NLP) describeViolation(v ipm.Violation) string {
	amount := math.Abs(v.Amount) * BaseMW
	unit := "MW"
	direction := "over"
	if v.Amount < 0 {
		direction = "short"
	}
	switch kind, subject := model.ParseKey(n.Keys[v.Row]); kind {
	case mvarRow:
		unit = "Mvar"
	case model.RampRow:
		unit = "minutes"
	case apparentRow: // the row is √(2·S² + 2·limit²) ≤ 2·limit, so solve that for S
		limit := n.Rows[v.Row].Upper / 2
		value := n.Rows[v.Row].Upper + v.Amount
		amount = (math.Sqrt(value*value/2-limit*limit) - limit) * BaseMW
		unit = "MVA"
	case model.LimitRow:
		if n.problem.Limit(model.LimitID(subject)).IsAngle() && n.problem.UsesAC() {
			amount = math.Abs(v.Amount) / degree
			unit = "degrees"
			direction = "over"
		}
	default:
	}
	return fmt.Sprintf("%s: %s %s %s", n.describeRow(n.Keys[v.Row]), number.Publish(amount).Round(4), unit, direction)
}

func (n *NLP) describeRow(key simplex.Key) string {
	p := n.problem
	switch kind, subject := model.ParseKey(key); kind {
	case describedRow:
		return n.descriptions[subject]
	case NodeRow:
		if !p.HasNetwork() {
			return "the supply of energy"
		}
		return "the supply of energy at bus " + p.Buses.List[subject]
	case mvarRow:
		return "the supply of reactive power at bus " + p.Buses.List[subject]
	case LossRow:
		return "the supply of losses"
	case apparentRow:
		limit := p.Limit(model.LimitID(subject))
		if limit.IsReverse() {
			return limit.String() + ", at its to end"
		}
		return limit.String() + ", at its from end"
	default:
		return p.DescribeRow(key)
	}
}
