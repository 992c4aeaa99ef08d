package market

import (
	"fmt"
	"math"
	"strconv"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market/internal/matpower"
	"github.com/gridledger/gridledger/internal/base/table"
)

// readCase takes the buses and branches from network.m, if there is one.
func (ld *loader) readCase() {
	source, found := ld.sources[caseFile]
	if !found {
		return
	}
	for _, name := range []string{busLayout.name, branchLayout.name} {
		if in := ld.inputs[name]; in != nil {
			ld.logFor(source.Name).Fault(0, "", fmt.Sprintf("gives the network, and so does %s: keep one", in.File))
			in.partial = true
			return
		}
	}

	in := ld.open(caseFile)
	for _, name := range []string{busLayout.name, branchLayout.name} {
		ld.inputs[name] = in
		ld.files[name] = in.File
	}
	c, faults := parseCase(source)
	if faults != nil {
		for _, f := range faults {
			in.Fault(f.Line, "", f.Cause)
		}
		in.partial = true
		return
	}

	if row := ld.settingRows["base_mva"]; row > 0 && ld.BaseMVA != c.BaseMVA {
		ld.fault(settingsTable, row, "value", "base_mva is %v, but %s has %v", ld.BaseMVA, in.File, c.BaseMVA)
	}
	if c.DCLines > 0 && !ld.wholeCase {
		in.Warn(0, "", "its DC lines are ignored: give each as an export at one end and an import at the other")
	}

	ld.BaseMVA = c.BaseMVA
	ld.Buses, ld.Branches = caseNetwork(c)
	ld.Buses = busLayout.dropRepeats(ld.Buses, in.Log)
	if ld.wholeCase {
		ld.addCaseMarket(c, in)
	}
}

func parseCase(source table.Source) (*matpower.Case, []matpower.Error) {
	text, err := source.Text()
	if err != nil {
		return nil, []matpower.Error{{Cause: table.Cause(err)}}
	}
	return matpower.Parse(text)
}

// caseNetwork names buses by their number and branches by their row.
// An isolated bus takes no part: its branches are out, and its shunt draws nothing.
func caseNetwork(c *matpower.Case) ([]Bus, []Branch) {
	isolated := map[int]bool{}
	buses := mapped(c.Buses, func(b matpower.Bus) Bus {
		if b.Type == matpower.Isolated {
			isolated[b.Number] = true
			b.ShuntMW = 0
			b.ShuntMvar = 0
		}
		return Bus{
			Name: strconv.Itoa(b.Number), ShuntMW: b.ShuntMW, ShuntMvar: b.ShuntMvar,
			MinVoltage: b.MinVoltage, MaxVoltage: b.MaxVoltage, Row: b.Line,
		}
	})

	var branches []Branch
	for i, b := range c.Branches {
		branch := Branch{
			Name: strconv.Itoa(i + 1), From: strconv.Itoa(b.From), To: strconv.Itoa(b.To),
			X: b.X, R: b.R, Charging: b.B, Tap: b.Ratio, ShiftDeg: b.ShiftDeg,
			MinAngleDeg: b.MinAngleDeg, MaxAngleDeg: b.MaxAngleDeg,
			Out: !b.InService || isolated[b.From] || isolated[b.To], Row: b.Line,
		}
		if b.RateA != 0 && !math.IsInf(b.RateA, 0) {
			branch.LimitMW = decimal.NewNullDecimal(decimal.NewFromFloat(b.RateA))
		}
		branches = append(branches, branch.normalised())
	}
	busLayout.sort(buses)
	branchLayout.sort(branches)
	return buses, branches
}

// normalised replaces MATPOWER's special values, which tables may use too. A tap of 0 means no transformer, and
// becomes 1. Angle limits that are both 0, or that reach a full turn, mean no limit, and become infinite.
func (b Branch) normalised() Branch {
	if b.Tap == 0 {
		b.Tap = 1
	}
	free := b.MinAngleDeg == 0 && b.MaxAngleDeg == 0
	if free || b.MinAngleDeg <= -360 {
		b.MinAngleDeg = math.Inf(-1)
	}
	if free || b.MaxAngleDeg >= 360 {
		b.MaxAngleDeg = math.Inf(1)
	}
	return b
}
