// Package workflow holds the steps that span packages, for commands and workers alike: from a market's files to
// its cleared results ([Results]), from those to the ledger ([NewPlan]), and from the ledger to invoices
// ([WriteInvoices]). Start with this file, which reads a market and clears it.
package workflow

import (
	"context"
	"errors"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
)

// An Observer receives warnings and reports of progress.
type Observer interface {
	Warn(text string)
	Progress(task string, done, total int)
}

// A Source says where a market and its cleared results come from.
type Source struct {
	Market  string
	Cleared string // a folder of results, or of prices for the market's own awards

	// These replace the market's own settings, if set.
	Model  market.Model
	Design market.Design

	// PriceCap, unless it is zero, is what loads and exports bid for the energy that they self-schedule.
	PriceCap decimal.Decimal
}

// Read reads a market that is to be cleared, whatever results it already holds.
func Read(s Source, o Observer) (*market.Market, error) {
	m, err := market.ReadUncleared(s.Market)
	if err != nil {
		return nil, err
	}
	s.applyFlags(m)
	warnOf(m.Warnings, o)
	return m, nil
}

// ReadCleared reads a market that is to be settled, with its results if it has any: those in s.Cleared, or else its
// own.
func ReadCleared(s Source, o Observer) (*market.Market, error) {
	m, err := s.readWithResults()
	if err != nil {
		return nil, err
	}
	warnBeforeSettling(m, o)
	warnOfCertificates(m, o)
	return m, nil
}

// Results is ReadCleared, but it clears a market that has no results.
func Results(ctx context.Context, s Source, o Observer) (m *market.Market, cleared bool, err error) {
	m, err = ReadCleared(s, o)
	if err != nil {
		return nil, false, err
	}
	if !s.needsClearing(m) {
		return m, false, nil
	}
	return m, true, Clear(ctx, m, o)
}

// FreshResults is like Results, but clears any market that has bids, even if it comes with results.
func FreshResults(ctx context.Context, s Source, o Observer) (m *market.Market, cleared bool, err error) {
	m = s.readWithBids()
	if m == nil {
		return Results(ctx, s, o)
	}
	warnBeforeSettling(m, o)
	return m, true, Clear(ctx, m, o)
}

// Clear gives a market its results.
func Clear(ctx context.Context, m *market.Market, o Observer) (err error) {
	progress := func(done, total int) { o.Progress("clearing", done, total) }
	m.Results, err = clearing.Clear(ctx, m, clearing.Options{Progress: progress})
	return SuggestCap(m, err)
}

// needsClearing reports whether a market that was read has yet to be given its results. Adjustments alone need none.
func (s Source) needsClearing(m *market.Market) bool {
	onlyAdjustments := len(m.Intervals) == 0 && len(m.Adjustments) > 0
	return s.Cleared == "" && len(m.Results) == 0 && !onlyAdjustments
}

// readWithResults reads the market with the results in s.Cleared, or else with its own.
func (s Source) readWithResults() (m *market.Market, err error) {
	if s.Cleared == "" {
		m, err = market.Read(s.Market)
	} else {
		m, err = market.ReadWithResults(s.Market, s.Cleared)
	}
	if err != nil {
		return nil, err
	}
	s.applyFlags(m)
	return m, nil
}

// readWithBids returns the market without its results, if it is sound and has anything to clear, and else nil.
func (s Source) readWithBids() *market.Market {
	m, err := market.ReadUncleared(s.Market)
	if err != nil || len(m.Intervals) == 0 || len(m.Bids)+len(m.Costs) == 0 {
		return nil
	}
	s.applyFlags(m)
	return m
}

func (s Source) applyFlags(m *market.Market) {
	if s.Model != "" {
		m.Model = s.Model
	}
	if s.Design != "" {
		m.Design = s.Design
	}
	if !s.PriceCap.IsZero() {
		capDemand(m, s.PriceCap)
	}
}

// warnBeforeSettling gives the reader's warnings, and those that matter only once money is posted.
func warnBeforeSettling(m *market.Market, o Observer) {
	warnOf(m.Warnings, o)
	warnOf(futureDates(m, time.Now()), o)
	warnOf(daysWithoutResults(m), o)
}

func warnOf(warnings []market.Fault, o Observer) {
	for _, warning := range warnings {
		o.Warn(warning.String())
	}
}

// collectFaults adds err to faults if it is bad input, so that all of that is reported at once.
// It returns any other error.
func collectFaults(faults *market.Faults, err error) error {
	if found, ok := errors.AsType[market.Faults](err); ok {
		*faults = append(*faults, found...)
		return nil
	}
	return err
}
