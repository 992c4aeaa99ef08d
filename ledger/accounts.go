package ledger

import (
	"cmp"
	"maps"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// The operator's accounts. After each run the first four are back at zero.
const (
	energyAccount   = "operator:energy"
	lossAccount     = "operator:losses"
	reserveAccount  = "operator:reserves"
	roundingAccount = "operator:rounding"

	congestionAccount  = "operator:congestion" // emptied by the month's close
	unallocatedAccount = "operator:unallocated"
	adjustmentAccount  = "operator:adjustments"
	cashAccount        = "operator:cash"
	marketAccount      = "operator:market" // the other side of one participant's own books
)

// passThroughAccounts are the accounts that every run must leave at zero.
var passThroughAccounts = []string{energyAccount, lossAccount, reserveAccount, roundingAccount}

// counterAccounts says where the other side of each charge is posted.
var counterAccounts = map[settlement.Charge]string{
	settlement.Energy:                  energyAccount,
	settlement.TransmissionUsage:       energyAccount,
	settlement.ReserveImportCongestion: energyAccount,
	settlement.UnaccountedEnergy:       energyAccount,
	settlement.ReservePayment:          reserveAccount,
	settlement.ReserveCharge:           reserveAccount,
	settlement.ReserveNeutrality:       reserveAccount,
	settlement.LossSurplus:             lossAccount,
	settlement.Rounding:                roundingAccount,
	settlement.BalancingCongestion:     congestionAccount,
	settlement.FTRPayout:               congestionAccount,
	settlement.FTRTrueUp:               congestionAccount,
	settlement.CongestionRefund:        congestionAccount,
	settlement.Adjustment:              adjustmentAccount,
}

// operator is the participant's name in the operator's own entries.
const operator = ""

// accountOf returns the account that bears a participant's lines.
func accountOf(participant string) string {
	if participant == operator {
		return unallocatedAccount
	}
	return "participant:" + participant
}

// A trialBalance is the sum of some postings of one period, by participant.
type trialBalance map[string]map[postingKey]int64

type postingKey struct{ charge, account string }

func (b trialBalance) post(c *minorUnits, participant, charge, account string, units int64) {
	if b[participant] == nil {
		b[participant] = make(map[postingKey]int64)
	}
	key := postingKey{charge, account}
	b[participant][key] = c.add(b[participant][key], units)
}

// transfer debits one account and credits another.
func (b trialBalance) transfer(c *minorUnits, participant, charge, debit, credit string, units int64) {
	b.post(c, participant, charge, debit, units)
	b.post(c, participant, charge, credit, -units)
}

// postCharge debits a participant with what it owes for a charge, and credits the charge's counter account.
func (b trialBalance) postCharge(
	c *minorUnits, scope market.Scope, participant string, charge settlement.Charge, units int64,
) {
	other := counterAccounts[charge]
	if scope == market.OneParticipant {
		other = marketAccount
	}
	b.transfer(c, participant, string(charge), accountOf(participant), other, units)
}

// postPools makes the operator's own entry. Loads pay more for energy than generators receive, and this moves the
// surplus from the energy account to those that pay it out: congestion, losses and reserves. What then remains in
// the energy and reserve accounts is rounding. It goes to the rounding account, where the rounding lines cancel it.
func (b trialBalance) postPools(c *minorUnits, intervals []settlement.Interval) {
	for _, iv := range intervals {
		b.transfer(c, operator, "congestion_revenue", energyAccount, congestionAccount, c.units(iv.CongestionRevenue))
		b.transfer(c, operator, "loss_revenue", energyAccount, lossAccount, c.units(iv.LossSurplus))
		b.transfer(c, operator, "reserves_from_rent", energyAccount, reserveAccount, c.units(iv.ReservesFromRent))
	}
	for _, account := range []string{energyAccount, reserveAccount} {
		var left int64
		for _, postings := range b {
			for key, units := range postings {
				if key.account == account {
					left += units
				}
			}
		}
		b.transfer(c, operator, "rounding_residue", roundingAccount, account, left)
	}
}

// postingsFrom returns an entry's postings: b less before, for the entry's participant, by charge and account.
func (b trialBalance) postingsFrom(before trialBalance, entry entryKey) []postingRow {
	difference := make(map[postingKey]int64)
	maps.Copy(difference, b[entry.Participant])
	for key, units := range before[entry.Participant] {
		difference[key] -= units
	}
	var postings []postingRow
	for key, units := range difference {
		if units != 0 {
			postings = append(postings, postingRow{entry, key.charge, key.account, units})
		}
	}
	slices.SortFunc(postings, func(a, b postingRow) int {
		return cmp.Or(cmp.Compare(a.Charge, b.Charge), cmp.Compare(a.Account, b.Account))
	})
	return postings
}

// participantsOf returns everyone in either balance, by name.
func participantsOf(a, b trialBalance) []string {
	names := slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))
	slices.Sort(names)
	return slices.Compact(names)
}
