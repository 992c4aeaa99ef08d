package web

import (
	"context"
	"maps"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

const congestionAccount = "operator:congestion"

// participantOf returns the participant whose account this is, if it is a participant's.
func participantOf(account string) (string, bool) { return strings.CutPrefix(account, "participant:") }

func isPayment(p ledger.Posting) bool { return p.Run.Number == 0 }

// sums adds up amounts by name.
type sums map[string]decimal.Decimal

func (s sums) add(name string, amount decimal.Decimal) { s[name] = s[name].Add(amount) }

func (s sums) total() (total decimal.Decimal) {
	for _, amount := range s {
		total = total.Add(amount)
	}
	return total
}

// splitBySign adds up the positive amounts, and the negative ones.
func (s sums) splitBySign() (positive, negative decimal.Decimal) {
	for _, amount := range s {
		if amount.IsPositive() {
			positive = positive.Add(amount)
		} else {
			negative = negative.Add(amount)
		}
	}
	return positive, negative
}

// largestFirst returns the names in order of the absolute size of their amounts.
func (s sums) largestFirst() []string {
	names := slices.Sorted(maps.Keys(s))
	slices.SortStableFunc(names, func(a, b string) int { return s[b].Abs().Cmp(s[a].Abs()) })
	return names
}

// postingTotals is the postings of some runs, added up by account and then by charge.
type postingTotals struct {
	accounts     map[string]sums
	participants map[string]sums // the participants' accounts again, by the participant's name
}

func newPostingTotals() *postingTotals {
	return &postingTotals{accounts: map[string]sums{}, participants: map[string]sums{}}
}

func (t *postingTotals) add(account, charge string, amount decimal.Decimal) {
	if t.accounts[account] == nil {
		t.accounts[account] = sums{}
		if name, isParticipant := participantOf(account); isParticipant {
			t.participants[name] = t.accounts[account]
		}
	}
	t.accounts[account].add(charge, amount)
}

// byParticipant returns what each participant owes for some charges, or for all if none is named.
func (t *postingTotals) byParticipant(charges ...settlement.Charge) sums {
	net := sums{}
	for name, account := range t.participants {
		for charge, amount := range account {
			if len(charges) == 0 || slices.Contains(charges, settlement.Charge(charge)) {
				net.add(name, amount)
			}
		}
	}
	return net
}

// postings adds up the period's postings to every account, whoever is asking. It reads no lines, and so is quick.
func (req *pageRequest) postings(ctx context.Context) (*postingTotals, error) {
	return req.caches.postings.forPeriod(ctx, req, dayWork[*postingTotals]{
		compute: req.readPostings,
		merge:   mergePostingTotals,
		weigh:   func(t *postingTotals) int { return len(t.accounts) * len(chargeLabels) },
	})
}

func (req *pageRequest) readPostings(ctx context.Context, day ledger.Period) (*postingTotals, error) {
	totals := newPostingTotals()
	for posting, err := range req.books.Journal(ctx, ledger.Filter{Period: day}) {
		if err != nil {
			return nil, err
		}
		if !isPayment(posting) {
			totals.add(posting.Account, posting.Charge, posting.Amount)
		}
	}
	return totals, nil
}

func mergePostingTotals(days ...*postingTotals) *postingTotals {
	merged := newPostingTotals()
	for _, day := range days {
		for account, charges := range day.accounts {
			for charge, amount := range charges {
				merged.add(account, charge, amount)
			}
		}
	}
	return merged
}
