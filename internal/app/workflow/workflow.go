// Package workflow holds the steps that span packages: from a market's files to
// its cleared results, from those to the ledger, and from the ledger to invoices.
package workflow

import (
	"context"
	"errors"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
)

// An Observer hears how the work is going.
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
func Read(s Source, o Observer) (*market.Market, error) { return s.read(market.ReadUncleared, o) }

// ReadCleared reads a market with its results, if it has any: those in s.Cleared, or else its own.
func ReadCleared(s Source, o Observer) (*market.Market, error) {
	if s.Cleared == "" {
		return s.read(market.Read, o)
	}
	return s.read(func(path string) (*market.Market, error) { return market.ReadWithResults(path, s.Cleared) }, o)
}

// Results is ReadCleared, but it clears a market that has no results.
func Results(ctx context.Context, s Source, o Observer) (m *market.Market, cleared bool, err error) {
	if m, err = ReadCleared(s, o); err != nil {
		return nil, false, err
	}
	if !s.needsClearing(m) {
		return m, false, nil
	}
	return m, true, Clear(ctx, m, o)
}

// needsClearing reports whether a market that was read has yet to be given its results. Adjustments alone need none.
func (s Source) needsClearing(m *market.Market) bool {
	onlyAdjustments := len(m.Intervals) == 0 && len(m.Adjustments) > 0
	return s.Cleared == "" && len(m.Results) == 0 && !onlyAdjustments
}

// FreshResults is Results for the whole path: it clears a market that has anything to clear.
func FreshResults(ctx context.Context, s Source, o Observer) (m *market.Market, cleared bool, err error) {
	if m := s.withBids(o); m != nil {
		return m, true, Clear(ctx, m, o)
	}
	return Results(ctx, s, o)
}

// withBids returns the market without its results, if it is sound and has anything to clear, and else nil.
func (s Source) withBids(o Observer) *market.Market {
	m, err := market.ReadUncleared(s.Market)
	if err != nil || len(m.Intervals) == 0 || len(m.Bids)+len(m.Costs) == 0 {
		return nil
	}
	s.prepare(m, o)
	return m
}

func (s Source) read(read func(string) (*market.Market, error), o Observer) (*market.Market, error) {
	m, err := read(s.Market)
	if err == nil {
		s.prepare(m, o)
	}
	return m, err
}

func (s Source) prepare(m *market.Market, o Observer) {
	if s.Model != "" {
		m.Model = s.Model
	}
	if s.Design != "" {
		m.Design = s.Design
	}
	if !s.PriceCap.IsZero() {
		capDemand(m, s.PriceCap)
	}
	warnOf(m.Warnings, o)
}

func warnOf(doubts []market.Fault, o Observer) {
	for _, doubt := range doubts {
		o.Warn(doubt.String())
	}
}

// Clear gives a market its results.
func Clear(ctx context.Context, m *market.Market, o Observer) (err error) {
	progress := func(done, total int) { o.Progress("clearing", done, total) }
	m.Results, err = clearing.Clear(ctx, m, clearing.Options{Progress: progress})
	return SuggestCap(m, err)
}

// gather adds err to faults if it is bad input, so that all of it is reported at once, and otherwise returns it.
func gather(faults *market.Faults, err error) error {
	if found, ok := errors.AsType[market.Faults](err); ok {
		*faults = append(*faults, found...)
		return nil
	}
	return err
}
