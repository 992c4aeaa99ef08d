package audit

import (
	"cmp"
	"fmt"
	"math"
	"strconv"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/render"
)

// A term is one input to clearing or to the rights, such as a resource's energy bid or a branch's limit.
type term struct{ subject, name string }

func (t term) compare(other term) int {
	return cmp.Or(cmp.Compare(t.subject, other.subject), cmp.Compare(t.name, other.name))
}

// terms holds each term's value in words, so that two versions of a day can be compared and the change shown.
type terms map[term]string

// termTables are the tables that terms come from, besides the settings.
var termTables = []string{
	"buses", "branches", "ratings", "regions", "hubs", "resources", "availability", "bids", "costs", "requirements",
	"constraints", "contingencies", "ftrs",
}

// add gives a term a value, or one more if it has several rows.
func (t terms) add(subject, name, value string) {
	key := term{subject, name}
	switch {
	case value == "":
	case t[key] == "":
		t[key] = value
	default:
		t[key] += ", " + value
	}
}

// datedTerms returns the terms that may differ from one interval to the next.
func datedTerms(now market.Conditions) terms {
	t := terms{}
	for _, b := range now.Bids {
		t.add(b.Resource, string(b.Product)+" bid",
			b.MW.String()+" MW"+labelled("at", render.Optional(b.Price))+labelled("with security", render.Optional(b.Security)))
	}
	for _, r := range now.Requirements {
		t.add(r.Region, string(r.Product)+" requirement",
			r.MW.String()+" MW"+labelled("at", render.Optional(r.Price))+labelled("met by", joined(r.MetBy)))
	}
	for _, a := range now.Availability {
		t.addLimits(a.Resource, "available ", a.Limits)
	}
	for _, r := range now.Ratings {
		t.add(r.Branch, "rated limit_mw", render.Optional(r.LimitMW))
		t.add(r.Branch, "rated status", string(r.Status))
	}
	return t
}

func (t terms) addLimits(resource, prefix string, l market.Limits) {
	t.add(resource, prefix+"min_mw", render.Optional(l.MinMW))
	t.add(resource, prefix+"max_mw", render.Optional(l.MaxMW))
	t.add(resource, prefix+"transfer_mw", render.Optional(l.TransferMW))
	t.add(resource, prefix+"hourly_ramp", render.Optional(l.HourlyRamp))
	t.add(resource, prefix+"initial_mw", render.Optional(l.InitialMW))
}

// addResources adds the resources of m that another version has too. One that only joins or leaves shows in its bids.
func (t terms) addResources(m, other *market.Market) {
	inOther := map[string]bool{}
	for _, r := range other.Resources {
		inOther[r.Name] = true
	}
	for _, r := range m.Resources {
		if !inOther[r.Name] {
			continue
		}
		t.addLimits(r.Name, "", r.Limits)
		t.add(r.Name, "participant", r.Participant)
		t.add(r.Name, "kind", string(r.Kind))
		t.add(r.Name, "bus", r.Bus)
		t.add(r.Name, "sink_bus", r.SinkBus)
		t.add(r.Name, "generator", r.Generator)
		t.add(r.Name, "load", r.Load)
		t.add(r.Name, "tie", r.Tie)
		t.add(r.Name, "reg_ramp", render.Optional(r.RegRamp))
		t.add(r.Name, "op_ramp", render.Optional(r.OpRamp))
		t.add(r.Name, "floor_mw", render.Optional(r.FloorMW))
		t.add(r.Name, "min_mvar", render.Optional(r.MinMvar))
		t.add(r.Name, "max_mvar", render.Optional(r.MaxMvar))
		t.add(r.Name, "mvar_per_mw", render.Optional(r.MvarPerMW))
		t.add(r.Name, "fixed_mvar", render.Optional(r.FixedMvar))
	}
}

// standingTerms returns the terms that hold all day, but for the resources'.
func standingTerms(m *market.Market) terms {
	t := terms{}
	t.addSettings(m.Settings)
	t.addNetwork(m)
	for _, c := range m.Costs {
		t.add(c.Resource, "offered cost curve",
			c.Cost.String()+labelled("× MW to the power", render.Optional(c.Power))+labelled("at MW", render.Optional(c.MW)))
	}
	for _, f := range m.FTRs {
		kind := "obligation"
		if f.Option {
			kind = "option"
		}
		path := fmt.Sprintf("%s's %s of %s MW (%s → %s, %s hours)", f.Holder, kind, f.MW, f.Source, f.Sink, f.Hours)
		t.add(f.Name, "terms", path+labelled("with security", render.Optional(f.Security)))
	}
	return t
}

func (t terms) addSettings(s market.Settings) {
	const subject = "market"
	t.add(subject, "model", string(s.Model))
	t.add(subject, "reserve design", string(s.Design))
	t.add(subject, "cascade", joined(s.Cascade))
	t.add(subject, "spin_share", s.SpinShare.String())
	t.add(subject, "base_mva", float(s.BaseMVA))
	t.add(subject, "peak hours", fmt.Sprintf("%v–%v", s.PeakHours.From, s.PeakHours.To))
	t.add(subject, "fixed losses", strconv.FormatBool(s.FixedLosses))
	t.add(subject, "reactive limits", strconv.FormatBool(s.ReactiveLimits))
	t.add(subject, "zonal contingencies", strconv.FormatBool(s.Zonal))
	t.add(subject, "least-congestion reference", strconv.FormatBool(s.LeastCongestion))
}

func (t terms) addNetwork(m *market.Market) {
	for _, b := range m.Buses {
		t.add(b.Name, "reference weight", float(b.Reference))
		t.add(b.Name, "shunt_mw", float(b.ShuntMW))
		t.add(b.Name, "shunt_mvar", float(b.ShuntMvar))
		t.add(b.Name, "voltage", float(b.Voltage))
		t.add(b.Name, "lower voltage limit", float(b.MinVoltage))
		t.add(b.Name, "upper voltage limit", float(b.MaxVoltage))
	}
	for _, b := range m.Branches {
		status := market.InService
		if b.Out {
			status = market.OutOfService
		}
		t.add(b.Name, "status", string(status))
		t.add(b.Name, "ends", b.From+" → "+b.To)
		t.add(b.Name, "limit_mw", render.Optional(b.LimitMW))
		t.add(b.Name, "reactance", float(b.X))
		t.add(b.Name, "resistance", float(b.R))
		t.add(b.Name, "charging", float(b.Charging))
		t.add(b.Name, "tap", float(b.Tap))
		t.add(b.Name, "phase shift", float(b.ShiftDeg))
		t.add(b.Name, "lower angle limit", float(b.MinAngleDeg))
		t.add(b.Name, "upper angle limit", float(b.MaxAngleDeg))
	}
	for _, c := range m.Constraints {
		t[term{c.Constraint, "limit_mw"}] = c.LimitMW.String() // each of its rows repeats it
		t.add(c.Constraint, "factor for "+c.Branch+c.Resource, c.Factor.String())
	}
	for _, o := range m.Contingencies {
		t.add(o.Contingency, "outages", o.Branch+o.Resource+labelled("met by", joined(o.MetBy))+
			labelled("with generation_share", render.Optional(o.GenerationShare))+
			labelled("with reserve_share", render.Optional(o.ReserveShare)))
	}
	for _, r := range m.Regions {
		t.add(r.Bus, "regions", r.Region)
	}
	for _, h := range m.Hubs {
		t.add(h.Hub, "weight for "+h.Bus, h.Weight.String())
	}
}

// labelled writes a further part of a value, unless it is empty.
func labelled(label, value string) string {
	if value == "" {
		return ""
	}
	return " " + label + " " + value
}

// float writes a parameter of the network. Zero and infinity are the ways of having none.
func float(x float64) string {
	if x == 0 || math.IsInf(x, 0) {
		return ""
	}
	return strconv.FormatFloat(x, 'g', -1, 64)
}

func joined(products []market.Product) string {
	var text string
	for i, p := range products {
		if i > 0 {
			text += "+"
		}
		text += string(p)
	}
	return text
}
