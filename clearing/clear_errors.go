package clearing

import (
	"context"
	"errors"
	"fmt"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// An InfeasibleError says why an Interval has no solution. Limits describes, one to a string, the things
// that cannot all hold, and ShortMW is the least total by which they would have to give way.
type InfeasibleError = model.InfeasibleError

// An UnsolvedError says that no solution was found for an Interval whose problem is not linear. Unlike an
// [InfeasibleError], it does not prove that there is none. Violations describes what did not hold where
// the search ended, worst first.
type UnsolvedError = model.UnsolvedError

// ErrFirmDemand matches, by [errors.Is], an [InfeasibleError] that lists self-scheduled
// demand among its limits. Giving that demand a price would let it give way.
var ErrFirmDemand = model.ErrFirmDemand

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
			explained = append(explained, diagnose(ctx, ix, ix.Market.Intervals[i]))
		default:
			explained = append(explained, failure)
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
