package market

import (
	"cmp"
	"maps"

	"github.com/gridledger/gridledger/internal/base/table"
)

func (c *checker) checkFTRs() {
	const ftrs = "ftrs"
	hubs := namesIn(c.loader, hubLayout.name, "hub", c.Hubs, func(h HubBus) string { return h.Hub })
	ends := c.buses.with(hubs)
	if !ends.incomplete && len(c.FTRs) > 0 {
		// An operator may price a hub without saying what it is made of.
		priced := publishedNames(c, priceLayout,
			func(r *Result) []Price { return r.Prices },
			func(p *Price) string { return p.Location })
		maps.Copy(ends.known, priced.known)
		ends.incomplete = priced.incomplete
	}
	for _, f := range c.FTRs {
		c.checkName(ftrs, f.Row, "source", f.Source, ends)
		c.checkName(ftrs, f.Row, "sink", f.Sink, ends)
		if f.FirstDay > cmp.Or(f.LastDay, f.FirstDay) {
			c.fault(ftrs, f.Row, "last_day", "%s is before first_day, %s", f.LastDay, f.FirstDay)
		}
	}
}

func (c *checker) checkAdjustments() {
	digits := c.Currency.Digits()
	for _, a := range c.Adjustments {
		if c.Currency != "" && !a.Amount.Equal(a.Amount.Truncate(digits)) {
			c.fault(adjustmentLayout.name, a.Row, "amount", "%s is finer than %s allows: %d decimal places",
				a.Amount, c.Currency, digits)
		}
	}
}

// checkParticipants warns of a name that may be misspelt, since each spelling gets an account of its own.
func (c *checker) checkParticipants() {
	listed := namesIn(c.loader, participantLayout.name, "", c.Participants, func(p Participant) string { return p.ID })
	mustBeListed := len(c.Participants) > 0 && !listed.incomplete
	var seen spellings
	check := func(tableName string, row int, column, name string) {
		isNew := !seen.seen[name] && name != ""
		other, found := seen.otherSpelling(name)
		switch {
		case isNew && mustBeListed && !listed.known[name]:
			c.warn(tableName, row, column, "%s is not in the participants table%s",
				table.Quote(name), c.suggest(name, listed.known))
		case found && !mustBeListed:
			c.warn(tableName, row, column, "%s and %s are billed as different participants",
				table.Quote(name), table.Quote(other))
		}
	}
	for _, r := range c.Resources {
		check(resourceLayout.name, r.Row, "participant", r.Participant)
	}
	for _, f := range c.FTRs {
		check(ftrLayout.name, f.Row, "holder", f.Holder)
	}

	trading := maps.Clone(seen.seen)
	for _, a := range c.Adjustments {
		if mustBeListed || len(trading) == 0 || !c.faultFree(resourceLayout.name, ftrLayout.name) {
			check(adjustmentLayout.name, a.Row, "participant", a.Participant)
		} else if !trading[a.Participant] && a.Participant != "" {
			c.warn(adjustmentLayout.name, a.Row, "participant",
				"%s has no resource or right, and gets an account of its own%s",
				table.Quote(a.Participant), c.suggest(a.Participant, trading))
		}
	}
}
