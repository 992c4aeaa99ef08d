// Package certificate proves a published result optimal, without solving anything.
//
// Clearing solves
//
//	minimise cost(x)  subject to  balance(x) = 0,  g[k](x) ≤ limit[k],  0 ≤ x ≤ block sizes
//
// where x is the awards. A certificate holds x and the multipliers at full precision: λ for each balance,
// and μ[k] for each limit. From the market's own rows, this package checks the Karush-Kuhn-Tucker (KKT) conditions:
//
//  1. Primal feasibility: every island balances, and g[k](x) ≤ limit[k].
//  2. Dual feasibility: μ[k] ≥ 0.
//  3. Complementary slackness: μ[k] = 0 unless g[k](x) = limit[k].
//  4. Stationarity in the network: LMP[i] = λ·(1 − LF[i]) − Σk μ[k]·PTDF[k,i], with loss factors LF.
//  5. Stationarity in the awards: a block is fully cleared if a MW of it earns more than its price, and not
//     at all if less. A MW earns the price of its product, less the multipliers of the limits that it uses.
//
// Then it checks that the published prices and awards are those values, rounded.
//
// On the lossless DC network the problem is convex, so no other awards cost less. With losses that holds for
// their linearisation at the awards, and on the AC network these are the first-order conditions of a local
// optimum. The rational buyer's awards are proved to cost least at its prices, but those prices are not proved
// the best. Where several results meet the conditions, nothing here says which one the rules for ties choose.
//
// A certificate is not trusted: its tolerances come from the market alone (tolerance.go). Nor is the solver:
// this package shares no code with it, with the network model or with the statement of the problem.
//
// Start at [Checker.Check] and checkCooptimized, in checker.go. Conditions 1 to 3 are checkLimit, there.
// Condition 4 is in dc.go, losses.go and ac.go, and 5 in units.go and curve.go. The other designs start
// in auctions.go and contingency.go. The linearise files serve explanations, and are no part of a proof.
//
// Comments cite equations by first author: Wu et al. (2004), Pham et al. (2017), Chicco and Gross (2004), and
// Sarkar and Khaparde (2013).
package certificate
