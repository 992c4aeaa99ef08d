package settlement

import (
	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// Rules is the version of the rules in this package. Each run records it, so a
// change to what they compute needs a new version, with the old one kept for replay.
const Rules = 1

// A Fraction is an exact quantity that may have no decimal form, such as a third
// of a meter reading. Its methods Rat, Decimal(places) and String give its value.
type Fraction = exact.Fraction

// A Settlement is the money of one trading day, or of one month's close.
type Settlement struct {
	Day       market.Day
	Intervals []Interval // by stage, then start
	Sheet                // what belongs to no interval: adjustments, or the close
	Warnings  []string
}

// A Sheet is a set of lines, and the pools that were shared among them.
type Sheet struct {
	Lines []Line
	Pools []Pool
}

// An Interval is the settlement of one cleared interval.
type Interval struct {
	market.Interval
	Sheet
	Totals
	Loads  []Load // by participant
	Rights []Right
}

// A Charge is a kind of line.
type Charge string

// The charges. Each formula is stated where the charge is computed, and in docs/reference/rules.md.
const (
	// Direct charges are a quantity × a price × hours.
	Energy                  Charge = "energy"
	TransmissionUsage       Charge = "transmission_usage"
	ReservePayment          Charge = "reserve_payment"
	ReserveImportCongestion Charge = "reserve_import_congestion"

	// Pooled charges are shared among an interval's load.
	ReserveCharge       Charge = "reserve_charge"
	ReserveNeutrality   Charge = "reserve_neutrality"
	UnaccountedEnergy   Charge = "unaccounted_energy"
	LossSurplus         Charge = "loss_surplus"
	BalancingCongestion Charge = "balancing_congestion"
	Rounding            Charge = "rounding"

	// These pay out the day-ahead congestion revenue: the first in each interval, the others at the month's close.
	FTRPayout        Charge = "ftr_payout"
	FTRTrueUp        Charge = "ftr_true_up"
	CongestionRefund Charge = "congestion_refund"

	// Adjustment is an amount that was entered by hand.
	Adjustment Charge = "adjustment"
)

// A Line is one amount, with the numbers that it came from. If it has a Share,
// the amount is that part of a pool. If it is an Adjustment, the amount was
// given. Otherwise it is Quantity × Price × the interval's hours, rounded.
type Line struct {
	Participant string // empty if a pool had no load to bear it: the amount is unallocated
	Resource    string // or the right's name, or the adjustment's reference
	Charge      Charge
	Product     market.Product
	Region      string // of a ReserveCharge
	Security    string // the level as a decimal, where there are levels

	Quantity  Fraction // MW: positive if bought, negative if sold
	Price     decimal.Decimal
	Share     *Share
	Amount    decimal.Decimal
	Estimated bool   // real-time energy with no meter reading behind it
	Reason    string // of an Adjustment
}

// A Share is a party's claim on a pool. To within a minor unit, it is worth Pool.Amount × Weight / Pool.TotalWeight.
type Share struct {
	Weight Fraction
	Pool   *Pool
}

// A Pool is an amount that was shared by weight. It names no participant, so any of them may be shown it.
type Pool struct {
	Charge      Charge
	Region      string
	Product     market.Product
	Amount      decimal.Decimal
	TotalWeight Fraction
}

// Totals are an interval's sums, each rounded once. All are zero in one participant's own books.
type Totals struct {
	CongestionRevenue decimal.Decimal // what the operator collected, net, on the prices' congestion components
	LossSurplus       decimal.Decimal // and on the rest of the energy prices, with the unaccounted energy

	ReservePayments  decimal.Decimal
	ReserveImbalance decimal.Decimal // payments less charges
	ReservesFromRent decimal.Decimal // what congestion revenue paid for, in the contingency design

	FTRTarget    decimal.Decimal // of the rights with a positive target
	FTRPaid      decimal.Decimal // to those rights
	FTRCollected decimal.Decimal // from the rights with a negative target

	// Roundings counts the amounts that were rounded, which bounds the Rounding pool.
	Roundings int
}

// A Load is a participant's weight in the pools: MW in an interval, MWh over a month.
type Load struct {
	Participant string
	Quantity    Fraction
}

// A Right is what a transmission right should have been paid, and what it was.
// Both are negative where the holder owes.
type Right struct {
	FTR, Holder  string
	Target, Paid decimal.Decimal
}
