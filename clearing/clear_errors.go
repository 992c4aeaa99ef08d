package clearing

import (
	"context"
	"errors"
	"fmt"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// ErrFirmDemand matches, by [errors.Is], an [InfeasibleError] that lists self-scheduled
// demand among its limits. Giving that demand a price would let it give way.
var ErrFirmDemand = errors.New("self-scheduled demand cannot be served")

// An InfeasibleError says why an interval has no solution.
type InfeasibleError struct {
	Interval market.Interval

	// ShortMW is the least total by which firm quantities and limits would have to give way.
	ShortMW decimal.Decimal

	// Limits describes, one to a string, the things that cannot all hold.
	Limits []string

	listsFirmDemand bool
}

func (e *InfeasibleError) Error() string {
	return (&model.InfeasibleError{Interval: e.Interval, ShortMW: e.ShortMW, Limits: e.Limits}).Error()
}

// Is reports whether target is [ErrFirmDemand], and self-scheduled demand is among e's limits.
func (e *InfeasibleError) Is(target error) bool { return target == ErrFirmDemand && e.listsFirmDemand }

// An UnsolvedError says that no solution was found for an interval whose problem
// is not linear. Unlike an [InfeasibleError], it does not prove that there is none.
type UnsolvedError struct {
	Interval market.Interval

	// Violations describes what did not hold where the search ended, worst first.
	Violations []string

	cause string
}

func (e *UnsolvedError) Error() string {
	return (&model.UnsolvedError{Interval: e.Interval, Violations: e.Violations, Cause: e.cause}).Error()
}

// exportError turns the model's account of an interval with no solution into this package's.
func exportError(err error) error {
	if e, ok := errors.AsType[*model.InfeasibleError](err); ok {
		return &InfeasibleError{e.Interval, e.ShortMW, e.Limits, e.ListsFirmDemand}
	}
	if e, ok := errors.AsType[*model.UnsolvedError](err); ok {
		return &UnsolvedError{e.Interval, e.Violations, e.Cause}
	}
	return err
}

// explainedIntervals is the most intervals that one error describes.
const explainedIntervals = 10

// explainFailures returns one error for the intervals that had no solution, or nil. failures is by interval.
func explainFailures(ctx context.Context, ix *model.Index, failures []error) error {
	var explained []error
	notShown := 0
	for i, failure := range failures {
		switch {
		case failure == nil:
		case len(explained) == explainedIntervals:
			notShown++
		case errors.Is(failure, simplex.ErrInfeasible):
			explained = append(explained, exportError(diagnose(ctx, ix, ix.Market.Intervals[i])))
		default:
			explained = append(explained, exportError(failure))
		}
	}
	if notShown > 0 {
		explained = append(explained, fmt.Errorf("infeasible intervals not shown: %d", notShown))
	}
	return errors.Join(explained...)
}

// diagnose states an infeasible interval afresh, so that its explanation owes nothing to other intervals.
func diagnose(ctx context.Context, ix *model.Index, iv market.Interval) error {
	net, err := model.NewWorkspace(ix).BuildProblem(iv, ix.Calendar.At(iv))
	if err != nil {
		return err
	}
	return model.Diagnose(ctx, net)
}
