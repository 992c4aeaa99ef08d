package main

import (
	"cmp"
	"context"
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
holds. It needs the receipt, the invoice's lines and the operator's public key.`,
		Example: "  gridledger receipt invoice-000002-hillside.receipt.json --public-key operator.pub",
		Args:    takes("the receipt's FILE"),
		RunE: a.does(func(_ context.Context, args []string) error {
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
				return misuse("name the invoice's lines with --lines")
			}
			lines = cmp.Or(lines, stem+".csv")
			if err := workflow.CheckLines(proven, lines, style); err != nil {
				return err
			}
			invoice := proven.Invoice
			a.say("Invoice %d of %s, to %s, for %s: %s.", invoice.Number, proven.Market, invoice.Participant, invoice.Period, amountIn(proven.Currency, invoice.Amount))
			a.say("It is in the log that this key signed, with just the %s of %s.", prose.Count(len(proven.Lines), "line"), lines)
			a.say("The lines add up to the invoice, and the arithmetic of each holds.")
			return nil
		}),
	}
	publicKeyFlag(cmd, &publicKeys)
	styleFlags(cmd, &style)
	cmd.Flags().StringVar(&lines, "lines", "", "the invoice's lines, as a CSV `file` or workbook (default the CSV beside the receipt)")
	required(cmd, "public-key")
	return cmd
}
