// Package compare clears and settles one market under several network models ([Run]) or reserve designs
// ([Designs]), and sets the results side by side. It posts nothing. tables.go lays the results out, and chart.go
// draws them.
package compare

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/settlement"
)

// A Variant is one way of clearing.
type Variant struct {
	Name  string
	Apply func(*market.Settings)
}

// Models returns a variant for each network model, with the baseline last.
func Models(baseline market.Model) (variants []Variant) {
	all := []market.Model{market.DC, market.DCLosses, market.AC}
	others := slices.DeleteFunc(all, func(m market.Model) bool { return m == baseline })
	for _, model := range append(others, baseline) {
		variants = append(variants, Variant{string(model), func(s *market.Settings) { s.Model = model }})
	}
	return variants
}

// A Comparison holds the results of the variants that cleared, for the intervals that cleared under all of them.
// The last variant is the baseline, from which differences are taken.
type Comparison struct {
	market          *market.Market
	outcomes        []outcome
	comparesDesigns bool // and not of network models
}

type outcome struct {
	name    string
	market  *market.Market // with its results
	settled []*settlement.Settlement
}

// Run clears and settles m under each variant. It warns of any variant or
// interval that it has to leave out, and fails unless two variants are left.
func Run(ctx context.Context, m *market.Market, variants []Variant, o workflow.Observer) (*Comparison, error) {
	c := &Comparison{market: m}
	failures := c.clear(ctx, variants, o)
	if len(c.outcomes) < 2 || ctx.Err() != nil {
		return nil, cmp.Or(ctx.Err(), joinFailures(failures))
	}
	for _, err := range failures {
		o.Warn("nothing is compared " + err.Error())
	}
	return c, c.finish(o)
}

// clear adds the variants that clear, and says why the others do not.
func (c *Comparison) clear(ctx context.Context, variants []Variant, o workflow.Observer) (failures []error) {
	for _, v := range variants {
		varied := *c.market
		v.Apply(&varied.Settings)
		if err := clearSolvable(ctx, &varied, v.Name, o); err != nil {
			failures = append(failures, fmt.Errorf("under %s: %w", v.Name, err))
		} else {
			c.outcomes = append(c.outcomes, outcome{name: v.Name, market: &varied})
		}
	}
	return failures
}

// Failures say why each variant could not run, when too few are left to compare.
type Failures []error

func (f Failures) Error() string {
	text := "there is nothing to compare:"
	for _, err := range f {
		text += "\n  " + strings.ReplaceAll(err.Error(), "\n", "\n    ")
	}
	return text
}

// Unwrap decides the exit status. If some variant accepted the input and then failed, the input is not at fault,
// so the other variants' refusals are left out.
func (f Failures) Unwrap() []error {
	if tried := slices.DeleteFunc(slices.Clone(f), isRefusal); len(tried) > 0 {
		return tried
	}
	return f
}

func isRefusal(err error) bool {
	_, refused := errors.AsType[market.Faults](err)
	return refused
}

// joinFailures joins the variants' errors. If all refuse the input for the same cause, it returns that cause once.
func joinFailures(failures []error) error {
	causes := map[string]bool{}
	for _, err := range failures {
		causes[errors.Unwrap(err).Error()] = true
	}
	if len(failures) > 1 && len(causes) == 1 && isRefusal(failures[0]) {
		return errors.Unwrap(failures[0])
	}
	return Failures(failures)
}

func (c *Comparison) finish(o workflow.Observer) error {
	c.keepCommonIntervals()
	if len(c.outcomes[0].market.Results) == 0 {
		return errors.New("there is no interval that clears in every way")
	}
	if err := c.settle(); err != nil {
		o.Warn("revenues are not compared, as the results cannot be settled: " + err.Error())
	}
	return nil
}

// clearSolvable gives m its results. If a few intervals have no solution, it tries once more without them.
func clearSolvable(ctx context.Context, m *market.Market, name string, o workflow.Observer) (err error) {
	options := clearing.Options{Progress: func(done, total int) { o.Progress("clearing under "+name, done, total) }}
	m.Results, err = clearing.Clear(ctx, m, options)
	unsolved, only := unsolvedIntervals(err)
	err = workflow.SuggestCap(m, err)
	if !only || len(unsolved) == len(m.Intervals) {
		return err
	}
	o.Warn(fmt.Sprintf("intervals that do not clear under %s are left out of the whole comparison: %v", name, err))
	isUnsolved := func(iv market.Interval) bool { return slices.Contains(unsolved, iv) }
	m.Intervals = slices.DeleteFunc(slices.Clone(m.Intervals), isUnsolved)
	m.Results, err = clearing.Clear(ctx, m, options)
	return err
}

// unsolvedIntervals returns the intervals that an error names, and whether it says nothing else.
func unsolvedIntervals(err error) (intervals []market.Interval, only bool) {
	joined, ok := err.(interface{ Unwrap() []error })
	if !ok {
		return nil, false
	}
	for _, part := range joined.Unwrap() {
		if e, ok := errors.AsType[*clearing.InfeasibleError](part); ok {
			intervals = append(intervals, e.Interval)
		} else if e, ok := errors.AsType[*clearing.UnsolvedError](part); ok {
			intervals = append(intervals, e.Interval)
		} else {
			return nil, false
		}
	}
	return intervals, true
}

func (c *Comparison) keepCommonIntervals() {
	cleared := map[market.Interval]int{}
	for _, o := range c.outcomes {
		for i := range o.market.Results {
			cleared[o.market.Results[i].Interval]++
		}
	}
	missingFromSome := func(r market.Result) bool { return cleared[r.Interval] < len(c.outcomes) }
	for _, o := range c.outcomes {
		o.market.Results = slices.DeleteFunc(o.market.Results, missingFromSome)
	}
}

// settle settles every variant, or none.
func (c *Comparison) settle() error {
	all := make([][]*settlement.Settlement, len(c.outcomes))
	for i, o := range c.outcomes {
		for date, day := range o.market.ByDay() {
			s, err := settlement.Settle(day, date)
			if err != nil {
				return err
			}
			all[i] = append(all[i], s)
		}
	}
	for i := range c.outcomes {
		c.outcomes[i].settled = all[i]
	}
	return nil
}

func (c *Comparison) baseline() string { return c.outcomes[len(c.outcomes)-1].name }
