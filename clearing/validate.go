package clearing

import (
	"fmt"
	"math"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/internal/auction"
	"github.com/gridledger/gridledger/clearing/market"
)

// Validate returns, as a [market.Faults], what [Clear] would refuse before it solved anything.
func Validate(m *market.Market) error {
	v := validator{market: m}
	v.validateForClearing()
	return v.faults.Err()
}

// A validator collects what is well formed in a market's tables, but cannot be cleared.
type validator struct {
	market *market.Market
	faults market.Faults
}

func (v *validator) validateForClearing() {
	v.validateNetworkModel()
	v.validateReactances()
	v.validateDesignOnlyInputs()
	v.validateTies()
	v.validateBids()
	v.validateRequirements()
	v.validateCosts()
	if len(v.market.Intervals) == 0 {
		v.refuse("intervals", 0, "", "there are no intervals to clear: list them with their stage, start and minutes")
	}
	switch {
	case v.market.Design == market.Contingency:
		v.validateContingencyDesign()
	case auction.IsUsedBy(v.market.Design):
		v.validateAuctionDesign()
	}
}

func (v *validator) refuse(table string, row int, column, cause string) {
	v.faults = append(v.faults, v.market.Fault(table, row, column, cause))
}

// refuseUnderDesign refuses something that another design could honour.
func (v *validator) refuseUnderDesign(table string, row int, column, what string) {
	v.refuse(table, row, column, fmt.Sprintf("the %s design cannot honour %s", v.market.Design, what))
}

// validateNetworkModel refuses the branches that the market's network model cannot hold.
func (v *validator) validateNetworkModel() {
	const zeroLimit = "under the ac model a branch with a limit of zero cannot be in service: set its status to out"
	isZero := func(d decimal.NullDecimal) bool { return d.Valid && d.Decimal.IsZero() }
	isAC := v.market.Model == market.AC
	for _, b := range v.market.Branches {
		switch {
		case b.Out:
		case !isAC && b.X == 0:
			v.refuse("branches", b.Row, "x", "the reactance is zero, which only the ac model can clear")
		case isAC && isZero(b.LimitMW):
			v.refuse("branches", b.Row, "limit_mw", zeroLimit)
		}
	}
	for _, r := range v.market.Ratings {
		if isAC && r.Status != market.OutOfService && isZero(r.LimitMW) {
			v.refuse("ratings", r.Row, "limit_mw", zeroLimit)
		}
	}
}

func (v *validator) validateReactances() {
	const format = "the reactance %g is outside the sizes that can be cleared, 1e-8 to 1e6 per unit"
	for _, b := range v.market.Branches {
		if x := math.Abs(b.X * b.Tap); x != 0 && (x < 1e-8 || x > 1e6) {
			v.refuse("branches", b.Row, "x", fmt.Sprintf(format, b.X*b.Tap))
		}
	}
}

// validateDesignOnlyInputs refuses the inputs of one design under another, which would ignore them.
func (v *validator) validateDesignOnlyInputs() {
	m := v.market
	if !auction.IsUsedBy(m.Design) {
		const what = "this limit, which belongs to the reserve auctions"
		for _, r := range m.Resources {
			v.refuseAuctionLimits("resources", r.Row, r.Limits, what)
		}
		for _, a := range m.Availability {
			v.refuseAuctionLimits("availability", a.Row, a.Limits, what)
		}
	}
	if len(m.Contingencies) > 0 && m.Design != market.Contingency {
		v.refuseUnderDesign("contingencies", 0, "", "contingencies: it buys reserves against requirements")
	}
}

// refuseAuctionLimits refuses those of a row's limits that bound a seller in the reserve auctions.
func (v *validator) refuseAuctionLimits(table string, row int, l market.Limits, what string) {
	if l.TransferMW.Valid {
		v.refuseUnderDesign(table, row, "transfer_mw", what)
	}
	if l.HourlyRamp.Valid {
		v.refuseUnderDesign(table, row, "hourly_ramp", what)
	}
}

// validateTies refuses a tie that names no limit. Only results cleared elsewhere can have one.
func (v *validator) validateTies() {
	isLimit := map[string]bool{}
	for _, b := range v.market.Branches {
		isLimit[b.Name] = true
	}
	for _, t := range v.market.Constraints {
		isLimit[t.Constraint] = true
	}
	for _, r := range v.market.Resources {
		if r.Tie != "" && !isLimit[r.Tie] {
			cause := r.Tie + " is no branch or constraint, so clearing cannot hold reserves to its limit"
			v.refuse("resources", r.Row, "tie", cause)
		}
	}
}

func (v *validator) validateBids() {
	m := v.market
	isTransaction := map[string]bool{}
	for _, r := range m.Resources {
		if r.Kind == market.Transaction {
			isTransaction[r.Name] = true
		}
	}
	for i := range m.Bids {
		b := &m.Bids[i]
		if b.Product != market.Energy && isTransaction[b.Resource] {
			cause := fmt.Sprintf("%s is a transaction, which cannot offer %s", b.Resource, b.Product)
			v.refuse("bids", b.Row, "product", cause)
		}
		if isCurtailable(b) && m.Design != market.Contingency {
			v.refuseUnderDesign("bids", b.Row, "security", "a security below 1: it serves all load alike")
		}
		v.validateBlockSize("bids", b.Row, b.MW, b.Price)
	}
}

// isCurtailable reports whether a bid lets some of its MW go unserved after a contingency.
func isCurtailable(b *market.Bid) bool {
	return b.Security.Valid && !b.Security.Decimal.Equal(decimal.New(1, 0))
}

func (v *validator) validateRequirements() {
	for _, r := range v.market.Requirements {
		v.validateBlockSize("requirements", r.Row, r.MW, r.Price)
	}
}

// validateCosts holds a curve's coefficients and slopes to the size of a price.
func (v *validator) validateCosts() {
	for i, t := range v.market.Costs {
		before := v.market.Costs[max(i-1, 0)]
		stepMW := t.MW.Decimal.Sub(before.MW.Decimal)
		price := t.Cost
		switch {
		case before.Resource == t.Resource && stepMW.IsPositive():
			price = t.Cost.Sub(before.Cost).Div(stepMW)
		case t.Power.Decimal.IsZero():
			continue // a constant, or a curve's first point
		}
		if isTooLarge(price) {
			v.refuse("costs", t.Row, "cost", fmt.Sprintf("a price of %s %s", price, beyondLargest))
		}
	}
}

// largest bounds every MW and price that is cleared. Beyond it, a float no
// longer holds the six places that are published.
var largest = decimal.New(1, 9)

const beyondLargest = "is beyond 1,000,000,000, the most that can be cleared to six places"

func (v *validator) validateBlockSize(table string, row int, mw decimal.Decimal, price decimal.NullDecimal) {
	if isTooLarge(mw) {
		v.refuse(table, row, "mw", mw.String()+" "+beyondLargest)
	}
	if price.Valid && isTooLarge(price.Decimal) {
		v.refuse(table, row, "price", price.Decimal.String()+" "+beyondLargest)
	}
}

// isTooLarge counts digits first, since comparing decimals is too slow for every bid.
func isTooLarge(d decimal.Decimal) bool {
	return d.NumDigits()+int(d.Exponent()) > 9 && d.Abs().GreaterThan(largest)
}

// refuseReserveTies refuses the ties of resources that offer upward reserves, for a design that has no use for them.
func (v *validator) refuseReserveTies(reason string) {
	offersUpward := map[string]bool{}
	for i := range v.market.Bids {
		if b := &v.market.Bids[i]; b.Product.Upward() {
			offersUpward[b.Resource] = true
		}
	}
	for _, r := range v.market.Resources {
		if r.Tie != "" && offersUpward[r.Name] {
			v.refuseUnderDesign("resources", r.Row, "tie", "a tie: "+reason)
		}
	}
}

// sellers tells, by name, which resources sell energy.
func (v *validator) sellers() map[string]bool {
	sells := map[string]bool{}
	for _, r := range v.market.Resources {
		sells[r.Name] = r.Kind.Sells()
	}
	return sells
}
