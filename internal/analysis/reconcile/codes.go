package reconcile

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/settlement"
)

// ignore is given in place of a charge for a code that is not to be compared, such as a fee that we do not compute.
const ignore settlement.Charge = "ignore"

var ourCharges = []settlement.Charge{
	settlement.Energy, settlement.TransmissionUsage, settlement.ReservePayment, settlement.ReserveImportCongestion,
	settlement.ReserveCharge, settlement.ReserveNeutrality, settlement.UnaccountedEnergy, settlement.LossSurplus,
	settlement.BalancingCongestion, settlement.Rounding, settlement.FTRPayout, settlement.FTRTrueUp,
	settlement.CongestionRefund, settlement.Adjustment,
}

// chargeNamed finds one of our charges by its name, in any case or spacing.
func chargeNamed(name string) (settlement.Charge, bool) {
	for _, charge := range ourCharges {
		if table.Key(string(charge)) == table.Key(name) {
			return charge, true
		}
	}
	return "", false
}

func chargeNames(charges []settlement.Charge) []string {
	names := make([]string, len(charges))
	for i, charge := range charges {
		names[i] = string(charge)
	}
	return names
}

// A codeTable maps the operator's charge codes to our charges.
type codeTable struct {
	mappings map[string]codeMapping // by code, in lower case

	// Where one code stands for several of our charges, they can only be compared together, as a group.
	// groups has each charge's group, sorted.
	groups map[settlement.Charge][]settlement.Charge
}

// A codeMapping is what one of the operator's codes stands for.
type codeMapping struct {
	charge   settlement.Charge // any one of its group, or ignore
	stage    market.Stage
	product  market.Product
	reversed bool // the operator's positive amounts are owed to us
	row      int  // in the table of charges
}

// lookUp returns what a code stands for, if that is known. The name of one of our own charges needs no row.
func (c *codeTable) lookUp(code string) (codeMapping, bool) {
	if mapping, ok := c.mappings[strings.ToLower(code)]; ok {
		return mapping, true
	}
	charge, ok := chargeNamed(code)
	return codeMapping{charge: charge}, ok
}

// groupName returns the name under which a charge is compared: its own, or those of its group joined by +.
func (c *codeTable) groupName(charge settlement.Charge) string {
	if group := c.groups[charge]; len(group) > 1 {
		return strings.Join(chargeNames(group), "+")
	}
	return string(charge)
}

// readCodes reads the table of charges. If the options name none, the table is empty.
func (r *Result) readCodes() (*codeTable, table.Faults) {
	codes := &codeTable{
		mappings: map[string]codeMapping{},
		groups:   map[settlement.Charge][]settlement.Charge{},
	}
	if r.Charges == "" {
		return codes, nil
	}

	in := table.NewReader(table.File(r.Charges), r.Style)
	code := in.Required("code")
	charge := in.Required("charge")
	sign := in.Optional("sign")
	stage := in.Optional("stage")
	product := in.Optional("product")
	in.Optional("description")
	for row := range in.Rows() {
		name := strings.ToLower(code.Text())
		if earlier, isDuplicate := codes.mappings[name]; isDuplicate && name != "" {
			const remedy = "for several charges, write them in one row, as energy+transmission_usage"
			code.Refuse(fmt.Sprintf("is a duplicate of row %d: %s", earlier.row, remedy))
		}
		codes.mappings[name] = codeMapping{
			charge:   codes.readGroup(charge),
			stage:    readStage(stage),
			product:  readProduct(product),
			reversed: readReversed(sign),
			row:      row,
		}
	}
	r.addReaderWarnings(in)
	return codes, in.Faults()
}

// readGroup reads a cell of charges that are joined by +, and returns one of them. It makes a single group of those
// charges and of any groups that they are already in.
func (c *codeTable) readGroup(f *table.Field) settlement.Charge {
	if f.Blank() || table.Key(f.Text()) == string(ignore) {
		return ignore
	}

	var group []settlement.Charge
	for name := range strings.SplitSeq(f.Text(), "+") {
		charge, ok := chargeNamed(name)
		if !ok {
			suggestion := table.Suggest(name, slices.Values(chargeNames(ourCharges)))
			f.Refuse("is neither ignore nor one of our charges" + suggestion)
			return ignore
		}
		group = append(group, charge)
		group = append(group, c.groups[charge]...)
	}

	slices.Sort(group)
	group = slices.Compact(group)
	for _, charge := range group {
		c.groups[charge] = group
	}
	return group[0]
}

// readReversed reads the sign column, and reports whether the operator's sign is the opposite of ours.
func readReversed(sign *table.Field) bool {
	text := strings.Replace(sign.Text(), "−", "-", 1) // a typographic minus sign
	switch strings.ToLower(text) {
	case "", "same", "+", "1", "+1":
		return false
	case "reversed", "-", "-1":
		return true
	}
	sign.Refuse("is not one of same, reversed, 1, -1")
	return false
}
