package audit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/pricelookup"
)

// A Reserve is one product in one region in an interval: what suppliers were paid for it, and what load was charged.
type Reserve struct {
	Region  string // empty for the prices that belong to a bus or a resource
	Product market.Product

	Bought, Required  Change
	Price             exact.Fraction // that suppliers get
	Payments, Charges exact.Fraction // per hour

	requirement *market.Procurement // nil if there is none
	doubt       doubt
}

// A Change is the whole MW before a stage and after it.
type Change struct{ Before, After exact.Fraction }

// Delta returns the MW that the stage settles.
func (c Change) Delta() exact.Fraction { return c.After.Sub(c.Before) }

// Reserves returns the interval's reserves, by region and down the cascade. A resource counts in every region that holds it.
func (iv *Interval) Reserves() []*Reserve {
	type place struct {
		region  string
		product market.Product
	}
	listed := map[place]*Reserve{}
	at := func(region string, product market.Product) *Reserve {
		if listed[place{region, product}] == nil {
			r := &Reserve{Region: region, Product: product}
			if row := iv.List.Row(region, product, pricelookup.Sellers); row != nil {
				r.Price = exact.Of(row.Price)
			}
			listed[place{region, product}] = r
		}
		return listed[place{region, product}]
	}
	for _, p := range iv.Positions {
		if p.Product == market.Energy {
			continue
		}
		for _, row := range iv.List.ReserveRows(p.Resource.Name, p.Resource.Bus, p.Product) {
			region := row.Location
			if !iv.List.Holds(region, p.Resource.Bus) {
				region = ""
			}
			r := at(region, p.Product)
			r.Bought = Change{r.Bought.Before.Add(p.Before), r.Bought.After.Add(p.After)}
			r.Payments = r.Payments.Add(p.After.Sub(p.Before).Mul(exact.Of(row.Price)))
			r.doubt.add(p.After, exact.Of(row.Price))
		}
	}
	earlier := iv.Earlier()
	for i, row := range iv.Procurement {
		r := at(row.Region, row.Product)
		r.requirement, r.Required = &iv.Procurement[i], Change{procured(earlier, row), exact.Of(row.MW)}
		r.Charges = r.Required.Delta().Mul(exact.Of(row.Price))
		r.doubt.add(r.Required.After, exact.Of(row.Price))
	}
	rank := func(r *Reserve) uint { return uint(slices.Index(iv.Market.Cascade, r.Product)) } // last, if it is not there
	return slices.SortedFunc(maps.Values(listed), func(a, b *Reserve) int {
		return cmp.Or(cmp.Compare(a.Region, b.Region), cmp.Compare(rank(a), rank(b)), cmp.Compare(a.Product, b.Product))
	})
}

// procured returns the MW that some results, in order of stage, left standing against a requirement.
func procured(results []*market.Result, requirement market.Procurement) (mw exact.Fraction) {
	for _, r := range results {
		for _, row := range r.Procurement {
			if row.Region == requirement.Region && row.Product == requirement.Product {
				mw = exact.Of(row.MW)
			}
		}
	}
	return mw
}

// An Imbalance is one cause of reserve payments that differ from the charges: MW at a difference in price.
type Imbalance struct {
	Region, Cause string
	MW, Price     exact.Fraction
	Earlier       bool // the MW were bought in an earlier stage, and this one buys them back

	designed bool // a substitution, as the rational buyer makes
}

func (i Imbalance) String() string {
	if i.Earlier {
		return "in an earlier stage, " + i.Cause
	}
	return i.Cause
}

// PerHour returns what the cause adds to payments less charges.
func (i Imbalance) PerHour() exact.Fraction { return i.MW.Mul(i.Price) }

// Imbalances traces the payments less the charges of some reserves to its causes, which add up to it exactly (Wu eq 37).
func (iv *Interval) Imbalances(reserves []*Reserve) (causes []Imbalance) {
	for _, region := range byRegion(reserves) {
		causes = append(causes, iv.trace(region, func(c Change) exact.Fraction { return c.After })...)
		for _, cause := range iv.trace(region, func(c Change) exact.Fraction { return c.Before }) {
			cause.Earlier, cause.MW = true, cause.MW.Neg()
			causes = append(causes, cause)
		}
	}
	return causes
}

func byRegion(reserves []*Reserve) (regions [][]*Reserve) {
	for i, r := range reserves {
		if i == 0 || r.Region != reserves[i-1].Region {
			regions = append(regions, nil)
		}
		regions[len(regions)-1] = append(regions[len(regions)-1], r)
	}
	return regions
}

// trace follows one region's requirements down the cascade, at the MW that held picks.
func (iv *Interval) trace(region []*Reserve, held func(Change) exact.Fraction) (causes []Imbalance) {
	name := region[0].Region
	if name == "" {
		return nil // these have no one price, and no requirement: the caller accounts for them
	}
	add := func(designed bool, mw, price exact.Fraction, format string, args ...any) {
		if !mw.IsZero() && !price.IsZero() {
			causes = append(causes, Imbalance{Region: name, Cause: fmt.Sprintf(format, args...), MW: mw, Price: price, designed: designed})
		}
	}
	charged := map[market.Product]exact.Fraction{} // what the requirements bill for a MW of each product
	meets := map[market.Product]market.Product{}   // the first requirement in the cascade that each product counts towards
	for _, need := range iv.needs(region) {
		over := held(need.Required).Neg()
		for _, r := range region {
			if slices.Contains(need.metBy, r.Product) {
				over = over.Add(held(r.Bought))
			}
			if slices.Contains(need.above, r) {
				over = over.Sub(held(r.Required))
			}
		}
		for _, product := range need.metBy {
			if charged[product] = charged[product].Add(need.step); slices.Contains(iv.Market.Cascade, need.Product) {
				meets[product] = cmp.Or(meets[product], need.Product)
			}
		}
		if need.next != "" {
			add(true, over, need.step, "%s stood in for %s", need.Product, need.next)
		} else {
			add(false, over, need.step, "what was bought for %s differs from its requirement", need.Product)
		}
	}
	for _, r := range region {
		if premium := r.Price.Sub(charged[r.Product]); r.requirement == nil && meets[r.Product] != "" {
			add(true, held(r.Bought), premium, "%s stood in for %s", r.Product, meets[r.Product])
		} else {
			add(false, held(r.Bought), premium, "%s is paid at another price than it is charged at", r.Product)
		}
	}
	return causes
}

// A need is a requirement as a row of the clearing problem.
type need struct {
	*Reserve
	metBy []market.Product
	above []*Reserve     // the requirements higher in the cascade, which the same reserves must cover
	next  market.Product // the one below it
	step  exact.Fraction // its price, less that of the next
}

func (iv *Interval) needs(region []*Reserve) (needs []*need) {
	var chain []*need
	for _, r := range region {
		if r.requirement == nil {
			continue
		}
		n := &need{Reserve: r, metBy: iv.metBy(r.Region, r.Product), step: exact.Of(r.requirement.Price)}
		switch level := slices.Index(iv.Market.Cascade, r.Product); {
		case n.metBy != nil:
		case level < 0:
			n.metBy = []market.Product{r.Product}
		default:
			n.metBy = iv.Market.Cascade[:level+1]
			for _, higher := range chain {
				n.above = append(n.above, higher.Reserve)
			}
			if last := len(chain) - 1; last >= 0 {
				chain[last].next, chain[last].step = r.Product, chain[last].step.Sub(n.step)
			}
			chain = append(chain, n)
		}
		needs = append(needs, n)
	}
	return needs
}

// metBy returns the products that a requirement names as meeting it, if it names any.
func (iv *Interval) metBy(region string, product market.Product) []market.Product {
	if len(iv.Market.Requirements) == 0 {
		return nil
	}
	for _, r := range iv.Inspection().Requirements {
		if r.Region == region && r.Product == product && len(r.MetBy) > 0 {
			return r.MetBy
		}
	}
	return nil
}

func (a *auditor) checkNeutrality(iv *Interval) {
	if a.books.Scope == market.OneParticipant {
		a.skip(neutrality, ownBooks)
		return
	}
	s, reserves := a.begin(neutrality, iv.Interval), iv.Reserves()
	var payments, charges exact.Fraction
	for _, r := range reserves {
		payments, charges = payments.Add(r.Payments), charges.Add(r.Charges)
	}
	s.expect("payments", iv.Posted.ReservePayments, iv.Money(payments), "the ledger has %s, but the awards and prices give %s")
	if iv.Market.Design == market.Contingency {
		s.expect("charges", iv.Posted.ReservesFromRent, iv.Money(payments.Sub(charges)), "congestion revenue paid %s for reserves, but they cost %s")
		return
	}
	s.expect("imbalance", iv.Posted.ReserveImbalance, iv.Money(payments.Sub(charges)), "the ledger has %s, but the awards and prices give %s")
	var listed []decimal.Decimal
	for _, region := range byRegion(reserves) {
		listed = append(listed, s.checkRegion(iv, region)...)
	}
	if slices.ContainsFunc(listed, func(amount decimal.Decimal) bool { return !amount.IsZero() }) {
		s.informOfRounding(iv.Money(payments.Sub(charges)).Sub(decimal.Sum(decimal.Zero, listed...)))
	}
}

// checkRegion lists the causes of one region's imbalance, and returns their amounts.
func (s sheet) checkRegion(iv *Interval, region []*Reserve) (listed []decimal.Decimal) {
	var d doubt
	var unexplained exact.Fraction
	var causes []string
	for _, r := range region {
		if d.size = d.size.Add(r.doubt.size); r.Region == "" && !r.Payments.IsZero() {
			unexplained, causes = unexplained.Add(r.Payments), append(causes, fmt.Sprintf("%s has local prices that no requirement is charged for", r.Product))
		}
	}
	for _, i := range iv.Imbalances(region) {
		switch {
		case i.Earlier, i.designed && iv.Design() == market.RationalBuyer:
			s.inform(i.Region, of(iv.Money(i.PerHour())), i.String())
			listed = append(listed, iv.Money(i.PerHour()))
		default:
			unexplained = unexplained.Add(i.PerHour())
			causes = append(causes, fmt.Sprintf("%s (%s MW × %s)", i.Cause, shown(i.MW), shown(i.Price)))
		}
	}
	if unexplained.Abs().Cmp(d.perHour()) > 0 {
		s.find(cmp.Or(region[0].Region, "buses"), of(iv.Money(unexplained)), "payments differ from charges: %s", strings.Join(causes, "; "))
		listed = append(listed, iv.Money(unexplained))
	}
	return listed
}

// shown writes a number to the places that are published.
func shown(x exact.Fraction) string { return x.Round(pricelookup.Places).String() }
