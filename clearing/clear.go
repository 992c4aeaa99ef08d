// Package clearing clears a market: for each interval it finds the awards of energy and
// reserves that cost least, and the prices (LMPs and reserve prices) that support them.
//
// Start at [Clear]. [Validate] says what it would refuse, [Check] proves a result from its certificate,
// an [Inspector] says why a price or an award is what it is, [CheckRights] tests the feasibility of
// transmission rights, and [WriteMPS] hands the problems to another solver.
//
// An interval's results depend on its own data alone (with hourly ramps, on its day's earlier
// intervals too), and none is returned until code that shares nothing with the solvers has checked it.
//
// The mathematics is in the packages under internal:
//
//   - model: energy and reserves co-optimised on the DC network. Reserve substitution
//     is in its reserves.go, and the split of an LMP into energy, loss and congestion in its lmp.go.
//   - nonlinear: the same with losses, with curved costs or on the AC network.
//   - auction: reserves bought after energy, in sequence or by a rational buyer.
//   - contingency: reserves bought to survive each contingency.
//   - certificate: the independent check of every result, against the conditions of optimality.
package clearing

import (
	"context"
	"fmt"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/gridledger/gridledger/clearing/internal/auction"
	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/contingency"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/nonlinear"
	"github.com/gridledger/gridledger/clearing/market"
)

// Options adjust how Clear runs. None of them changes a result.
type Options struct {
	// Progress, if set, is called after each interval, and never concurrently.
	Progress func(done, total int)
}

// Clear clears every interval of m.Intervals, and returns their results in that order.
//
// If the market asks for what cannot be honoured, the error is a [market.Faults]. If some intervals
// have no solution, it wraps an [InfeasibleError] or an [UnsolvedError] for each of the first ten.
func Clear(ctx context.Context, m *market.Market, opts Options) ([]market.Result, error) {
	if err := Validate(m); err != nil {
		return nil, err
	}
	ix := indexForClearing(m)
	total := len(m.Intervals)
	results := make([]market.Result, total)
	failures := make([]error, total)
	countDone := progress(opts.Progress, total)

	workers := min(runtime.GOMAXPROCS(0), total)
	if auction.HasHourlyRamps(m) {
		workers = 1
	}
	group, running := errgroup.WithContext(ctx)
	for w := range workers {
		group.Go(func() error {
			clearInterval := newClearFunc(m, ix)
			// Each worker takes a run of neighbouring intervals, as they are each other's best warm starts.
			for i := w * total / workers; i < (w+1)*total/workers; i++ {
				results[i], failures[i] = clearInterval(running, m.Intervals[i])
				if failures[i] != nil && !model.IsNoSolution(failures[i]) {
					return failures[i]
				}
				countDone()
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if err := explainFailures(ctx, ix, failures); err != nil {
		return nil, err
	}
	return results, nil
}

// indexForClearing indexes what is optimised: all of m, or only its energy if reserves are auctioned afterwards.
func indexForClearing(m *market.Market) *model.Index {
	if auction.IsUsedBy(m.Design) {
		return model.NewIndex(auction.EnergyOnly(m))
	}
	return model.NewIndex(m)
}

// newClearFunc returns a function that clears one interval after another by m's design. It is not for concurrent use.
func newClearFunc(m *market.Market, ix *model.Index) auction.ClearFunc {
	optimise := newOptimiser(ix).clear
	if auction.IsUsedBy(m.Design) {
		return auction.NewAuctioneer(m, ix, optimise).Clear
	}
	return optimise
}

// An optimiser solves intervals' optimisation problems, and checks each result against its certificate.
type optimiser struct {
	workspace *model.Workspace
	checker   *certificate.Checker
}

func newOptimiser(ix *model.Index) *optimiser {
	return &optimiser{workspace: model.NewWorkspace(ix), checker: certificate.NewChecker(ix.Market)}
}

func (o *optimiser) clear(ctx context.Context, iv market.Interval) (market.Result, error) {
	now := o.workspace.Calendar.At(iv)
	result, err := o.solve(ctx, iv, now)
	if err != nil {
		return market.Result{}, err
	}
	if err := o.checker.Check(result, now); err != nil {
		const format = "clearing %s: the solution failed its check, so nothing is published: %w"
		return market.Result{}, fmt.Errorf(format, iv, err)
	}
	return result, nil
}

// solve chooses the method, by the market's design and its network model.
func (o *optimiser) solve(ctx context.Context, iv market.Interval, now market.Conditions) (market.Result, error) {
	w := o.workspace
	switch {
	case w.Market.Design == market.Contingency:
		return contingency.Clear(ctx, w, iv, now)
	case w.UsesAC():
		return nonlinear.ClearAC(ctx, w, iv, now)
	case nonlinear.IsNonlinear(w.Index):
		return nonlinear.ClearDC(ctx, w, iv, now)
	default:
		return w.Clear(ctx, iv, now)
	}
}

// progress returns a function that counts one more interval as done.
func progress(report func(done, total int), total int) func() {
	var mutex sync.Mutex
	done := 0
	return func() {
		mutex.Lock()
		defer mutex.Unlock()
		done++
		if report != nil {
			report(done, total)
		}
	}
}

// SearchCounts say what became of the combinations of prices in the rational buyer's search.
// Those within bounds are Infeasible, Skipped or Solved. They are floats because they can be vast.
type SearchCounts struct {
	Combinations, WithinBounds, Infeasible, Skipped, Solved float64
}

// CountSearch adds up the counts in some results' certificates. Other designs have none.
func CountSearch(results []market.Result) (total SearchCounts) {
	return SearchCounts(auction.CountSearch(results))
}
