package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/internal/importer/iso"
)

func (a *app) importCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "import prices|ftrs FILE... --out DIR",
		Short: "Turn an operator's downloads into a market's tables",
		Args:  cobra.ArbitraryArgs,
		RunE: func(*cobra.Command, []string) error {
			return errors.New("say what to import: prices or ftrs")
		},
	}
	cmd.AddCommand(a.importPricesCommand(), a.importRightsCommand())
	return cmd
}

func (a *app) importPricesCommand() *cobra.Command {
	var options iso.PriceOptions
	var out string
	cmd := &cobra.Command{
		Use:   "prices FILE... --out DIR",
		Short: "Add an operator's published prices to a prices table",
		Long: `Prices reads the price reports of AEMO, CAISO, ERCOT, ISO-NE, MISO, NYISO, PJM and
SPP as they are downloaded, and knows each by its columns. A FILE may be a zip of
reports, or a folder of them.

It adds them to prices.csv in the folder --out, which may be your market's own.
Rows that agree are merged. If any conflict, nothing is written.`,
		Example: `  gridledger import prices 20260715damlbmp_zone.csv 20260715realtime_zone.csv --out books
  gridledger import prices rt_hrl_lmps.csv --location "WESTERN HUB" --replace --out books`,
		Args: takesFiles,
		RunE: a.action(func(_ context.Context, files []string) error {
			if err := checkFolder(out); err != nil {
				return err
			}
			outcome, err := iso.ImportPrices(files, out, options)
			return a.sayImported(outcome, "price", err)
		}),
	}
	cmd.Flags().StringVar(&out, "out", "", "the `folder` of prices.csv")
	choiceFlag(cmd, &options.Stage, "stage", "the `stage` of a file that does not say",
		market.DayAhead, market.HourAhead, market.RealTime)
	parsedFlag(cmd, &options.Length, "minutes", parseMinutes,
		"the `length` of the intervals of a file that does not say; of uneven ones, the longest")
	cmd.Flags().StringArrayVar(&options.Locations, "location", nil,
		"keep only the location of this `name` or id; may be repeated")
	cmd.Flags().BoolVar(&options.Replace, "replace", false,
		"let the new prices replace those in the table, as after a correction")
	styleFlags(cmd, &options.Style)
	requireFlags(cmd, "out")
	return cmd
}

func (a *app) importRightsCommand() *cobra.Command {
	var options iso.RightsOptions
	var out string
	cmd := &cobra.Command{
		Use:   "ftrs FILE... --out DIR",
		Short: "Add the awards of an auction of rights to an ftrs table",
		Long: `Ftrs reads ERCOT's CRR auction results and NYISO's TCC awards, and adds them to
ftrs.csv in the folder --out, which may be your market's own.`,
		Example: "  gridledger import ftrs MarketResults.csv --holder XACME --out books",
		Args:    takesFiles,
		RunE: a.action(func(_ context.Context, files []string) error {
			if err := checkFolder(out); err != nil {
				return err
			}
			outcome, err := iso.ImportRights(files, out, options)
			return a.sayImported(outcome, "right", err)
		}),
	}
	cmd.Flags().StringVar(&out, "out", "", "the `folder` of ftrs.csv")
	cmd.Flags().StringVar(&options.Holder, "holder", "",
		"keep only the awards to this `name`; where a report names no holder, give them all to it")
	cmd.Flags().BoolVar(&options.Replace, "replace", false,
		"let the new rights replace those of the same name in the table")
	styleFlags(cmd, &options.Style)
	requireFlags(cmd, "out")
	return cmd
}

func takesFiles(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return fmt.Errorf("import %s needs a FILE", cmd.Name())
	}
	return nil
}

func parseMinutes(text string) (time.Duration, error) {
	minutes, err := strconv.Atoi(text)
	if err != nil || minutes < 1 || minutes > 60 {
		return 0, errors.New("give a whole number from 1 to 60")
	}
	return time.Duration(minutes) * time.Minute, nil
}

func (a *app) sayImported(outcome iso.Outcome, noun string, err error) error {
	if err != nil {
		return err
	}
	for _, warning := range outcome.Warnings {
		a.console.Warn(warning.String())
	}
	for _, note := range outcome.Notes {
		a.say("%s", note)
	}
	a.say("%s now has %s.", outcome.Path, prose.Count(outcome.Rows, noun))
	return nil
}
