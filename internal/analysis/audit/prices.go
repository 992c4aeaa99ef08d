package audit

import (
	"context"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing"
	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

// A Proof is what an interval's certificate shows of its prices and awards. The zero value proves them.
type Proof struct {
	Lacking string // why they could not be checked
	Refuted string // what does not hold
}

// Prove checks the interval's result against its certificate. The only error is the context's.
func (iv *Interval) Prove(ctx context.Context) (Proof, error) {
	if len(iv.Certificate) == 0 {
		return Proof{Lacking: "no certificate was stored"}, nil
	}
	if !iv.HasBids() && len(iv.Market.Intervals) == 0 {
		return Proof{Lacking: noBids}, nil
	}
	var proof Proof
	broken := iv.Inspection().Check()
	if broken != nil {
		proof.Refuted = strings.ReplaceAll(broken.Error(), "\n", "; ")
	}
	return proof, ctx.Err()
}

// checkCertificate checks an interval's certificate, and adds its result to proved if that holds.
func (a *auditor) checkCertificate(ctx context.Context, iv *Interval, proved *provedResults) error {
	proof, err := iv.Prove(ctx)
	if err != nil {
		return err
	}
	if proof.Lacking != "" {
		a.skip(certificate, proof.Lacking)
		return nil
	}
	s := a.begin(certificate, iv.Interval)
	if proof.Refuted != "" {
		s.find("certificate", noAmount, "%s", proof.Refuted)
	} else {
		proved.add(iv)
	}
	if iv.Inspection().Model() == market.AC {
		a.Checks[certificate].caveat("On the AC network the optimum is a local one.")
	}
	return nil
}

// priceDoubt is how far the rounding of a price, and of the multipliers in it, can move a comparison.
var priceDoubt = exact.Ratio(1, 100_000)

// checkCascade checks each region's prices of neighbouring reserves (Wu eqs 26 to 28).
func (a *auditor) checkCascade(iv *Interval) {
	var s sheet
	for i := range iv.Prices {
		better := &iv.Prices[i]
		worse := iv.nextInCascade(better)
		if worse == nil {
			continue
		}
		if iv.Design() != market.Cooptimized {
			a.Checks[cascade].lack(lack{reason: "reserves were not co-optimised", times: 1, inapplicable: true})
			return
		}
		if s.auditor == nil {
			s = a.begin(cascade, iv.Interval)
		}
		excess := exact.Of(worse.Price).Sub(exact.Of(better.Price))
		if excess.Sign() <= 0 {
			continue
		}
		forWorse, limits := iv.outsideCascade(worse)
		forBetter, others := iv.outsideCascade(better)
		if limits = append(limits, others...); len(limits) > 0 && excess.Sub(forWorse).Add(forBetter).Cmp(priceDoubt) <= 0 {
			slices.Sort(limits)
			s.inform(better.Location, noAmount, string(worse.Product)+" is dearer than "+string(better.Product)+" because of "+strings.Join(slices.Compact(limits), " and "))
		} else {
			s.find(better.Location, noAmount, "%s is priced at %s, below %s at %s", better.Product, better.Price, worse.Product, worse.Price)
		}
	}
}

// nextInCascade returns the price at the same place of the best reserve that a row's can stand in for, or nil.
func (iv *Interval) nextInCascade(row *market.Price) *market.Price {
	if level := slices.Index(iv.Market.Cascade, row.Product); level >= 0 {
		for _, product := range iv.Market.Cascade[level+1:] {
			if next := iv.List.Row(row.Location, product, pricelookup.Sellers); next != nil {
				return next
			}
		}
	}
	return nil
}

// outsideCascade returns the part of a reserve's price that comes from rules which do not accumulate, and their names.
func (iv *Interval) outsideCascade(row *market.Price) (part exact.Fraction, limits []string) {
	for _, bought := range iv.Procurement {
		if bought.Region == row.Location && !bought.Price.IsZero() && slices.Contains(iv.metBy(bought.Region, bought.Product), row.Product) {
			part, limits = part.Add(exact.Of(bought.Price)), append(limits, "the requirement "+string(bought.Product))
		}
	}
	if row.Location == market.System && iv.Market.SpinShare.IsPositive() {
		if share := iv.Inspection().SpinShare(row.Product); !share.IsZero() {
			part, limits = part.Add(exact.Of(share)), append(limits, "the spinning share")
		}
	}
	return part, limits
}

const noBids = "no bids were stored"

func (a *auditor) checkBids(iv *Interval) {
	if !iv.HasBids() {
		a.skip(bids, noBids)
		return
	}
	margins, certified := iv.Inspection().Margins(), len(iv.Certificate) > 0
	unbid := func(m clearing.Margin) bool { return len(m.Blocks) == 0 && !m.MW.IsZero() }
	s := sheet{a, bids, iv.Interval}
	if !certified && slices.ContainsFunc(margins, unbid) {
		a.skip(bids, "some awards were stored without their bids")
		margins = slices.DeleteFunc(margins, unbid)
	} else {
		a.begin(bids, iv.Interval)
	}
	for _, m := range margins {
		s.checkMargin(iv, m, certified)
	}
}

func (s sheet) checkMargin(iv *Interval, m clearing.Margin, certified bool) {
	tie := iv.List.Tie(m.Resource, m.Product)
	price := exact.Of(m.Price).Sub(tie) // Wu eq 52
	allowed := priceDoubt.Add(price.Abs().Mul(exact.Ratio(1, 1e9)))
	var offered, lost, worst, last exact.Fraction // lost: per hour, over the blocks that are out of the money
	pays := m.Buys() || m.MW.IsNegative()         // a cost curve may go below zero
	for _, b := range m.Blocks {
		short := exact.Of(b.Price.Decimal).Sub(price)
		if pays {
			short = short.Neg()
		}
		if offered = offered.Add(exact.Of(b.MW)); b.Price.Valid && !b.Cleared.IsZero() && short.Cmp(allowed) > 0 {
			lost, worst, last = lost.Add(short.Mul(exact.Of(b.Cleared).Abs())), short, exact.Of(b.Price.Decimal)
		}
	}
	if exact.Of(m.MW).Sub(offered).Cmp(priceDoubt) > 0 {
		s.find(m.Resource.Name, noAmount, "it is awarded %s MW of %s, but bid only %s MW", m.MW, m.Product, offered)
	}
	if lost.IsZero() {
		return
	}
	what := "paid less than it offered for " + string(m.Product)
	if pays {
		what = "charged more than it bid for " + string(m.Product)
	}
	switch holding, worth := heldBy(m); {
	case holding != "" && worth.Add(tie).Add(allowed).Cmp(worst) >= 0:
		s.inform(m.Resource.Name, of(iv.Money(lost)), what+": held by "+holding)
	case m.AtMinimum && !certified:
		s.inform(m.Resource.Name, of(iv.Money(lost)), what+": held by its minimum")
	default:
		s.find(m.Resource.Name, of(iv.Money(lost)), "%s: the price is %s and its last block cleared is at %s, which no limit explains", what, shown(price), last)
	}
}

// heldBy names the limits whose multipliers keep an award from being smaller, and returns what all its limits add to a MW of it.
func heldBy(m clearing.Margin) (holding string, worth exact.Fraction) {
	var names []string
	for _, l := range m.Limits {
		adds := exact.Of(l.Price).Neg()
		if m.MW.IsNegative() {
			adds = adds.Neg()
		}
		if l.IsMinimum() && m.Product == market.Energy && !m.AtMinimum {
			continue // a minimum that is not reached holds nothing
		}
		if worth = worth.Add(adds); adds.Sign() > 0 {
			names = append(names, l.Describe(m))
		}
	}
	return strings.Join(slices.Compact(names), " and "), worth
}
