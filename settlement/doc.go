// Package settlement turns a market's published prices and quantities into the amounts that each participant owes or
// is owed, by the rules of docs/reference/rules.md. It has no clock, no I/O and no floating point, so the same inputs
// give the same lines on any machine, in any year. Start reading at [Settle].
//
// # Conventions
//
// A positive amount is owed by a participant, and a negative one is owed to it. A quantity is positive if it is bought.
// Every amount is an exact fraction until it is rounded, once, to the currency's minor unit, halves away from zero.
//
// The same hour is traded in up to three stages: day-ahead (DA), hour-ahead (HA) and real time (RT). Each stage settles
// only its change in a resource's position, at its own price. The comments write that change as Δ:
//
//	Δ = the MW held after this stage − the MW held after the earlier stages
//
// # A trading day
//
// [Settle] takes the day's intervals by stage, and then by time. Each goes through the steps below, which
// newIntervalSettler and intervalSettler.settle (interval.go) call in this order.
//
//  1. Prices (price.go). The published prices are indexed. Each locational marginal price (LMP) is kept with its
//     congestion component, which decides the pool that its money ends in.
//  2. Quantities (quantity.go, meter.go). Each resource's position comes from its awards or, in real time, its meter
//     readings. The parent interval, which is the earlier stage's interval around this one, gives the position before.
//  3. Direct lines (direct.go). Each Δ is charged or paid at its price: energy, transmission usage, reserve payments
//     and the congestion charge on imported reserves.
//  4. Pools (pool.go, share.go). The direct lines do not sum to zero. What the operator is left with is divided by its
//     cause (reserves, unaccounted energy, losses, congestion, rounding), and each part is shared among load. Only the
//     day-ahead congestion revenue is kept back.
//  5. Financial transmission rights, or FTRs (ftr.go). In a day-ahead interval, that revenue pays the rights' holders,
//     in proportion if it falls short. Any surplus or deficit stays in the operator's congestion account.
//
// The day's manual adjustments become lines as they are given. Missing data is never taken for zero: it is a fault
// (findings.go), and a day with a fault has no settlement.
//
// In one participant's own books there are no pools, and rights are settled in full.
//
// # A month
//
// [Close] empties the congestion account. A surplus first makes up the rights' shortfalls, and the rest goes to load.
package settlement
