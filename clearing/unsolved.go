package clearing

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/internal/number"
	"github.com/gridledger/gridledger/clearing/internal/solver/ipm"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/internal/solver/sparse"
	"github.com/gridledger/gridledger/clearing/market"
)

// An UnsolvedError says that no solution was found for an interval whose problem
// is not linear. Unlike an [InfeasibleError], it does not prove that there is none.
type UnsolvedError struct {
	Interval market.Interval

	// Violations describes what did not hold where the search ended, worst first.
	Violations []string

	cause string
}

func (e *UnsolvedError) Error() string {
	text := fmt.Sprintf("%s did not converge: %s.", e.Interval, e.cause)
	if len(e.Violations) > 0 {
		text += " The worst violations:\n  " + strings.Join(e.Violations, "\n  ")
	}
	return text
}

// isUnsolved reports whether err says no more than that one interval has no result.
func isUnsolved(err error) bool {
	_, unsolved := errors.AsType[*UnsolvedError](err)
	_, infeasible := errors.AsType[*InfeasibleError](err)
	return unsolved || infeasible || errors.Is(err, simplex.ErrInfeasible)
}

func (p *program) unsolved(ctx context.Context, iv market.Interval, f *ipm.Failure) *UnsolvedError {
	e := &UnsolvedError{Interval: iv, cause: fmt.Sprintf("the search gave up after %d steps", f.Iterations)}
	if f.Infeasible {
		e.cause = "it appears to be infeasible" + p.shortage(ctx, f)
	}
	for _, v := range f.Violations[:min(len(f.Violations), listedLimits)] {
		e.Violations = append(e.Violations, p.describe(v))
	}
	if more := len(f.Violations) - listedLimits; more > 0 {
		e.Violations = append(e.Violations, fmt.Sprintf("and %d more", more))
	}
	return e
}

// shortage says so if a search ended short of energy with every offer taken.
// Its violations then mislead: they fall on whichever bus is dearest in losses.
func (p *program) shortage(ctx context.Context, f *ipm.Failure) string {
	const slightMW = 0.01
	shortMW := 0.0
	for _, v := range f.Violations {
		if kind, _ := parseKey(p.keys[v.Row]); kind == nodeRow {
			shortMW -= v.Amount * perUnit
		}
	}
	most := simplex.Problem{Columns: slices.Clone(p.m.Columns), Rows: p.m.ownRows()}
	for j := range most.Columns {
		most.Columns[j].Cost = 0
	}
	injected := slices.Concat(p.m.Sums...)
	addMultiple(most.Columns, -1, injected)
	s, err := new(simplex.Solver).Solve(ctx, &most)
	if err != nil || shortMW < slightMW {
		return ""
	}
	spareMW := sparse.Dot(injected, s.X)
	if sparse.Dot(injected, p.megawatts(f.X)) < spareMW-slightMW {
		return ""
	}
	return fmt.Sprintf(": firm demand and losses need %.1f MW more than all the energy offered", shortMW)
}

func (p *program) describe(v ipm.Violation) string {
	kind, subject := parseKey(p.keys[v.Row])
	amount, unit, way := math.Abs(v.Amount)*perUnit, "MW", "over"
	if v.Amount < 0 {
		way = "short"
	}
	switch kind {
	case titledRow:
		return fmt.Sprintf("%s: %s %s %s", p.titles[subject], number.Publish(amount).Round(4), unit, way)
	case mvarRow:
		unit = "Mvar"
	case rampRow:
		unit = "minutes"
	case apparentRow: // undo the smoothing of the row
		limit, value := p.Rows[v.Row].Upper/2, p.Rows[v.Row].Upper+v.Amount
		amount, unit = (math.Sqrt(value*value/2-limit*limit)-limit)*perUnit, "MVA"
	case limitRow:
		if _, s := p.m.limit(limitID(subject)); s >= angleForward && p.m.usesAC() {
			amount, unit, way = math.Abs(v.Amount)/degree, "degrees", "over"
		}
	default:
	}
	return fmt.Sprintf("%s: %s %s %s", p.m.rowTitle(kind, subject), number.Publish(amount).Round(4), unit, way)
}

// rowTitle says in words what a row limits.
func (m *model) rowTitle(kind rowKind, subject int) string {
	switch kind {
	case nodeRow:
		if !m.hasNetwork() {
			return "the supply of energy"
		}
		return "the supply of energy at bus " + m.buses.list[subject]
	case mvarRow:
		return "the supply of reactive power at bus " + m.buses.list[subject]
	case lossRow:
		return "the supply of losses"
	case limitRow, apparentRow:
		return m.limitTitle(kind, limitID(subject))
	case spinShareRow:
		return "the spin_share"
	case requirementRow:
		return fmt.Sprintf("the %s requirement of the region %s", m.needs[subject].product, m.regions.list[m.needs[subject].region])
	case maximumRow:
		return "the max_mw of " + m.resources[subject].Name
	case minimumRow:
		return "the min_mw of " + m.resources[subject].Name
	default:
		return "the ten-minute ramp of " + m.resources[subject].Name
	}
}

func (m *model) limitTitle(kind rowKind, id limitID) string {
	switch limit, s := m.limit(id); {
	case id >= m.constraintLimit(0):
		return "the constraint " + limit.name
	case kind == apparentRow:
		return "the limit of the branch " + limit.name + [...]string{", at its from end", ", at its to end"}[s]
	case s >= angleForward:
		return "the angle limit of the branch " + limit.name
	default:
		return "the limit of the branch " + limit.name
	}
}

// refusedNetwork lists what the market's network model cannot honour.
func refusedNetwork(m *market.Market) (faults market.Faults) {
	const closed = "under the ac model a branch with a limit of zero cannot be in service: set its status to out"
	for _, b := range m.Branches {
		switch {
		case b.Out:
		case m.Model != market.AC && b.X == 0:
			faults = append(faults, m.Fault("branches", b.Row, "x", "the reactance is zero, which only the ac model can clear"))
		case m.Model == market.AC && b.LimitMW.Valid && b.LimitMW.Decimal.IsZero():
			faults = append(faults, m.Fault("branches", b.Row, "limit_mw", closed))
		}
	}
	for _, r := range m.Ratings {
		if m.Model == market.AC && r.Status != market.OutOfService && r.LimitMW.Valid && r.LimitMW.Decimal.IsZero() {
			faults = append(faults, m.Fault("ratings", r.Row, "limit_mw", closed))
		}
	}
	return faults
}
