package web

import (
	"context"
	"maps"
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

const congestionAccount = "operator:congestion"

// sums adds up amounts by name.
type sums map[string]decimal.Decimal

func (s sums) add(name string, amount decimal.Decimal) { s[name] = s[name].Add(amount) }

func (s sums) total() (total decimal.Decimal) {
	for _, amount := range s {
		total = total.Add(amount)
	}
	return total
}

// largestFirst returns the names by the size of their amounts, whatever the sign.
func (s sums) largestFirst() []string {
	names := slices.Sorted(maps.Keys(s))
	slices.SortStableFunc(names, func(a, b string) int { return s[b].Abs().Cmp(s[a].Abs()) })
	return names
}

// A tally is the postings of some runs, added up by account and then by charge.
type tally struct {
	accounts     map[string]sums
	participants map[string]sums // the same sums, by the names of those whose accounts they are
}

func newTally() *tally { return &tally{map[string]sums{}, map[string]sums{}} }

func (t *tally) post(account, charge string, amount decimal.Decimal) {
	if t.accounts[account] == nil {
		t.accounts[account] = sums{}
		if name, isParticipant := participantOf(account); isParticipant {
			t.participants[name] = t.accounts[account]
		}
	}
	t.accounts[account].add(charge, amount)
}

// byParticipant returns what each owes for some charges, or for all if none is named.
func (t *tally) byParticipant(charges ...settlement.Charge) sums {
	net := sums{}
	for name, own := range t.participants {
		for charge, amount := range own {
			if len(charges) == 0 || slices.Contains(charges, settlement.Charge(charge)) {
				net.add(name, amount)
			}
		}
	}
	return net
}

// postings adds up everyone's postings in the period. It reads no lines.
func (v *visit) postings(ctx context.Context) (*tally, error) {
	work := func(ctx context.Context, day ledger.Period) (*tally, error) {
		t := newTally()
		for p, err := range v.books.Journal(ctx, ledger.Filter{Period: day}) {
			if err != nil {
				return nil, err
			}
			if p.Run.Number != 0 {
				t.post(p.Account, p.Charge, p.Amount)
			}
		}
		return t, nil
	}
	return v.memory.postings.gather(ctx, v, dayWork[*tally]{
		compute: work,
		merge:   joinTallies,
		weigh:   func(t *tally) int { return len(t.accounts) * len(chargeWords) },
	})
}

func joinTallies(parts ...*tally) *tally {
	whole := newTally()
	for _, part := range parts {
		for account, charges := range part.accounts {
			for charge, amount := range charges {
				whole.post(account, charge, amount)
			}
		}
	}
	return whole
}
