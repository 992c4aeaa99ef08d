// Gridledger clears a wholesale electricity market, settles it in exact decimals,
// and records every amount in a ledger that anyone can verify.
//
// Each command has a file of its own name, which holds its help, its flags and what it prints. The work itself is in
// package workflow and beneath it. Start with run.go, which takes a market from bids to invoices.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"runtime/debug"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/waiting"
	"github.com/gridledger/gridledger/ledger"
)

// The exit statuses, besides 0.
const (
	exitFailed   = 1 // a failure, or a failed check
	exitBadInput = 2 // bad usage or bad input
)

// main traps no signal: a day is posted whole or not at all, however the process ends.
func main() { os.Exit(execute(os.Args[1:], os.Stdout, os.Stderr)) }

func init() { cobra.EnableCommandSorting = false } // they are listed in the order of the work

// execute runs one command line, and returns its exit status.
func execute(args []string, stdout, stderr io.Writer) int {
	a := &app{stdout: stdout, console: newConsole(stderr)}
	root := a.commands()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)

	cmd, err := root.ExecuteContextC(waiting.WithListener(context.Background(), a.console.Warn))
	a.console.clear()
	if err == nil {
		return 0
	}
	a.console.fail(err)
	if _, misused := errors.AsType[usageError](err); misused || !a.started {
		fmt.Fprintf(stderr, "Run '%s --help' for usage.\n", cmd.CommandPath())
		return exitBadInput
	}
	_, faulty := errors.AsType[market.Faults](err)
	_, refused := errors.AsType[*ledger.Refusal](err)
	if faulty || refused || errors.Is(err, ledger.ErrNoLedger) {
		return exitBadInput
	}
	return exitFailed
}

// commands builds the tree of commands, in the groups that the help shows.
func (a *app) commands() *cobra.Command {
	root := &cobra.Command{
		Use:   "gridledger",
		Short: "Clear, settle and invoice a wholesale electricity market",
		Long: `gridledger clears a wholesale electricity market, settles it in exact decimals,
and records every amount in a ledger that anyone can verify.

Results go to standard output, progress and warnings to standard error.
Exit status: 0 success, 1 a failure or a failed check, 2 bad usage or bad input.`,
		Example: `  gridledger run examples/riverbend --out out
  gridledger report statement --day 2026-07-15
  gridledger verify --replay`,
		Version:       version(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.PersistentFlags().StringVar(&a.location, "ledger", "",
		"the ledger: a `file` or a postgres:// URL (default $GRIDLEDGER_LEDGER, or gridledger.db)")

	for _, group := range []struct {
		title    string
		commands []*cobra.Command
	}{
		{"From bids to the ledger:", []*cobra.Command{
			a.runCommand(), a.clearCommand(), a.compareCommand(), a.ftrCommand(),
			a.settleCommand(), a.voidCommand(), a.closeCommand(), a.workerCommand(),
		}},
		{"Your own files, and the operator's:", []*cobra.Command{
			a.initCommand(), a.checkCommand(), a.importCommand(), a.reconcileCommand(),
		}},
		{"Billing:", []*cobra.Command{a.invoiceCommand(), a.paymentsCommand()}},
		{"Reports and proofs:", []*cobra.Command{
			a.reportCommand(), a.auditCommand(), a.explainCommand(), a.verifyCommand(),
			a.checkpointCommand(), a.receiptCommand(), a.keyCommand(), a.ledgerCommand(),
		}},
		{"In a browser:", []*cobra.Command{a.serveCommand(), a.tokenCommand()}},
	} {
		root.AddGroup(&cobra.Group{ID: group.title, Title: group.title})
		for _, cmd := range group.commands {
			cmd.GroupID = group.title
			root.AddCommand(cmd)
		}
	}
	return root
}

// limitHeapGrowth has the collector keep the heap within about a third more than is in use, not
// twice as much. It is for the commands that hold a whole day, which can be a gigabyte.
func limitHeapGrowth() {
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(35)
	}
}

func version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" && info.Main.Version != "(devel)" {
		return info.Main.Version
	}
	return "development"
}
