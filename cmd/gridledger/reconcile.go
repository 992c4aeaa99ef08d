package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"

	"github.com/shopspring/decimal"
	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/reconcile"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

func (a *app) reconcileCommand() *cobra.Command {
	var options reconcile.Options
	var to output
	cmd := &cobra.Command{
		Use:   "reconcile STATEMENT",
		Short: "Compare an operator's statement with our own settlement",
		Long: `Reconcile compares a statement with the ledger's settlement of the same days. It
lists what differs, what is missing on either side, and how much of a difference
comes from quantity and how much from price. It exits 1 if there are differences.

The statement is a table with the columns day, charge and amount, and optionally
participant, stage, start, minutes, resource, product, quantity and price. The table
of --charges has code and charge, and optionally sign, stage and product.`,
		Example: `  gridledger reconcile statement.csv --charges charges.csv --out dispute.xlsx
  gridledger reconcile day-ahead.xlsx --stage DA --tolerance 0.05`,
		Args: exactArgs("a STATEMENT"),
		RunE: a.action(func(ctx context.Context, args []string) error {
			options.Statement = args[0]
			for _, input := range []string{options.Statement, options.Charges} {
				if sameFile(to.file, input) {
					return usageErrorf("--out: %s is one of the files to be read", to.file)
				}
			}
			filter := ledger.Filter{Participant: options.Participant}
			return a.withBooksAsOf(ctx, nil, filter, func(books *ledger.Books) error {
				result, err := reconcile.Compare(ctx, books, options)
				if err != nil {
					return err
				}
				return a.sayReconciled(result, to)
			})
		}),
	}
	cmd.Flags().StringVar(&options.Charges, "charges", "",
		"the `table` that maps the operator's codes and signs to our charges")
	cmd.Flags().StringVar(&options.Participant, "participant", "",
		"the `name` of the participant, if the ledger has several")
	choiceFlag(cmd, &options.Stage, "stage", "compare only this `stage`",
		market.DayAhead, market.HourAhead, market.RealTime)
	parsedFlag(cmd, &options.Tolerance, "tolerance", parseTolerance,
		"let an item differ by up to this `amount` (default 0)")
	outputFlags(cmd, &to)
	styleFlags(cmd, &options.Style)
	settingFlag(cmd, &options.Style.RepeatedInOrder, "repeated-hour", "the setting repeated_hour",
		map[string]bool{"in_order": true, "refuse": false})
	return cmd
}

var plainAmount = regexp.MustCompile(`^\d{0,15}\.?\d{1,15}$`)

func parseTolerance(text string) (decimal.Decimal, error) {
	if !plainAmount.MatchString(text) {
		return decimal.Zero, errors.New("give an amount such as 0.05")
	}
	return decimal.NewFromString(text)
}

func sameFile(a, b string) bool {
	first, firstErr := os.Stat(a)
	second, secondErr := os.Stat(b)
	return firstErr == nil && secondErr == nil && os.SameFile(first, second)
}

func (a *app) sayReconciled(result *reconcile.Result, to output) error {
	for _, warning := range result.Warnings {
		a.console.Warn(warning)
	}
	if err := a.writeReconciled(result, to); err != nil {
		return err
	}
	differences := len(result.Differences())
	if to.file != "" || to.isPlainText() { // standard output is not taken by CSV or JSON
		if differences > 0 {
			if err := a.show(result.Brief()); err != nil {
				return err
			}
			a.say("")
		}
		for _, line := range result.Summary() {
			a.say("%s", line)
		}
	}
	if to.file != "" {
		a.say("Wrote %s.", to.file)
	}
	if differences > 0 {
		return fmt.Errorf("the statement and our books differ in %s", prose.Count(differences, "item"))
	}
	return nil
}

// writeReconciled writes the whole dispute as a workbook, and just the differences in any other format.
func (a *app) writeReconciled(result *reconcile.Result, to output) error {
	isWorkbook := to.format == reports.Workbook || to.format == "" && strings.EqualFold(filepath.Ext(to.file), ".xlsx")
	switch {
	case to.isPlainText():
		return nil
	case !isWorkbook:
		return a.write(result.Table(), to)
	case to.file == "":
		return usageErrorf("name the workbook with --out")
	}
	return writeOutFile(to.file, result.WriteWorkbook)
}
