// Package clearing clears a market: for each interval it finds the awards of
// energy and reserves that cost least, and the prices that support them.
//
// An interval's results depend on its own data alone (with hourly ramps, on its
// day's earlier intervals too), and none is returned until code that shares
// nothing with the solver has checked it. docs/clearing.md gives the mathematics
// and the rules that break ties, and links to a page for each other design.
package clearing

import (
	"context"
	"fmt"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// Options adjust how Clear runs. None of them changes a result.
type Options struct {
	// Progress, if set, is called after each interval, and never concurrently.
	Progress func(done, total int)
}

// Clear clears every interval of m.Intervals, and returns their results in that order.
//
// If the market asks for what cannot be honoured, the error is a [market.Faults].
// If some intervals have no solution, it wraps an [InfeasibleError] for each of the first ten.
func Clear(ctx context.Context, m *market.Market, opts Options) ([]market.Result, error) {
	if err := refusals(m).Err(); err != nil {
		return nil, err
	}
	c, total := newCatalogue(firstCleared(m)), len(m.Intervals)
	results, failures := make([]market.Result, total), make([]error, total)
	advance := progress(opts.Progress, total)

	// Each worker takes a run of neighbouring intervals, as they start each other best.
	group, running := errgroup.WithContext(ctx)
	workers := min(runtime.GOMAXPROCS(0), total)
	if hasHourlyRamps(m) {
		workers = 1
	}
	for w := range workers {
		group.Go(func() (err error) {
			clearer := designOf(m, c)
			for i := w * total / workers; i < (w+1)*total/workers; i++ {
				results[i], err = clearer.clear(running, m.Intervals[i])
				if failures[i] = err; err != nil && !isUnsolved(err) {
					return err
				}
				advance()
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	if err := explainInfeasible(ctx, c, failures); err != nil {
		return nil, err
	}
	return results, nil
}

// A design clears one interval after another by one way of buying reserves.
type design interface {
	clear(context.Context, market.Interval) (market.Result, error)
}

func designOf(m *market.Market, c *catalogue) design {
	if holdsAuctions(m) {
		return newAuctioneer(m, newClearer(c))
	}
	return newClearer(c)
}

// progress returns a function that counts one more interval as done.
func progress(report func(done, total int), total int) func() {
	var mutex sync.Mutex
	done := 0
	return func() {
		mutex.Lock()
		defer mutex.Unlock()
		if done++; report != nil {
			report(done, total)
		}
	}
}

// A clearer clears one interval after another. What it keeps between them
// saves time and changes nothing.
type clearer struct {
	*catalogue
	solver  simplex.Solver
	checker *certificate.Checker
	grid    *grid
	binding []limitID // in the last interval
}

func newClearer(c *catalogue) *clearer {
	return &clearer{catalogue: c, checker: certificate.NewChecker(c.market)}
}

func (c *clearer) clear(ctx context.Context, iv market.Interval) (market.Result, error) {
	now, solve := c.calendar.At(iv), c.solveLinear
	switch {
	case c.market.Design == market.Contingency:
		solve = c.solveSecure
	case c.usesAC():
		solve = c.solveAC
	case c.isCurved():
		solve = c.solveCurved
	}
	result, err := solve(ctx, iv, now)
	if err != nil {
		return market.Result{}, err
	}
	if err := c.checker.Check(result, now); err != nil {
		return market.Result{}, fmt.Errorf("clearing %s: the solution failed its check, so nothing is published: %w", iv, err)
	}
	return result, nil
}

func (c *clearer) solveLinear(ctx context.Context, iv market.Interval, now market.Conditions) (market.Result, error) {
	m, net, err := c.state(iv, now)
	if err != nil {
		return market.Result{}, err
	}
	solution, err := c.solver.Unique(ctx, &m.Problem)
	if err != nil {
		return market.Result{}, fmt.Errorf("clearing %s: %w", iv, err)
	}
	c.binding = net.tight(solution)
	return publish(iv, m, net, solution), nil
}

// state states one interval's problem, with the network beneath it.
func (c *clearer) state(iv market.Interval, now market.Conditions) (*model, *dcNetwork, error) {
	grid, err := c.gridFor(now.Ratings, c.grid)
	if err != nil {
		return nil, nil, market.Faults{c.market.Fault("branches", 0, "x", fmt.Sprintf("in %s, %v", iv, err))}
	}
	c.grid = grid
	m := cooptimized(c.catalogue, now)
	net := addDCNetwork(m, grid, now.Ratings, c.binding)
	return m, net, net.leaveRoomForMvar(iv)
}
