package settlement

import "iter"

// chargeNames puts the charges in words, in the order in which an invoice lists them.
var chargeNames = []struct {
	charge Charge
	words  string
}{
	{Energy, "Energy"},
	{TransmissionUsage, "Transmission usage"},
	{ReservePayment, "Reserves supplied"},
	{ReserveImportCongestion, "Congestion on imported reserves"},
	{ReserveCharge, "Share of reserve costs"},
	{ReserveNeutrality, "Reserve neutrality"},
	{UnaccountedEnergy, "Unaccounted energy"},
	{LossSurplus, "Loss surplus"},
	{BalancingCongestion, "Balancing congestion"},
	{FTRPayout, "Transmission rights"},
	{FTRTrueUp, "True-up of transmission rights"},
	{CongestionRefund, "Refund of congestion revenue"},
	{Adjustment, "One-off adjustments"},
	{Rounding, "Rounding"},
}

// Charges yields every charge with its name in words, in the order in which an invoice lists them.
func Charges() iter.Seq2[Charge, string] {
	return func(yield func(Charge, string) bool) {
		for _, name := range chargeNames {
			if !yield(name.charge, name.words) {
				return
			}
		}
	}
}
