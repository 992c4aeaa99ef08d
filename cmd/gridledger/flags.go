package main

import (
	"errors"
	"fmt"
	"maps"
	"os/user"
	"regexp"
	"slices"
	"strings"

	"github.com/shopspring/decimal"
	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/app/workflow"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
)

// A parsedValue is a flag's value of any type. It is parsed with the arguments, so a bad one is an error of usage.
type parsedValue[T any] struct {
	value *T
	parse func(string) (T, error)
	text  string
}

func (p *parsedValue[T]) Set(text string) (err error) {
	*p.value, err = p.parse(text)
	p.text = text
	return err
}

func (p *parsedValue[T]) String() string { return p.text }
func (p *parsedValue[T]) Type() string   { return "string" }

// parsedFlag adds a flag whose text a function turns into a value.
func parsedFlag[T any](cmd *cobra.Command, value *T, name string, parse func(string) (T, error), usage string) {
	cmd.Flags().Var(&parsedValue[T]{value: value, parse: parse}, name, usage)
}

// choiceFlag adds a flag that takes one of a few words, which the shell can complete.
func choiceFlag[T ~string](cmd *cobra.Command, value *T, name, usage string, choices ...T) {
	words := make([]string, len(choices))
	for i, choice := range choices {
		words[i] = string(choice)
	}
	parse := func(text string) (T, error) {
		if !slices.Contains(words, text) {
			return "", fmt.Errorf("choose one of %s", strings.Join(words, ", "))
		}
		return T(text), nil
	}
	cmd.Flags().Var(&parsedValue[T]{value, parse, string(*value)}, name, usage+": "+strings.Join(words, ", "))
	completeFrom(cmd, name, words)
}

func completeFrom(cmd *cobra.Command, flag string, words []string) {
	must(cmd.RegisterFlagCompletionFunc(flag, cobra.FixedCompletions(words, cobra.ShellCompDirectiveNoFileComp)))
}

func requireFlags(cmd *cobra.Command, names ...string) {
	for _, name := range names {
		must(cmd.MarkFlagRequired(name))
	}
}

// must stops at a mistake in how a command is put together.
func must(err error) {
	if err != nil {
		panic(err)
	}
}

// exactArgs accepts just the arguments named.
func exactArgs(names ...string) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) < len(names):
			return fmt.Errorf("%s needs %s", cmd.Name(), strings.Join(names[len(args):], " and "))
		case len(args) > len(names):
			return fmt.Errorf("%s does not take the argument %q", cmd.Name(), args[len(names)])
		}
		return nil
	}
}

// designFlags adds the flags that override how a market is cleared.
func designFlags(cmd *cobra.Command, s *workflow.Source) {
	choiceFlag(cmd, &s.Model, "model", "clear on this network `model`, not the market's own",
		market.DC, market.DCLosses, market.AC)
	choiceFlag(cmd, &s.Design, "reserves", "buy reserves by this `design`, not the market's own",
		market.Cooptimized, market.Contingency, market.RationalBuyer, market.Sequential)
	priceCapFlag(cmd, s)
}

// plainPrice is a price that can be cleared and published: under 10⁹, to six places.
var plainPrice = regexp.MustCompile(`^\d{1,9}(\.\d{1,6})?$`)

func priceCapFlag(cmd *cobra.Command, s *workflow.Source) {
	parsedFlag(cmd, &s.PriceCap, "price-cap", func(text string) (decimal.Decimal, error) {
		if plainPrice.MatchString(text) && strings.Trim(text, "0.") != "" {
			return decimal.NewFromString(text)
		}
		return decimal.Zero, errors.New("give a price above zero, such as 1000 or 999.99")
	}, "let self-scheduled loads and exports give way at this `price`")
}

// byFlag adds --by, whose default is the user's login name.
func byFlag(cmd *cobra.Command, by *string) {
	name := "unknown"
	if u, err := user.Current(); err == nil {
		name = u.Username
	}
	cmd.Flags().StringVar(by, "by", name, "the `name` that the ledger records for this")
}

func resettleFlags(cmd *cobra.Command, note *ledger.Note) {
	parsedFlag(cmd, &note.Reason, "resettle", parseReason,
		"allow settled lines to change, for this `reason`, which invoices show")
	byFlag(cmd, &note.By)
}

func parseReason(text string) (string, error) {
	// A forgotten reason would otherwise swallow the next flag, even --dry-run.
	if strings.TrimSpace(text) == "" || strings.HasPrefix(text, "--") {
		return "", fmt.Errorf("give a reason, such as %q", "late meter data")
	}
	return text, ledger.Note{Reason: text}.Check()
}

// styleFlags adds the flags that say how to read a single table, as a market's settings do for its own.
func styleFlags(cmd *cobra.Command, style *table.Style) {
	marks := map[string]table.DecimalMark{"point": table.DecimalPoint, "comma": table.DecimalComma}
	orders := map[string]table.DateOrder{"day_first": table.DayFirst, "month_first": table.MonthFirst}
	settingFlag(cmd, &style.DecimalMark, "decimal-mark", "the setting decimal_mark", marks)
	settingFlag(cmd, &style.DateOrder, "date-order", "the setting date_order", orders)
	parsedFlag(cmd, &style.Encoding, "encoding", func(name string) (string, error) {
		if !table.KnownEncoding(name) {
			return "", errors.New("name one such as windows-1252")
		}
		return name, nil
	}, "the setting encoding, where the file does not show it: a `name` such as windows-1252")
}

// settingFlag adds a flag that stands in for one of a market's settings, and takes the same words.
func settingFlag[T any](cmd *cobra.Command, value *T, name, setting string, byName map[string]T) {
	words := slices.Sorted(maps.Keys(byName))
	choices := strings.Join(words, " or ")
	parsedFlag(cmd, value, name, func(text string) (T, error) {
		chosen, ok := byName[strings.ReplaceAll(text, "-", "_")]
		if !ok {
			return chosen, errors.New("choose " + choices)
		}
		return chosen, nil
	}, fmt.Sprintf("%s, where the file does not show it: `%s`", setting, choices))
	completeFrom(cmd, name, words)
}
