package main

import (
	"cmp"
	"context"
	"errors"
	"io/fs"
	"os"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

func (a *app) receiptCommand() *cobra.Command {
	var publicKeys []string
	var lines string
	var style table.Style
	cmd := &cobra.Command{
		Use:   "receipt FILE --public-key KEY",
		Short: "Check an invoice against its receipt, without the ledger",
		Long: `Receipt proves, offline, that an invoice and its lines are in the log that the
operator signed, that the lines add up to the invoice, and that each one's arithmetic
holds. It needs the receipt, the invoice's lines and the operator's public key.

It checks the CSV and the workbook beside the receipt. It cannot check the PDF, so it
prints the signed amount, due date and payment instructions for you to compare.`,
		Example: "  gridledger receipt invoice-000002-hillside.receipt.json --public-key operator.pub",
		Args:    exactArgs("the receipt's FILE"),
		RunE: a.action(func(_ context.Context, args []string) error {
			text, err := readText(args[0])
			if err != nil {
				return err
			}
			proven, err := ledger.CheckReceipt([]byte(text), publicKeys...)
			if err != nil {
				return err
			}
			stem, named := strings.CutSuffix(args[0], reports.ReceiptSuffix)
			if !named && lines == "" {
				return usageErrorf("name the invoice's lines with --lines")
			}
			files := filesToCheck(stem, lines)
			uncheckedIn := make(map[string][]string)
			for _, file := range files {
				uncheckedIn[file], err = workflow.CheckLines(proven, file, style, a.console)
				if err != nil {
					return err
				}
			}
			a.sayProven(proven, files, uncheckedIn, filesLeftUnchecked(stem, lines, files))
			return nil
		}),
	}
	publicKeyFlag(cmd, &publicKeys)
	styleFlags(cmd, &style)
	cmd.Flags().StringVar(&lines, "lines", "",
		"the invoice's lines, as a CSV `file` or workbook (default those beside the receipt)")
	requireFlags(cmd, "public-key")
	return cmd
}

// filesToCheck returns the file that --lines names, or else the CSV and any workbook beside the receipt.
func filesToCheck(stem, lines string) []string {
	switch {
	case lines != "":
		return []string{lines}
	case isPresent(stem + ".xlsx"):
		return []string{stem + ".csv", stem + ".xlsx"}
	}
	return []string{stem + ".csv"}
}

// filesLeftUnchecked describes each of the CSV and the workbook beside the receipt that is not among those checked.
func filesLeftUnchecked(stem, lines string, checked []string) (unchecked []string) {
	for _, file := range []string{stem + ".csv", stem + ".xlsx"} {
		isChecked := slices.ContainsFunc(checked, func(other string) bool { return sameFile(other, file) })
		switch {
		case isChecked:
		case isPresent(file):
			unchecked = append(unchecked, file+", as --lines names another file")
		case lines == "":
			unchecked = append(unchecked, "the workbook, as there is no "+file)
		}
	}
	return unchecked
}

func isPresent(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

func (a *app) sayProven(proven *ledger.Proven, files []string, uncheckedIn map[string][]string, otherFiles []string) {
	invoice := proven.Invoice
	amount := amountIn(proven.Currency, invoice.Amount)
	a.say("Invoice %d of %s, to %s, for %s: %s.",
		invoice.Number, proven.Market, invoice.Participant, invoice.Period, amount)
	a.say("It is in the log that this key signed, with just the %s of %s.",
		prose.Count(len(proven.Lines), "line"), files[0])
	a.say("The lines add up to the invoice, and the arithmetic of each holds.")
	unchecked := uncheckedIn[files[0]]
	for _, file := range files[1:] {
		if len(uncheckedIn[file]) == 0 {
			a.say("The workbook %s agrees with them.", file)
		} else {
			a.say("The workbook %s is checked only in part.", file)
		}
		unchecked = slices.Concat(unchecked, uncheckedIn[file])
	}
	for _, what := range slices.Concat(unchecked, otherFiles) {
		a.say("Not checked: %s.", prose.Printable(what))
	}
	a.say("The PDF is not checked. Before you pay, compare it with what was signed:")
	for _, detail := range [][2]string{
		{"Amount", amount},
		{"Due", string(invoice.DueOn)},
		{"From", invoice.Operator},
		{"Payment", cmp.Or(invoice.PaymentInstructions, "no instructions were signed")},
	} {
		a.say("  %-8s %s", detail[0], prose.Printable(detail[1]))
	}
}
