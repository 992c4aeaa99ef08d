package workflow

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
)

// A refutation lists the results that fail the check of their own certificate.
type refutation struct {
	intervals  []market.Interval
	firstCause error
}

// refute checks each of some results against its certificate and the bids and limits of m. A result without a
// certificate cannot be refuted, nor can any in a market that is settled on prices alone.
func refute(m *market.Market, wanted func(market.Interval) bool) refutation {
	var found refutation
	if len(m.Bids)+len(m.Costs)+len(m.Intervals) == 0 {
		return found
	}
	var inspector *clearing.Inspector // made on first use, as most large markets come without certificates
	for i := range m.Results {
		result := &m.Results[i]
		if len(result.Certificate) == 0 || !wanted(result.Interval) {
			continue
		}
		if inspector == nil {
			inspector = clearing.NewInspector(m)
		}
		err := inspector.Inspect(result).Check()
		if err == nil {
			continue
		}
		if found.firstCause == nil {
			found.firstCause = err
		}
		found.intervals = append(found.intervals, result.Interval)
	}
	return found
}

func (r refutation) String() string {
	cause, _, _ := strings.Cut(r.firstCause.Error(), "\n")
	if len(r.intervals) == 1 {
		return fmt.Sprintf("the certificate refutes the results of %s: %s", r.intervals[0], cause)
	}
	return fmt.Sprintf("the certificate refutes the results of %s, first those of %s: %s",
		prose.Count(len(r.intervals), "interval"), r.intervals[0], cause)
}

// warnIfRefuted warns of results that were read from files and fail their certificate, and reports whether any do.
// They can still be posted, so that a monitor can audit them, but [CheckBillable] keeps them off invoices.
func warnIfRefuted(m *market.Market, o Observer) bool {
	found := refute(m, func(market.Interval) bool { return true })
	if len(found.intervals) == 0 {
		return false
	}
	advice := ". They were edited, or the bids or limits have changed since they were cleared: " +
		"clear the market again, as these results cannot be invoiced"
	o.Warn(m.Fault("certificate", 0, "", found.String()+advice).String())
	return true
}

// ErrRefuted is the error for billing results that their own certificate refutes.
var ErrRefuted = errors.New("these days were settled on results that their own certificate refutes")

// CheckBillable checks the certificates in the standing version of each day that a period's invoices would bill.
// If any is refuted, the error wraps [ErrRefuted] and names every such day. A day without certificates is billable.
func CheckBillable(ctx context.Context, books *ledger.Books, period ledger.Period, o Observer) error {
	unbilled, err := books.Unbilled(ctx, period)
	if err != nil {
		return err
	}
	var days []market.Day
	for _, run := range unbilled {
		if run.Kind == ledger.SettleRun {
			days = append(days, run.Day)
		}
	}
	days = slices.Compact(days)

	var refuted []string
	for i, day := range days {
		o.Progress("checking certificates", i, len(days))
		for _, run := range books.Settled(ledger.Period{First: day, Last: day}) {
			found, err := refuteRun(ctx, books, run)
			if err != nil {
				return err
			}
			if len(found.intervals) > 0 {
				refuted = append(refuted, fmt.Sprintf("%s: %s", day, found))
			}
		}
	}
	o.Progress("checking certificates", len(days), len(days))
	if len(refuted) == 0 {
		return nil
	}
	return fmt.Errorf("%w:\n  %s", ErrRefuted, strings.Join(refuted, "\n  "))
}

// refuteRun checks the results that a run stored against their certificates, if it stored any.
func refuteRun(ctx context.Context, books *ledger.Books, run ledger.Run) (refutation, error) {
	names, err := books.TableNames(ctx, run)
	if err != nil || !slices.Contains(names, "certificate") {
		return refutation{}, err
	}
	m, err := books.Sifted(ctx, run, market.Sieve{}, names...)
	if err != nil {
		return refutation{}, err
	}
	// A result of the day before that runs past midnight is stored without its bids, and is checked with its own day.
	return refute(m, func(iv market.Interval) bool { return iv.Day() == run.Day }), nil
}
