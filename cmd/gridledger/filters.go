package main

import (
	"errors"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
)

func filterFlags(cmd *cobra.Command, filter *ledger.Filter, asOf *moment) {
	periodFlags(cmd, &filter.Period)
	cmd.Flags().StringVar(&filter.Participant, "participant", "", "only the participant of this `name`")
	asOfFlag(cmd, asOf)
}

func periodFlags(cmd *cobra.Command, period *ledger.Period) {
	oneDay := func(text string) (ledger.Period, error) {
		day, err := market.ParseDay(text)
		return ledger.Period{First: day, Last: day}, err
	}
	parsedFlag(cmd, period, "day", oneDay, "only this trading `day`, as 2026-07-15")
	parsedFlag(cmd, period, "period", ledger.ParsePeriod,
		"only this `period`: a month, as 2026-07, or days, as 2026-07-13..2026-07-19")
	cmd.MarkFlagsMutuallyExclusive("day", "period")
}

func asOfFlag(cmd *cobra.Command, asOf *moment) {
	parsedFlag(cmd, asOf, "as-of", parseMoment,
		"the books as they stood `then`: after a run, by its number; at a time; or at the end of a day")
}

// A moment is a point in the ledger's past, which may depend on the market's zone.
type moment func(*time.Location) ledger.AsOf

// in returns the moment in a zone, or the zero AsOf if none was given.
func (m moment) in(zone *time.Location) ledger.AsOf {
	if m == nil {
		return ledger.AsOf{}
	}
	return m(zone)
}

// parseMoment reads a run's number, a day, which means the end of that day, or a time.
func parseMoment(text string) (moment, error) {
	if run, err := strconv.ParseInt(text, 10, 64); err == nil && run > 0 {
		return func(*time.Location) ledger.AsOf { return ledger.AsOf{Run: run} }, nil
	}
	if day, err := market.ParseDay(text); err == nil {
		return func(zone *time.Location) ledger.AsOf {
			return ledger.AsOf{Time: day.Add(1).Start(zone).Add(-time.Microsecond)}
		}, nil
	}
	if t, err := time.Parse(time.RFC3339, text); err == nil {
		return func(*time.Location) ledger.AsOf { return ledger.AsOf{Time: t} }, nil
	}
	return nil, errors.New("give a run's number, a day such as 2026-08-03, " +
		"or a time with its offset, such as 2026-08-03T14:30:00-05:00")
}
