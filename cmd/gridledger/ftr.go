package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/reports"
)

// A terminal shows only the start of a long list.
const (
	shownOverloads = 10 // in each period
	shownLoads     = 5  // the rights that load each overloaded limit
)

func (a *app) ftrCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "ftr",
		Short: "Check that the network can carry all transmission rights at once",
		Args:  exactArgs(),
		RunE:  showHelp,
	}
	cmd.AddCommand(a.ftrCheckCommand())
	return cmd
}

func (a *app) ftrCheckCommand() *cobra.Command {
	var to output
	cmd := &cobra.Command{
		Use:   "check MARKET",
		Short: "Run the simultaneous feasibility test",
		Long: `Check puts each period's transmission rights on the lossless network at once, before
and after each contingency's branch outages. Options give no counterflow. It needs
no bids, and uses no ledger.

It names the overloaded limits, the rights that load them and the largest share of
the rights that is feasible, and exits 1 if that is not all of them. With --format
or --out it lists every right on every overloaded limit.`,
		Example: `  gridledger ftr check examples/riverbend
  gridledger ftr check examples/rights --out overloads.xlsx`,
		Args: exactArgs("a MARKET"),
		RunE: a.action(func(ctx context.Context, args []string) error { return a.checkRights(ctx, args[0], to) }),
	}
	outputFlags(cmd, &to)
	return cmd
}

// checkRights runs the simultaneous feasibility test on a market's rights, and fails unless every period passes.
func (a *app) checkRights(ctx context.Context, path string, to output) error {
	m, err := workflow.Read(workflow.Source{Market: path}, a.console)
	if err != nil {
		return err
	}
	switch {
	case len(m.FTRs) == 0:
		return market.Faults{m.Fault("ftrs", 0, "", "there are no rights to check")}
	case len(m.Buses)+len(m.Branches) == 0:
		a.console.Warn("the market has no network, so any rights are feasible")
	}
	periods, err := clearing.CheckRights(ctx, m)
	if err != nil {
		return err
	}
	failed := 0
	for _, p := range periods {
		if len(p.Overloads) > 0 {
			failed++
		}
	}

	note := func(text string) { a.say("%s", text) }
	if to.isPlainText() {
		a.showPeriods(periods)
	} else {
		note = a.console.Warn // so that it stays out of the table
		err = a.write(overloadTable(periods), to)
	}
	for _, risk := range clearing.FundingRisks(m) {
		note("Funding is not guaranteed, even for feasible rights: " + risk + ".")
	}
	if err == nil && failed > 0 {
		err = fmt.Errorf("the rights are not feasible in %d of %s", failed, prose.Count(len(periods), "period"))
	}
	return err
}

func (a *app) showPeriods(periods []clearing.RightsPeriod) {
	if len(periods) == 0 {
		a.say("No right holds in any hour.")
	}
	for _, p := range periods {
		title := fmt.Sprintf("%s: %s", periodTitle(p), prose.Count(p.Rights, "right"))
		if len(p.Overloads) == 0 {
			a.say("%s, feasible.", title)
			continue
		}
		a.say("%s, not feasible. The largest feasible share is %s%%.", title, p.Share.Shift(2))
		for _, o := range p.Overloads[:min(len(p.Overloads), shownOverloads)] {
			a.showOverload(o)
		}
		if more := len(p.Overloads) - shownOverloads; more > 0 {
			a.say("  and %s: see --format csv", prose.Count(more, "more overload"))
		}
	}
}

func (a *app) showOverload(o clearing.Overload) {
	name := o.Constraint
	if o.Reverse {
		name += " in reverse"
	}
	if o.Contingency != "" {
		name += ", after the contingency " + o.Contingency
	}
	a.say("  %s: %s MW on a limit of %s MW", name, o.FlowMW, o.LimitMW)
	for _, l := range o.Loads[:min(len(o.Loads), shownLoads)] {
		a.say("    %s (%s): %s MW", l.FTR, l.Holder, l.MW)
	}
	if more := len(o.Loads) - shownLoads; more > 0 {
		a.say("    and %s", prose.Count(more, "more right"))
	}
}

func periodTitle(p clearing.RightsPeriod) string {
	days := fmt.Sprintf("%s..%s", p.FirstDay, p.LastDay)
	switch {
	case p.FirstDay == p.LastDay:
		days = cmp.Or(string(p.FirstDay), "Every day")
	case p.FirstDay == "":
		days = fmt.Sprint("Until ", p.LastDay)
	case p.LastDay == "":
		days = fmt.Sprint("From ", p.FirstDay)
	}
	if p.Rated != nil {
		return fmt.Sprintf("%s, %s hours, with the ratings of %s", days, hoursOf(p), p.Rated)
	}
	return fmt.Sprintf("%s, %s hours", days, hoursOf(p))
}

// hoursOf names a period's blocks of hours, by one word where there is one for them together.
func hoursOf(p clearing.RightsPeriod) string {
	switch {
	case len(p.Hours) == 3: // every block: the weekday peak, the weekend peak and the night
		return string(market.AllHours)
	case slices.Equal(p.Hours, []market.TimeOfUse{market.WeekendPeak, market.Night}):
		return string(market.OffPeak)
	}
	names := make([]string, len(p.Hours))
	for k, block := range p.Hours {
		names[k] = string(block)
	}
	return strings.Join(names, "+")
}

// overloadTable has a row for each right on each overloaded limit, and one for each period that has none.
func overloadTable(periods []clearing.RightsPeriod) *reports.Table {
	var rows [][]string
	for _, p := range periods {
		rated := ""
		if p.Rated != nil {
			rated = p.Rated.Start.Format(time.RFC3339)
		}
		period := []string{string(p.FirstDay), string(p.LastDay), hoursOf(p), rated, p.Share.String()}
		add := func(cells [8]string) {
			rows = append(rows, slices.Concat(period, cells[:]))
		}
		if len(p.Overloads) == 0 {
			add([8]string{})
		}
		for _, o := range p.Overloads {
			cells := [8]string{o.Constraint, o.Contingency, "forward", o.FlowMW.String(), o.LimitMW.String()}
			if o.Reverse {
				cells[2] = "reverse"
			}
			if len(o.Loads) == 0 {
				add(cells)
			}
			for _, l := range o.Loads {
				cells[5] = l.FTR
				cells[6] = l.Holder
				cells[7] = l.MW.String()
				add(cells)
			}
		}
	}
	return &reports.Table{Name: "overloads", Rows: reports.Listed(rows), Columns: []reports.Column{
		{Name: "first_day", Kind: reports.Day},
		{Name: "last_day", Kind: reports.Day},
		{Name: "hours"},
		{Name: "ratings_of", Kind: reports.Time},
		{Name: "feasible_share", Kind: reports.Number},
		{Name: "constraint"},
		{Name: "contingency"},
		{Name: "direction"},
		{Name: "flow", Kind: reports.Number},
		{Name: "limit", Kind: reports.Number},
		{Name: "ftr"},
		{Name: "holder"},
		{Name: "mw", Kind: reports.Number},
	}}
}
