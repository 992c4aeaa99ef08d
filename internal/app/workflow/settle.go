package workflow

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
)

// keptAwards limits the memory that a plan takes. Days stay settled in memory until they add up to this many awards.
// Later days are settled once to check them, and again to post them.
const keptAwards = 500_000

// A Plan is a market's days, every one of which has settled without fault.
type Plan struct {
	days       []plannedDay
	submission ledger.Submission
	observer   Observer
}

// A plannedDay holds either a day's settlement, or the market from which to settle it again.
type plannedDay struct {
	date    market.Day
	market  *market.Market
	settled *ledger.Day // nil if it was not kept
}

// NewPlan settles each of a market's days. It needs no ledger, so bad input never causes one to be created.
func NewPlan(m *market.Market, o Observer) (*Plan, error) {
	p := &Plan{submission: submissionOf(m), observer: o}
	for date, day := range m.ByDay() {
		p.days = append(p.days, plannedDay{date: date, market: day})
	}
	if len(p.days) == 0 {
		return nil, nothingToSettle(m)
	}
	var faults market.Faults
	var awards int
	for i := range p.days {
		o.Progress("settling", i, len(p.days))
		day := &p.days[i]
		settled, err := day.settle()
		if err := collectFaults(&faults, err); err != nil {
			return nil, err
		}
		for _, r := range day.market.Results {
			awards += len(r.Awards)
		}
		if awards <= keptAwards || len(p.days) == 1 {
			day.settled = settled
			day.market = nil
		}
	}
	o.Progress("settling", len(p.days), len(p.days))
	return p, faults.Err()
}

// submissionOf lists the days and adjustments that a market holds, so that the ledger can say what it leaves out.
// A day maps to true if it has intervals, and to false if it has only adjustments.
func submissionOf(m *market.Market) ledger.Submission {
	s := ledger.Submission{Days: make(map[market.Day]bool), Resources: len(m.Resources) > 0}
	if len(m.Adjustments) > 0 || !slices.Contains(m.Absent, "adjustments") {
		s.Adjustments = make(map[string]bool)
	}
	for _, a := range m.Adjustments {
		s.Adjustments[a.Reference] = true
		s.Days[a.Day] = false
	}
	for _, iv := range m.Intervals {
		s.Days[iv.Day()] = true
	}
	for i := range m.Results {
		s.Days[m.Results[i].Day()] = true
	}
	return s
}

func nothingToSettle(m *market.Market) error {
	return market.Faults{m.Fault("prices", 0, "", "there are no cleared results to settle")}
}

// settle returns the day's settlement, computing it unless it was kept.
func (d plannedDay) settle() (*ledger.Day, error) {
	if d.settled != nil {
		return d.settled, nil
	}
	return ledger.Settle(d.market, d.date)
}

// Period returns the range from the plan's first day to its last.
func (p *Plan) Period() ledger.Period {
	return ledger.Period{First: p.days[0].date, Last: p.days[len(p.days)-1].date}
}

// Post posts the days in order, each in its own transaction, once it knows that the
// ledger will take them all. If it fails midway, the outcomes so far come with the error.
func (p *Plan) Post(ctx context.Context, l *ledger.Ledger, note ledger.Note) ([]ledger.Outcome, error) {
	if len(p.days) > 1 { // a single day is checked as it is posted
		if err := p.checkPermitted(ctx, l, note); err != nil {
			return nil, err
		}
	}
	var all []ledger.Outcome
	for i, day := range p.days {
		p.observer.Progress("posting", i, len(p.days))
		settled, err := day.settle()
		if err != nil {
			return all, err
		}
		outcomes, err := l.Post(ctx, settled, note)
		if err != nil {
			return all, err
		}
		all = append(all, outcomes...)
	}
	p.observer.Progress("posting", len(p.days), len(p.days))
	return all, warnOfUnlistedAdjustments(ctx, l, p.submission, note, all, p.observer)
}

// warnOfUnlistedAdjustments warns of adjustments that still stand in the ledger, though the data that was just posted
// no longer lists them. It looks only after a correction, or after a day was given again.
func warnOfUnlistedAdjustments(
	ctx context.Context, l *ledger.Ledger, s ledger.Submission, note ledger.Note, posted []ledger.Outcome, o Observer,
) error {
	s.Correction = note.Reason != ""
	s.Repeated = slices.ContainsFunc(posted, func(o ledger.Outcome) bool {
		return o.Kind == ledger.SettleRun && (o.Unchanged || o.Version > 1)
	})
	if !s.Correction && !s.Repeated {
		return nil
	}
	books, err := l.Read(ctx, ledger.AsOf{})
	if err != nil {
		return err
	}
	warning, err := books.LeftStanding(ctx, s)
	if warning != "" {
		o.Warn(warning)
	}
	return err
}

// checkPermitted returns one refusal that names every day whose settled lines would change without a reason.
func (p *Plan) checkPermitted(ctx context.Context, l *ledger.Ledger, note ledger.Note) error {
	outcomes, err := p.preview(ctx, l)
	var all *ledger.Refusal
	for _, o := range outcomes {
		refusal, refused := errors.AsType[*ledger.Refusal](o.Permitted(note))
		switch {
		case refused && all == nil:
			all = refusal
		case refused:
			all.Cause += "\n" + refusal.Cause
			all.Changes = append(all.Changes, refusal.Changes...)
		}
	}
	if err == nil && all != nil {
		return all
	}
	return err
}

// DryRun says what Post would do to the ledger at a location. It writes nothing there, and makes no ledger.
func (p *Plan) DryRun(ctx context.Context, location string) ([]ledger.Outcome, error) {
	l, err := ledger.Open(ctx, location, ledger.ReadOnly)
	if errors.Is(err, ledger.ErrNoLedger) {
		scratch, failure := os.MkdirTemp("", "gridledger-")
		if failure != nil {
			return nil, fmt.Errorf("making an empty ledger to compare with: %w", failure)
		}
		defer os.RemoveAll(scratch) //nolint:errcheck // it holds an empty ledger
		l, err = ledger.Open(ctx, filepath.Join(scratch, "empty.db"), ledger.Create)
	}
	if err != nil {
		return nil, err
	}
	defer l.Close()
	return p.preview(ctx, l)
}

// preview compares each day with the ledger, and posts nothing.
func (p *Plan) preview(ctx context.Context, l *ledger.Ledger) ([]ledger.Outcome, error) {
	var failure error
	outcomes, err := l.Preview(ctx, func(yield func(*ledger.Day) bool) {
		for i, day := range p.days {
			p.observer.Progress("comparing", i, len(p.days))
			var settled *ledger.Day
			settled, failure = day.settle()
			if failure != nil || !yield(settled) {
				return
			}
		}
		p.observer.Progress("comparing", len(p.days), len(p.days))
	})
	return outcomes, errors.Join(failure, err)
}
