package reconcile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/settlement"
)

// ignore stands among the charges for a code that is left out, such as a fee that we do not compute.
const ignore settlement.Charge = "ignore"

var charges = []settlement.Charge{
	settlement.Energy, settlement.TransmissionUsage, settlement.ReservePayment, settlement.ReserveImportCongestion,
	settlement.ReserveCharge, settlement.ReserveNeutrality, settlement.UnaccountedEnergy, settlement.LossSurplus,
	settlement.BalancingCongestion, settlement.Rounding, settlement.FTRPayout, settlement.FTRTrueUp,
	settlement.CongestionRefund, settlement.Adjustment,
}

func chargeNamed(name string) (settlement.Charge, bool) {
	i := slices.IndexFunc(charges, func(c settlement.Charge) bool { return table.Key(string(c)) == table.Key(name) })
	if i < 0 {
		return "", false
	}
	return charges[i], true
}

// A meaning is what one of the operator's codes is in our terms.
type meaning struct {
	charge   settlement.Charge // one of its group
	stage    market.Stage
	product  market.Product
	reversed bool // the operator's positive amounts are owed to us
	row      int
}

// codes maps the operator's charge codes to ours.
type codes struct {
	meanings map[string]meaning                        // by code, in lower case
	joined   map[settlement.Charge][]settlement.Charge // the charges that some code does not tell apart
}

func (r *Result) readCodes() (*codes, table.Faults) {
	c := &codes{map[string]meaning{}, map[settlement.Charge][]settlement.Charge{}}
	if r.Charges == "" {
		return c, nil
	}
	in := table.NewReader(table.File(r.Charges), r.Style)
	code, charge, sign := in.Required("code"), in.Required("charge"), in.Optional("sign")
	stage, product := in.Optional("stage"), in.Optional("product")
	in.Optional("description")
	for row := range in.Rows() {
		name := strings.ToLower(code.Text())
		if other, twice := c.meanings[name]; twice && name != "" {
			code.Refuse(fmt.Sprintf("is a duplicate of row %d: for several charges, write them in one row, as energy+transmission_usage", other.row))
		}
		c.meanings[name] = meaning{c.readCharges(charge), readStage(stage), readProduct(product), isReversed(sign), row}
	}
	r.warnOf(in)
	return c, in.Faults()
}

func (r *Result) warnOf(in *table.Reader) {
	for _, doubt := range in.Warnings() {
		r.warn("%s", doubt)
	}
}

// readCharges joins the charges of a cell into one group, and returns one of them.
func (c *codes) readCharges(f *table.Field) settlement.Charge {
	if f.Blank() || table.Key(f.Text()) == string(ignore) {
		return ignore
	}
	var group []settlement.Charge
	for name := range strings.SplitSeq(f.Text(), "+") {
		charge, ok := chargeNamed(name)
		if !ok {
			f.Refuse("is neither ignore nor one of our charges" + table.Suggest(name, slices.Values(names(charges))))
			return ignore
		}
		group = append(append(group, charge), c.joined[charge]...)
	}
	slices.Sort(group)
	group = slices.Compact(group)
	for _, charge := range group {
		c.joined[charge] = group
	}
	return group[0]
}

func names(charges []settlement.Charge) []string {
	list := make([]string, len(charges))
	for i, c := range charges {
		list[i] = string(c)
	}
	return list
}

// group returns the name under which a charge is compared.
func (c *codes) group(charge settlement.Charge) string {
	if group := c.joined[charge]; len(group) > 1 {
		return strings.Join(names(group), "+")
	}
	return string(charge)
}

// meaning looks a code up. One of our own charges needs no row.
func (c *codes) meaning(code string) (meaning, bool) {
	if m, ok := c.meanings[strings.ToLower(code)]; ok {
		return m, true
	}
	charge, ok := chargeNamed(code)
	return meaning{charge: charge}, ok
}

func isReversed(sign *table.Field) bool {
	switch strings.ToLower(strings.Replace(sign.Text(), "−", "-", 1)) {
	case "", "same", "+", "1", "+1":
	case "reversed", "-", "-1":
		return true
	default:
		sign.Refuse("is not one of same, reversed, 1, -1")
	}
	return false
}

func readStage(f *table.Field) market.Stage {
	stage := table.Keyword(f, market.DayAhead, market.HourAhead, market.RealTime, "day-ahead", "hour-ahead", "real-time")
	if short, ok := map[market.Stage]market.Stage{"day-ahead": market.DayAhead, "hour-ahead": market.HourAhead, "real-time": market.RealTime}[stage]; ok {
		return short
	}
	return stage
}

// readProduct takes a standard product in any case or spacing, and any other name as it is.
func readProduct(f *table.Field) market.Product {
	if f.Blank() {
		return ""
	}
	for _, p := range []market.Product{market.Energy, market.RegUp, market.RegDown, market.Spin, market.NonSpin} {
		if table.Key(string(p)) == table.Key(f.Text()) {
			return p
		}
	}
	return market.Product(f.Text())
}
