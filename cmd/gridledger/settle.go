package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/queue"
	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

func (a *app) settleCommand() *cobra.Command {
	var source workflow.Source
	var note ledger.Note
	var dryRun, queued bool
	cmd := &cobra.Command{
		Use:   "settle MARKET",
		Short: "Settle a market's days, and post them to the ledger",
		Long: `Settle turns cleared results into lines and posts each day in one transaction.
It takes the results from --cleared, or else from the market itself; if that has
none, it clears first. If --cleared holds prices and no awards, the market's own
awards are settled on them. All days are checked before any is posted.

The same data again changes nothing. Data that adds intervals becomes the day's
next version. Data that changes settled lines needs --resettle, and then only the
differences are posted.`,
		Example: `  gridledger settle examples/riverbend
  gridledger settle examples/riverbend --cleared cleared --dry-run
  gridledger settle examples/riverbend --resettle "late meter data"`,
		Args: exactArgs("a MARKET"),
		RunE: a.action(func(ctx context.Context, args []string) error {
			source.Market = args[0]
			if queued {
				return a.settleQueued(ctx, source, note)
			}
			return a.settle(ctx, source, note, dryRun)
		}),
	}
	cmd.Flags().StringVar(&source.Cleared, "cleared", "", "settle the results in this `folder`")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "show what would change, and write nothing")
	resettleFlags(cmd, &note)
	designFlags(cmd, &source)
	queueFlag(cmd, &queued)
	cmd.MarkFlagsMutuallyExclusive("dry-run", "queue")
	return cmd
}

// A resultsReader returns a market with its results, and whether it had to clear the market to get them.
type resultsReader func(context.Context, workflow.Source, workflow.Observer) (*market.Market, bool, error)

// planSettlement is how run and settle both begin. It gets a market's results and settles every day in memory,
// before any ledger is opened.
func (a *app) planSettlement(
	ctx context.Context, source workflow.Source, readResults resultsReader,
) (plan *workflow.Plan, m *market.Market, cleared bool, err error) {
	m, cleared, err = readResults(ctx, source, a.console)
	if err != nil {
		return nil, nil, false, err
	}
	limitHeapGrowth()
	plan, err = workflow.NewPlan(m, a.console)
	return plan, m, cleared, err
}

func (a *app) settle(ctx context.Context, source workflow.Source, note ledger.Note, dryRun bool) error {
	plan, m, cleared, err := a.planSettlement(ctx, source, workflow.Results)
	if err != nil {
		return err
	}
	if cleared {
		a.sayCleared(m)
	}
	currency := m.Currency // so that the market, which may be large, can be freed
	if dryRun {
		return a.dryRun(ctx, plan, currency, note)
	}
	return a.withLedger(ctx, ledger.Create, func(l *ledger.Ledger) error {
		_, err := a.post(ctx, l, plan, currency, note)
		return err
	})
}

// settleQueued has workers settle and post the days.
func (a *app) settleQueued(ctx context.Context, source workflow.Source, note ledger.Note) error {
	m, err := workflow.ReadCleared(source, a.console)
	if err != nil {
		return err
	}
	return a.withQueue(ctx, ledger.Create, func(l *ledger.Ledger, q *queue.Queue) error {
		outcomes, err := workflow.SettleQueued(ctx, q, l, m, note, a.console)
		if refusal, ok := errors.AsType[*ledger.Refusal](err); ok && refusal.NeedsReason {
			err = fmt.Errorf("%w\nTo see the differences, use --dry-run; "+
				"to post them, give a reason with --resettle", err)
		}
		return errors.Join(err, a.sayOutcomes(outcomes, m.Currency))
	})
}

// post posts a plan and says what became of each day. If a day needs a reason, the error shows what would change.
func (a *app) post(
	ctx context.Context, l *ledger.Ledger, plan *workflow.Plan, currency market.Currency, note ledger.Note,
) ([]ledger.Outcome, error) {
	outcomes, err := plan.Post(ctx, l, note)
	if refusal, ok := errors.AsType[*ledger.Refusal](err); ok && refusal.NeedsReason {
		var differences strings.Builder
		if len(refusal.Changes) == 0 {
			differences.WriteString("No total of this day would change, " +
				"but a line, a load or a right's shortfall would.\n")
		} else if err := reports.Changes(currency, refusal.Changes).Write(&differences, reports.Terminal); err != nil {
			return outcomes, err
		}
		err = fmt.Errorf("%w:\n\n%s\nTo post the differences, give a reason with --resettle", err, &differences)
	}
	return outcomes, errors.Join(err, a.sayOutcomes(outcomes, currency))
}

func (a *app) dryRun(ctx context.Context, plan *workflow.Plan, currency market.Currency, note ledger.Note) error {
	outcomes, err := plan.DryRun(ctx, a.ledgerLocation())
	if err != nil {
		return err
	}
	if err := a.sayOutcomes(outcomes, currency); err != nil {
		return err
	}
	for _, o := range outcomes {
		if o.Permitted(note) != nil {
			a.say("Posting %s changes settled lines, so it needs a reason: add --resettle.", o.Period)
		}
	}
	a.say("This was a dry run: nothing was written.")
	return nil
}

// sayOutcomes tells what became of each period, then shows the differences of revisions and of previews.
func (a *app) sayOutcomes(outcomes []ledger.Outcome, currency market.Currency) error {
	var changes []ledger.Change
	for _, o := range outcomes {
		for _, warning := range o.Warnings {
			a.console.Warn(warning)
		}
		what := o.Period
		switch o.Kind {
		case ledger.CloseRun:
			what = "the close of " + o.Period
		case ledger.VoidRun:
			what = "the void of " + o.Period
		}
		switch lines := prose.Count(o.Lines, "line"); {
		case o.Unchanged:
			a.say("Nothing to post: %s is in the ledger already, as version %d.", what, o.Version)
		case o.Run == 0:
			a.say("Would post %s, version %d: %s.", what, o.Version, lines)
		case o.Reason == "":
			a.say("Posted %s, version %d, as run %d: %s.", what, o.Version, o.Run, lines)
		default:
			a.say("Posted %s, version %d, as run %d: %s (%s).", what, o.Version, o.Run, lines, o.Reason)
		}
		if o.Corrects || o.Run == 0 || o.Kind == ledger.CloseRun {
			changes = append(changes, o.Changes...)
		}
	}
	if len(changes) == 0 {
		return nil
	}
	a.say("")
	defer a.say("")
	return a.show(reports.Changes(currency, changes))
}
