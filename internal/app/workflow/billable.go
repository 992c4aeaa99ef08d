package workflow

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
)

// ErrRefuted is the error for billing results that their own certificate refutes.
var ErrRefuted = errors.New("these days were settled on results that their own certificate refutes")

// CheckBillable checks the certificates of each day that a period's invoices would bill. If any is refuted, the error
// wraps [ErrRefuted] and names every such day. A day that never had certificates is billable.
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
		causes, err := refuteDay(ctx, books, day, o)
		if err != nil {
			return err
		}
		refuted = append(refuted, causes...)
	}
	o.Progress("checking certificates", len(days), len(days))
	if len(refuted) == 0 {
		return nil
	}
	return fmt.Errorf("%w:\n  %s", ErrRefuted, strings.Join(refuted, "\n  "))
}

// refuteDay checks each result of a day's standing version by the last certificate that was stored with those
// prices. That may be an earlier version's: settling again without the certificate does not put the prices right.
func refuteDay(ctx context.Context, books *ledger.Books, day market.Day, o Observer) (causes []string, err error) {
	today := ledger.Period{First: day, Last: day}
	standing := books.Settled(today)
	if len(standing) == 0 { // it was voided
		return nil, nil
	}
	certified, err := certifiedRuns(ctx, books, today)
	if err != nil || len(certified) == 0 {
		return nil, err
	}
	m, err := books.Market(ctx, standing[0])
	if err != nil {
		return nil, err
	}

	// A result of the day before that runs past midnight is stored without its bids, and is checked with its own day.
	unchecked := slices.DeleteFunc(slices.Clone(m.Results), func(r market.Result) bool { return r.Day() != day })
	takeUnchecked := func(r *market.Result) bool {
		i := slices.IndexFunc(unchecked, func(other market.Result) bool { return samePrices(r, &other) })
		if i >= 0 {
			unchecked = slices.Delete(unchecked, i, i+1)
		}
		return i >= 0
	}

	for _, run := range slices.Backward(certified) {
		if len(unchecked) == 0 {
			break
		}
		where := string(day)
		if run.Number != standing[0].Number {
			where = fmt.Sprintf("%s, whose prices are still those of version %d", day, run.Version)
			m, err = books.Market(ctx, run)
			if err != nil {
				return nil, err
			}
		}
		findings := checkCertificates(m, takeUnchecked)
		if findings.mismatched.found() {
			o.Warn(where + ": " + findings.mismatchedText())
		}
		if findings.refuted.found() {
			causes = append(causes, where+": "+findings.refutedText())
		}
	}
	return causes, nil
}

// certifiedRuns returns the versions of a day that stored any certificate, oldest first.
func certifiedRuns(ctx context.Context, books *ledger.Books, day ledger.Period) ([]ledger.Run, error) {
	var certified []ledger.Run
	for _, run := range books.Runs(day) {
		if run.Kind != ledger.SettleRun {
			continue
		}
		names, err := books.TableNames(ctx, run)
		if err != nil {
			return nil, err
		}
		if slices.Contains(names, "certificate") {
			certified = append(certified, run)
		}
	}
	return certified, nil
}

// samePrices reports whether two results are for one interval, and publish the same prices.
func samePrices(a, b *market.Result) bool {
	return a.Compare(b.Interval) == 0 && slices.EqualFunc(a.Prices, b.Prices, func(p, q market.Price) bool {
		return p.Location == q.Location && p.Product == q.Product && p.Price.Equal(q.Price)
	})
}
