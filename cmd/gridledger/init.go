package main

import (
	"context"
	"errors"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/starter"
)

func (a *app) initCommand() *cobra.Command {
	scope := market.WholeMarket
	cmd := &cobra.Command{
		Use:   "init [MARKET]",
		Short: "Write a small market to start from, as a folder or a workbook",
		Long: `Init writes a starter market that runs as it is: a workbook if the name ends in
.xlsx, and otherwise a folder of CSV tables. The default name is market. It never
overwrites, so the place must be new, or an empty folder.`,
		Example: `  gridledger init valley
  gridledger init books.xlsx --scope participant`,
		Args: cobra.MaximumNArgs(1),
		RunE: a.action(func(_ context.Context, args []string) error {
			path := append(args, "market")[0]
			if path == "" {
				return usageErrorf("init needs a name for the MARKET")
			}
			err := starter.Write(path, scope)
			if errors.Is(err, fs.ErrExist) {
				return usageErrorf("%s is there already, and init never overwrites: give a new name", path)
			}
			if err != nil {
				return err
			}
			a.say("Wrote a starter market to %s. "+
				"Put your own rows in place of its made-up ones, or try it as it is:", path)
			a.say("  gridledger run %s --out out --ledger trial.db", path)
			return nil
		}),
	}
	choiceFlag(cmd, &scope, "scope", "whose `books`: a whole market's, or one firm's own",
		market.WholeMarket, market.OneParticipant)
	return cmd
}
