package main

import (
	"cmp"
	"context"
	"errors"
	"io"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/internal/analysis/explain"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

func (a *app) explainCommand() *cobra.Command {
	var view explain.View
	var asOf moment
	var to output
	var cmd *cobra.Command
	cmd = &cobra.Command{
		Use:   "explain [TARGET]",
		Short: "Follow an amount back to the offers that set its price",
		Long: `Explain walks back from an invoice, a charge or a line: to the rule with its numbers,
the versions that changed it, the input rows, the price's components, the constraints
behind its congestion, and the marginal offers. Each answer names the next targets.
It warns where those prices are refuted by their certificate, or were not checked.
With no target it lists the invoices. A target is one of:

  ` + strings.Join(explain.Forms, "\n  "),
		Example: `  gridledger explain
  gridledger explain invoice/1
  gridledger explain charge/2026-07-15/Hillside/energy --participant Hillside
  gridledger explain price/2026-07-15/DA/18:00/town --format json`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 1 {
				return errors.New("explain takes one TARGET: put it in quotes if a name in it has spaces")
			}
			return nil
		},
		RunE: a.action(func(ctx context.Context, args []string) error {
			target, err := explain.Parse(cmp.Or(strings.Join(args, ""), explain.Invoices().String()))
			if err != nil {
				return usageError{err}
			}
			filter := ledger.Filter{Participant: view.Participant}
			return a.withBooksAsOf(ctx, asOf, filter, func(books *ledger.Books) error {
				answer, err := explain.Explain(ctx, books, target, view)
				if errors.Is(err, explain.ErrUnknown) {
					return &ledger.Refusal{Cause: err.Error()}
				}
				if err != nil {
					return err
				}
				return a.writeAnswer(answer, to, nextCommand(cmd))
			})
		}),
	}
	cmd.Flags().StringVar(&view.Participant, "participant", "", "show only what the participant of this `name` may see")
	cmd.Flags().BoolVar(&view.All, "all", false, "list every row of a long table, not only the largest")
	asOfFlag(cmd, &asOf)
	choiceFlag(cmd, &to.format, "format", "the `format`, if not text or what --out ends in",
		reports.Terminal, reports.JSON)
	cmd.Flags().StringVar(&to.file, "out", "", "write to this `file`, not to standard output")
	return cmd
}

func (a *app) writeAnswer(answer *explain.Answer, to output, command func(explain.Target) string) error {
	write := func(w io.Writer) error { return answer.WriteText(w, command) }
	if to.chosenFormat() == reports.JSON {
		write = answer.WriteJSON
	}
	if to.file == "" {
		a.console.clear()
		return write(a.stdout)
	}
	return writeOutFile(to.file, write)
}

// nextCommand returns what to type for a further target, in the same books and the same view.
func nextCommand(cmd *cobra.Command) func(explain.Target) string {
	var flags string
	for _, name := range []string{"ledger", "as-of", "participant"} {
		switch f := cmd.Flag(name); {
		case f == nil || !f.Changed:
		case name == "ledger" && strings.Contains(f.Value.String(), "://"):
			flags += " --ledger URL" // it may hold a password
		default:
			flags += " --" + name + " " + shellWord(f.Value.String())
		}
	}
	return func(target explain.Target) string { return "gridledger explain " + shellWord(target.String()) + flags }
}

var plainWord = regexp.MustCompile(`^[\pL\pN_./:%+@=,-]+$`)

// shellWord quotes a word, if a shell would otherwise make something else of it.
func shellWord(word string) string {
	if plainWord.MatchString(word) {
		return word
	}
	return "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
}
