package audit

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// An Imbalance is one cause of reserve payments that differ from the charges: some MW at a difference in price.
type Imbalance struct {
	Region, Cause string
	MW, Price     exact.Fraction
	Earlier       bool // the MW were bought in an earlier stage, and this one buys them back

	substitution bool // a better reserve stood in for a worse one, as the rational buyer intends
}

func (i Imbalance) String() string {
	if i.Earlier {
		return "in an earlier stage, " + i.Cause
	}
	return i.Cause
}

// PerHour returns what the cause adds to payments less charges.
func (i Imbalance) PerHour() exact.Fraction { return i.MW.Mul(i.Price) }

// Imbalances splits the payments less the charges of some reserves into causes that add up to it exactly.
// When a better reserve i stands in for the next one, it is paid its own price but charged for at the next one's.
// Wu et al. 2004, eq 37, gives the imbalance for two reserves. Down a whole cascade it is
//
//	payments − charges = Σi (price[i] − price[i+1]) · Σj≤i (bought[j] − required[j])
//
// with a price of zero after the last. A stage settles the change in MW, so it has the causes of the MW after it,
// less those of the MW before it.
func (iv *Interval) Imbalances(reserves []*Reserve) (causes []Imbalance) {
	after := func(c Change) exact.Fraction { return c.After }
	before := func(c Change) exact.Fraction { return c.Before }
	for _, region := range byRegion(reserves) {
		causes = append(causes, iv.regionImbalances(region, after)...)
		for _, cause := range iv.regionImbalances(region, before) {
			cause.Earlier = true
			cause.MW = cause.MW.Neg()
			causes = append(causes, cause)
		}
	}
	return causes
}

// regionImbalances returns the causes in one region, for the MW that mwOf picks: those before or after the stage.
func (iv *Interval) regionImbalances(region []*Reserve, mwOf func(Change) exact.Fraction) (causes []Imbalance) {
	name := region[0].Region
	if name == "" {
		return nil // these have no one price, and no requirement: the caller accounts for them
	}
	// add records a cause. It is a substitution if product replaced another, and otherwise the format describes it.
	add := func(mw, price exact.Fraction, product, replaced market.Product, format string) {
		if mw.IsZero() || price.IsZero() {
			return
		}
		cause := Imbalance{Region: name, MW: mw, Price: price, substitution: replaced != ""}
		if cause.substitution {
			cause.Cause = fmt.Sprintf("%s stood in for %s", product, replaced)
		} else {
			cause.Cause = fmt.Sprintf(format, product)
		}
		causes = append(causes, cause)
	}

	// What was bought beyond each requirement, at that requirement's multiplier.
	charged := map[market.Product]exact.Fraction{}  // what the requirements bill for a MW of each product
	firstMet := map[market.Product]market.Product{} // the first requirement in the cascade that each counts towards
	for _, row := range iv.requirementRows(region) {
		for _, product := range row.metBy {
			charged[product] = charged[product].Add(row.multiplier)
			if slices.Contains(iv.Market.Cascade, row.Product) {
				firstMet[product] = cmp.Or(firstMet[product], row.Product)
			}
		}
		surplus := row.surplusMW(region, mwOf)
		add(surplus, row.multiplier, row.Product, row.next, "what was bought for %s differs from its requirement")
	}

	// What each product is paid beyond the multipliers of the requirements that it meets.
	for _, r := range region {
		var replaced market.Product
		if r.requirement == nil {
			replaced = firstMet[r.Product]
		}
		premium := r.Price.Sub(charged[r.Product])
		add(mwOf(r.Bought), premium, r.Product, replaced, "%s is paid at another price than it is charged at")
	}
	return causes
}

// surplusMW returns the left side of the row less the right.
func (row *requirementRow) surplusMW(region []*Reserve, mwOf func(Change) exact.Fraction) exact.Fraction {
	surplus := mwOf(row.Required).Neg()
	for _, r := range region {
		if slices.Contains(row.metBy, r.Product) {
			surplus = surplus.Add(mwOf(r.Bought))
		}
		if slices.Contains(row.above, r) {
			surplus = surplus.Sub(mwOf(r.Required))
		}
	}
	return surplus
}

// A requirementRow is a requirement as a row of the clearing problem:
//
//	Σ MW bought of metBy ≥ its own MW + Σ MW required above
type requirementRow struct {
	*Reserve
	metBy      []market.Product
	above      []*Reserve     // the requirements higher in the cascade, which the same reserves must cover
	next       market.Product // the requirement below it in the cascade, if there is one
	multiplier exact.Fraction // its price, less that of the next
}

// requirementRows rebuilds the rows of one region's requirements from what was published.
func (iv *Interval) requirementRows(region []*Reserve) (rows []*requirementRow) {
	var cascade []*requirementRow // the rows so far that are cumulative
	for _, r := range region {
		if r.requirement == nil {
			continue
		}
		row := &requirementRow{Reserve: r, multiplier: exact.Of(r.requirement.Price)}
		row.metBy = iv.metBy(r.Region, r.Product)
		switch level := slices.Index(iv.Market.Cascade, r.Product); {
		case row.metBy != nil: // it names its own products, and stands outside the cascade
		case level < 0:
			row.metBy = []market.Product{r.Product}
		default:
			row.metBy = iv.Market.Cascade[:level+1]
			for _, higher := range cascade {
				row.above = append(row.above, higher.Reserve)
			}
			if len(cascade) > 0 {
				previous := cascade[len(cascade)-1]
				previous.next = r.Product
				previous.multiplier = previous.multiplier.Sub(row.multiplier)
			}
			cascade = append(cascade, row)
		}
		rows = append(rows, row)
	}
	return rows
}

// checkNeutrality checks the posted reserve totals against the awards and prices, and then that payments equal
// charges in each region. Under the contingency design, congestion revenue pays for reserves instead.
func (a *auditor) checkNeutrality(iv *Interval) {
	if a.books.Scope == market.OneParticipant {
		a.skip(neutralityCheck, reasonOwnBooks)
		return
	}
	rec := a.begin(neutralityCheck, iv.Interval)
	reserves := iv.Reserves()
	var payments, charges exact.Fraction
	for _, r := range reserves {
		payments = payments.Add(r.Payments)
		charges = charges.Add(r.Charges)
	}
	imbalance := iv.Money(payments.Sub(charges))

	const differs = "the ledger has %s, but the awards and prices give %s"
	rec.expectEqual("payments", iv.Posted.ReservePayments, iv.Money(payments), differs)
	if iv.Market.Design == market.Contingency {
		const format = "congestion revenue paid %s for reserves, but they cost %s"
		rec.expectEqual("charges", iv.Posted.ReservesFromRent, imbalance, format)
		return
	}
	rec.expectEqual("imbalance", iv.Posted.ReserveImbalance, imbalance, differs)

	var listed []decimal.Decimal
	for _, region := range byRegion(reserves) {
		listed = append(listed, rec.checkRegion(iv, region)...)
	}
	if slices.ContainsFunc(listed, func(amount decimal.Decimal) bool { return !amount.IsZero() }) {
		rec.addRoundingInfo(imbalance.Sub(decimal.Sum(decimal.Zero, listed...)))
	}
}

// checkRegion records the causes of one region's imbalance, and returns the amounts of its notes.
// An earlier stage's causes and the rational buyer's substitutions are information. The rest make one finding.
func (rec recorder) checkRegion(iv *Interval, region []*Reserve) (listed []decimal.Decimal) {
	var bound roundingBound
	var unexplained exact.Fraction
	var causes []string
	for _, r := range region {
		bound.magnitude = bound.magnitude.Add(r.rounding.magnitude)
		if r.Region == "" && !r.Payments.IsZero() {
			unexplained = unexplained.Add(r.Payments)
			causes = append(causes, fmt.Sprintf("%s has local prices that no requirement is charged for", r.Product))
		}
	}
	for _, i := range iv.Imbalances(region) {
		if i.Earlier || i.substitution && iv.Design() == market.RationalBuyer {
			amount := iv.Money(i.PerHour())
			rec.addInfo(i.Region, someAmount(amount), i.String())
			listed = append(listed, amount)
		} else {
			unexplained = unexplained.Add(i.PerHour())
			causes = append(causes, fmt.Sprintf("%s (%s MW × %s)", i.Cause, sixPlaces(i.MW), sixPlaces(i.Price)))
		}
	}
	if unexplained.Abs().Cmp(bound.perHour()) > 0 {
		subject := cmp.Or(region[0].Region, "buses")
		amount := iv.Money(unexplained)
		rec.addFinding(subject, someAmount(amount), "payments differ from charges: %s", strings.Join(causes, "; "))
		listed = append(listed, amount)
	}
	return listed
}
