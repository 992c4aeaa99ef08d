package audit

import (
	"cmp"
	"context"
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// passThroughAccounts are the operator's accounts that every run must leave empty.
var passThroughAccounts = []string{"operator:energy", "operator:losses", "operator:reserves", "operator:rounding"}

const (
	congestionAccount  = "operator:congestion"
	unallocatedAccount = "operator:unallocated"
)

// sums adds up amounts by name.
type sums map[string]decimal.Decimal

func (s sums) add(name string, amount decimal.Decimal) { s[name] = s[name].Add(amount) }

func (s sums) names() []string { return slices.Sorted(maps.Keys(s)) }

func (s sums) total() (sum decimal.Decimal) {
	for _, amount := range s {
		sum = sum.Add(amount)
	}
	return sum
}

// checkBooks checks every run dated on the day: the day's versions, and those of a close.
func (a *auditor) checkBooks(ctx context.Context, today ledger.Period) error {
	a.outlines = map[int64]*settlement.Settlement{}
	postings := map[int64][]ledger.Posting{}
	for p, err := range a.books.Journal(ctx, ledger.Filter{Period: today}) {
		if err != nil {
			return err
		}
		postings[p.Run.Number] = append(postings[p.Run.Number], p)
	}
	versions := map[string][]ledger.Run{}
	for _, run := range a.books.Runs(today) {
		versions[run.Period] = append(versions[run.Period], run)
	}
	for _, period := range slices.Sorted(maps.Keys(versions)) {
		last := versions[period][len(versions[period])-1]
		byEntry, byInterval, err := a.books.Subtotals(ctx, last)
		if err != nil {
			return err
		}
		for _, run := range versions[period] {
			a.checkEntries(run, postings[run.Number], byEntry)
		}
		outline, err := a.books.Outline(ctx, last)
		if err != nil {
			return err
		}
		a.outlines[last.Number] = outline
		a.checkPools(last, outline, byInterval)
		if last.Kind == ledger.CloseRun {
			if err := a.checkClosed(ctx, last); err != nil {
				return err
			}
		}
	}
	return nil
}

// checkEntries checks that each participant's entry in a run balances and matches its lines,
// and that the run leaves the pass-through accounts empty.
func (a *auditor) checkEntries(run ledger.Run, postings []ledger.Posting, lines []ledger.Subtotal) {
	rec := a.begin(balanceCheck, market.Interval{})
	entries := sums{}
	accounts := sums{}
	for _, p := range postings {
		entries.add(p.Participant, p.Amount)
		accounts.add(p.Account, p.Amount)
	}
	for _, participant := range entries.names() {
		if left := entries[participant]; !left.IsZero() {
			rec.addFinding(cmp.Or(participant, "operator"), someAmount(left), "its entry in %s does not balance", run)
		}
	}
	rec.checkPostingsMatchLines(run, postings, lines)
	for _, account := range passThroughAccounts {
		if left := accounts[account]; !left.IsZero() {
			rec.addFinding(account, someAmount(left), "%s leaves this in an account that should be empty", run)
		}
	}
	rec.addInfo(unallocatedAccount, someAmount(accounts[unallocatedAccount]), "there was no load to share this")
}

// checkPostingsMatchLines checks that what a run posts to each participant, for each charge, is the sum of its lines.
func (rec recorder) checkPostingsMatchLines(run ledger.Run, postings []ledger.Posting, lines []ledger.Subtotal) {
	excess := map[string]sums{} // postings less lines, by participant and charge
	add := func(participant, charge string, amount decimal.Decimal) {
		if excess[participant] == nil {
			excess[participant] = sums{}
		}
		excess[participant].add(charge, amount)
	}
	for _, p := range postings {
		if p.Account == "participant:"+p.Participant || p.Account == unallocatedAccount {
			add(p.Participant, p.Charge, p.Amount)
		}
	}
	for _, l := range lines {
		if l.Version == run.Version {
			add(l.Participant, string(l.Charge), l.Amount.Neg())
		}
	}

	const format = "%s posts this much more for %s than its lines come to"
	for _, participant := range slices.Sorted(maps.Keys(excess)) {
		for _, charge := range excess[participant].names() {
			if amount := excess[participant][charge]; !amount.IsZero() {
				rec.addFinding(cmp.Or(participant, "operator"), someAmount(amount), format, run, charge)
			}
		}
	}
}

// checkClosed checks that the close has emptied its month's congestion account.
func (a *auditor) checkClosed(ctx context.Context, closing ledger.Run) error {
	month := closing.Day.Month()
	wholeMonth := ledger.Period{First: month.First(), Last: month.Last()}
	left := decimal.Zero
	for p, err := range a.books.Journal(ctx, ledger.Filter{Period: wholeMonth}) {
		if err != nil {
			return err
		}
		if p.Account == congestionAccount {
			left = left.Add(p.Amount)
		}
	}

	// Correcting a day of a closed month posts the day's run and then a new close, in one transaction.
	// Books that are read as of the day's run end between the two, when the account is rightly not empty.
	runs := a.books.Runs(ledger.Period{})
	last := runs[len(runs)-1]
	closeIsPending := last.Kind != ledger.CloseRun && last.Day.Month() == month && last.PostedAt.Equal(a.books.Time)
	if !left.IsZero() && !closeIsPending {
		const format = "%s leaves this in an account that it should empty"
		recorder{auditor: a, check: balanceCheck}.addFinding(congestionAccount, someAmount(left), format, closing)
	}
	return nil
}
