package audit

import (
	"cmp"
	"fmt"
	"math"
	"strconv"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/render"
)

// An input names one value given to clearing or to the rights, such as a resource's energy bid or a branch's limit.
type input struct{ subject, name string }

func (t input) compare(other input) int {
	return cmp.Or(cmp.Compare(t.subject, other.subject), cmp.Compare(t.name, other.name))
}

// inputs holds each input's value in words, so that two versions of a day can be compared and the change shown.
type inputs map[input]string

// inputTables are the tables that inputs come from, besides the settings.
var inputTables = []string{
	"buses", "branches", "ratings", "regions", "hubs", "resources", "availability", "bids", "costs", "requirements",
	"constraints", "contingencies", "ftrs",
}

// add gives an input a value, or one more if it has several rows.
func (in inputs) add(subject, name, value string) {
	key := input{subject, name}
	switch {
	case value == "":
	case in[key] == "":
		in[key] = value
	default:
		in[key] += ", " + value
	}
}

// intervalInputs returns the inputs that may differ from one interval to the next.
func intervalInputs(now market.Conditions) inputs {
	in := inputs{}
	for _, b := range now.Bids {
		price := labelled("at", render.Optional(b.Price))
		security := labelled("with security", render.Optional(b.Security))
		in.add(b.Resource, string(b.Product)+" bid", b.MW.String()+" MW"+price+security)
	}
	for _, r := range now.Requirements {
		price := labelled("at", render.Optional(r.Price))
		metBy := labelled("met by", joinProducts(r.MetBy))
		in.add(r.Region, string(r.Product)+" requirement", r.MW.String()+" MW"+price+metBy)
	}
	for _, a := range now.Availability {
		in.addLimits(a.Resource, "available ", a.Limits)
	}
	for _, r := range now.Ratings {
		in.add(r.Branch, "rated limit_mw", render.Optional(r.LimitMW))
		in.add(r.Branch, "rated status", string(r.Status))
	}
	return in
}

func (in inputs) addLimits(resource, prefix string, l market.Limits) {
	in.add(resource, prefix+"min_mw", render.Optional(l.MinMW))
	in.add(resource, prefix+"max_mw", render.Optional(l.MaxMW))
	in.add(resource, prefix+"transfer_mw", render.Optional(l.TransferMW))
	in.add(resource, prefix+"hourly_ramp", render.Optional(l.HourlyRamp))
	in.add(resource, prefix+"initial_mw", render.Optional(l.InitialMW))
}

// addResources adds the resources of m that another version has too. One that only joins or leaves shows in its bids.
func (in inputs) addResources(m, other *market.Market) {
	inOther := map[string]bool{}
	for _, r := range other.Resources {
		inOther[r.Name] = true
	}
	for _, r := range m.Resources {
		if !inOther[r.Name] {
			continue
		}
		in.addLimits(r.Name, "", r.Limits)
		in.add(r.Name, "participant", r.Participant)
		in.add(r.Name, "kind", string(r.Kind))
		in.add(r.Name, "bus", r.Bus)
		in.add(r.Name, "sink_bus", r.SinkBus)
		in.add(r.Name, "generator", r.Generator)
		in.add(r.Name, "load", r.Load)
		in.add(r.Name, "tie", r.Tie)
		in.add(r.Name, "reg_ramp", render.Optional(r.RegRamp))
		in.add(r.Name, "op_ramp", render.Optional(r.OpRamp))
		in.add(r.Name, "floor_mw", render.Optional(r.FloorMW))
		in.add(r.Name, "min_mvar", render.Optional(r.MinMvar))
		in.add(r.Name, "max_mvar", render.Optional(r.MaxMvar))
		in.add(r.Name, "mvar_per_mw", render.Optional(r.MvarPerMW))
		in.add(r.Name, "fixed_mvar", render.Optional(r.FixedMvar))
	}
}

// allDayInputs returns the inputs that hold all day, apart from the resources'.
func allDayInputs(m *market.Market) inputs {
	in := inputs{}
	in.addSettings(m.Settings)
	in.addNetwork(m)
	for _, c := range m.Costs {
		power := labelled("× MW to the power", render.Optional(c.Power))
		point := labelled("at MW", render.Optional(c.MW))
		in.add(c.Resource, "offered cost curve", c.Cost.String()+power+point)
	}
	for _, f := range m.FTRs {
		kind := "obligation"
		if f.Option {
			kind = "option"
		}
		path := fmt.Sprintf("%s's %s of %s MW (%s → %s, %s hours)", f.Holder, kind, f.MW, f.Source, f.Sink, f.Hours)
		in.add(f.Name, "terms", path+labelled("with security", render.Optional(f.Security)))
	}
	return in
}

func (in inputs) addSettings(s market.Settings) {
	const subject = "market"
	in.add(subject, "model", string(s.Model))
	in.add(subject, "reserve design", string(s.Design))
	in.add(subject, "cascade", joinProducts(s.Cascade))
	in.add(subject, "spin_share", s.SpinShare.String())
	in.add(subject, "base_mva", formatParameter(s.BaseMVA))
	in.add(subject, "peak hours", fmt.Sprintf("%v–%v", s.PeakHours.From, s.PeakHours.To))
	in.add(subject, "fixed losses", strconv.FormatBool(s.FixedLosses))
	in.add(subject, "reactive limits", strconv.FormatBool(s.ReactiveLimits))
	in.add(subject, "zonal contingencies", strconv.FormatBool(s.Zonal))
	in.add(subject, "least-congestion reference", strconv.FormatBool(s.LeastCongestion))
}

func (in inputs) addNetwork(m *market.Market) {
	for _, b := range m.Buses {
		in.add(b.Name, "reference weight", formatParameter(b.Reference))
		in.add(b.Name, "shunt_mw", formatParameter(b.ShuntMW))
		in.add(b.Name, "shunt_mvar", formatParameter(b.ShuntMvar))
		in.add(b.Name, "voltage", formatParameter(b.Voltage))
		in.add(b.Name, "lower voltage limit", formatParameter(b.MinVoltage))
		in.add(b.Name, "upper voltage limit", formatParameter(b.MaxVoltage))
	}
	for _, b := range m.Branches {
		status := market.InService
		if b.Out {
			status = market.OutOfService
		}
		in.add(b.Name, "status", string(status))
		in.add(b.Name, "ends", b.From+" → "+b.To)
		in.add(b.Name, "limit_mw", render.Optional(b.LimitMW))
		in.add(b.Name, "reactance", formatParameter(b.X))
		in.add(b.Name, "resistance", formatParameter(b.R))
		in.add(b.Name, "charging", formatParameter(b.Charging))
		in.add(b.Name, "tap", formatParameter(b.Tap))
		in.add(b.Name, "phase shift", formatParameter(b.ShiftDeg))
		in.add(b.Name, "lower angle limit", formatParameter(b.MinAngleDeg))
		in.add(b.Name, "upper angle limit", formatParameter(b.MaxAngleDeg))
	}
	for _, c := range m.Constraints {
		in[input{c.Constraint, "limit_mw"}] = c.LimitMW.String() // each of its rows repeats it
		in.add(c.Constraint, "factor for "+c.Branch+c.Resource, c.Factor.String())
	}
	for _, o := range m.Contingencies {
		in.add(o.Contingency, "outages", o.Branch+o.Resource+labelled("met by", joinProducts(o.MetBy))+
			labelled("with generation_share", render.Optional(o.GenerationShare))+
			labelled("with reserve_share", render.Optional(o.ReserveShare)))
	}
	for _, r := range m.Regions {
		in.add(r.Bus, "regions", r.Region)
	}
	for _, h := range m.Hubs {
		in.add(h.Hub, "weight for "+h.Bus, h.Weight.String())
	}
}

// labelled writes a further part of a value, unless it is empty.
func labelled(label, value string) string {
	if value == "" {
		return ""
	}
	return " " + label + " " + value
}

// formatParameter writes a parameter of the network. Zero and infinity are the ways of having none.
func formatParameter(x float64) string {
	if x == 0 || math.IsInf(x, 0) {
		return ""
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

func joinProducts(products []market.Product) string {
	var text string
	for i, p := range products {
		if i > 0 {
			text += "+"
		}
		text += string(p)
	}
	return text
}
