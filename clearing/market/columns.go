package market

import (
	"math"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/table"
)

// The layouts of the tables. The order of the columns is part of the canonical
// form: a new column goes at the end, and is optional.

// A listedInterval is an interval and the row that gave it.
type listedInterval struct {
	Interval
	Row int
}

// A holiday is a day and the row that gave it.
type holiday struct {
	Day Day
	Row int
}

// whenColumns is how many columns dated puts first.
const whenColumns = 3

func dated[T any](when func(*T) *When, columns ...column[T]) []column[T] {
	return append([]column[T]{
		optional("stage", asStage, func(row *T) *Stage { return &when(row).Stage }),
		optional("start", asTime, func(row *T) *time.Time { return &when(row).Start }),
		optional("seconds", asLength, func(row *T) *time.Duration { return &when(row).Length }).
			mistakenFor("hours", "duration"),
	}, columns...)
}

var intervalLayout = layout[listedInterval]{"intervals", 3, func(l *listedInterval) *int { return &l.Row }, []column[listedInterval]{
	required("stage", asStage, func(l *listedInterval) *Stage { return &l.Stage }),
	required("start", asTime, func(l *listedInterval) *time.Time { return &l.Start }),
	required("seconds", asLength, func(l *listedInterval) *time.Duration { return &l.Length }),
}}

var participantLayout = layout[Participant]{"participants", 1, func(p *Participant) *int { return &p.Row }, []column[Participant]{
	required("participant", asText, func(p *Participant) *string { return &p.ID }),
	optional("name", asText, func(p *Participant) *string { return &p.Name }),
	optional("address", asText, func(p *Participant) *string { return &p.Address }),
}}

var busLayout = layout[Bus]{"buses", 1, func(b *Bus) *int { return &b.Row }, []column[Bus]{
	required("bus", asText, func(b *Bus) *string { return &b.Name }),
	optional("reference", asFloatSize, func(b *Bus) *float64 { return &b.Reference }),
	optional("shunt_mw", asFloat, func(b *Bus) *float64 { return &b.ShuntMW }),
	optional("shunt_mvar", asFloat, func(b *Bus) *float64 { return &b.ShuntMvar }),
	optional("min_voltage", asFloatSize.or(0.9), func(b *Bus) *float64 { return &b.MinVoltage }).in(table.PerUnit),
	optional("max_voltage", asFloatSize.or(1.1), func(b *Bus) *float64 { return &b.MaxVoltage }).in(table.PerUnit),
	optional("voltage", asFloat.where(func(v float64) bool { return v > 0 }, "must be above zero"), func(b *Bus) *float64 { return &b.Voltage }).
		in(table.PerUnit),
}}

var branchLayout = layout[Branch]{"branches", 1, func(b *Branch) *int { return &b.Row }, []column[Branch]{
	required("branch", asText, func(b *Branch) *string { return &b.Name }),
	required("from", asText, func(b *Branch) *string { return &b.From }),
	required("to", asText, func(b *Branch) *string { return &b.To }),
	required("x", asFloat, func(b *Branch) *float64 { return &b.X }).in(table.PerUnit),
	optional("r", asFloat, func(b *Branch) *float64 { return &b.R }).in(table.PerUnit),
	optional("limit_mw", asNullSize, func(b *Branch) *decimal.NullDecimal { return &b.LimitMW }),
	optional("charging", asFloat, func(b *Branch) *float64 { return &b.Charging }).in(table.PerUnit),
	optional("tap", asFloatSize.or(1), func(b *Branch) *float64 { return &b.Tap }).in(table.PerUnit),
	optional("shift_deg", asFloat, func(b *Branch) *float64 { return &b.ShiftDeg }),
	optional("min_angle_deg", asFloat.or(math.Inf(-1)), func(b *Branch) *float64 { return &b.MinAngleDeg }),
	optional("max_angle_deg", asFloat.or(math.Inf(1)), func(b *Branch) *float64 { return &b.MaxAngleDeg }),
	optional("status", either(string(InService), string(OutOfService)), func(b *Branch) *bool { return &b.Out }),
}}

var ratingLayout = layout[Rating]{"ratings", whenColumns + 1, func(r *Rating) *int { return &r.Row }, dated(
	func(r *Rating) *When { return &r.When },
	required("branch", asText, func(r *Rating) *string { return &r.Branch }),
	optional("limit_mw", asNullSize, func(r *Rating) *decimal.NullDecimal { return &r.LimitMW }),
	optional("status", keyword(InService, OutOfService), func(r *Rating) *Status { return &r.Status }),
)}

var regionLayout = layout[RegionBus]{"regions", 2, func(r *RegionBus) *int { return &r.Row }, []column[RegionBus]{
	required("region", asRegion, func(r *RegionBus) *string { return &r.Region }),
	required("bus", asText, func(r *RegionBus) *string { return &r.Bus }),
}}

var hubLayout = layout[HubBus]{"hubs", 2, func(h *HubBus) *int { return &h.Row }, []column[HubBus]{
	required("hub", asText, func(h *HubBus) *string { return &h.Hub }),
	required("bus", asText, func(h *HubBus) *string { return &h.Bus }),
	required("weight", asDecimal, func(h *HubBus) *decimal.Decimal { return &h.Weight }),
}}

var resourceLayout = layout[Resource]{"resources", 1, func(r *Resource) *int { return &r.Row }, []column[Resource]{
	required("resource", asText, func(r *Resource) *string { return &r.Name }),
	required("participant", asText, func(r *Resource) *string { return &r.Participant }),
	required("kind", keyword(Generator, Import, Load, Export, Transaction), func(r *Resource) *Kind { return &r.Kind }),
	required("bus", asText, func(r *Resource) *string { return &r.Bus }),
	optional("min_mw", asNull, func(r *Resource) *decimal.NullDecimal { return &r.MinMW }),
	optional("max_mw", asNull, func(r *Resource) *decimal.NullDecimal { return &r.MaxMW }),
	optional("reg_ramp", asNullSize, func(r *Resource) *decimal.NullDecimal { return &r.RegRamp }).
		in(table.MWPerMinute),
	optional("op_ramp", asNullSize, func(r *Resource) *decimal.NullDecimal { return &r.OpRamp }).in(table.MWPerMinute),
	optional("tie", asText, func(r *Resource) *string { return &r.Tie }),
	optional("sink_bus", asText, func(r *Resource) *string { return &r.SinkBus }),
	optional("generator", asText, func(r *Resource) *string { return &r.Generator }),
	optional("load", asText, func(r *Resource) *string { return &r.Load }),
	optional("floor_mw", asNull, func(r *Resource) *decimal.NullDecimal { return &r.FloorMW }),
	optional("min_mvar", asNull, func(r *Resource) *decimal.NullDecimal { return &r.MinMvar }),
	optional("max_mvar", asNull, func(r *Resource) *decimal.NullDecimal { return &r.MaxMvar }),
	optional("mvar_per_mw", asNull.then(nullIf(decimal.Zero)), func(r *Resource) *decimal.NullDecimal { return &r.MvarPerMW }).
		in(table.PerUnit),
	optional("transfer_mw", asNullSize, func(r *Resource) *decimal.NullDecimal { return &r.TransferMW }),
	optional("hourly_ramp", asNullSize, func(r *Resource) *decimal.NullDecimal { return &r.HourlyRamp }).
		in(table.MWPerHour),
	optional("initial_mw", asNullSize, func(r *Resource) *decimal.NullDecimal { return &r.InitialMW }),
	optional("fixed_mvar", asNull.then(nullIf(decimal.Zero)), func(r *Resource) *decimal.NullDecimal { return &r.FixedMvar }),
}}

var availabilityLayout = layout[Availability]{"availability", whenColumns + 1, func(a *Availability) *int { return &a.Row }, dated(
	func(a *Availability) *When { return &a.When },
	required("resource", asText, func(a *Availability) *string { return &a.Resource }),
	optional("min_mw", asNull, func(a *Availability) *decimal.NullDecimal { return &a.MinMW }),
	optional("max_mw", asNull, func(a *Availability) *decimal.NullDecimal { return &a.MaxMW }),
	optional("transfer_mw", asNullSize, func(a *Availability) *decimal.NullDecimal { return &a.TransferMW }),
	optional("hourly_ramp", asNullSize, func(a *Availability) *decimal.NullDecimal { return &a.HourlyRamp }).
		in(table.MWPerHour),
	optional("initial_mw", asNullSize, func(a *Availability) *decimal.NullDecimal { return &a.InitialMW }),
)}

var bidLayout = layout[Bid]{"bids", 0, func(b *Bid) *int { return &b.Row }, dated(
	func(b *Bid) *When { return &b.When },
	required("resource", asText, func(b *Bid) *string { return &b.Resource }),
	required("product", asProduct, func(b *Bid) *Product { return &b.Product }),
	optional("price", asNull, func(b *Bid) *decimal.NullDecimal { return &b.Price }).
		mistakenFor("bid price", "offer price"),
	required("mw", asSize, func(b *Bid) *decimal.Decimal { return &b.MW }),
	optional("security", asSecurity, func(b *Bid) *decimal.NullDecimal { return &b.Security }).in(table.PerUnit),
)}

var requirementLayout = layout[Requirement]{"requirements", 0, func(r *Requirement) *int { return &r.Row }, dated(
	func(r *Requirement) *When { return &r.When },
	required("region", asRegion, func(r *Requirement) *string { return &r.Region }),
	required("product", asReserve, func(r *Requirement) *Product { return &r.Product }),
	optional("price", asNull, func(r *Requirement) *decimal.NullDecimal { return &r.Price }),
	required("mw", asSize, func(r *Requirement) *decimal.Decimal { return &r.MW }),
	optional("met_by", asMetBy, func(r *Requirement) *[]Product { return &r.MetBy }),
)}

var constraintLayout = layout[ConstraintTerm]{"constraints", 3, func(c *ConstraintTerm) *int { return &c.Row }, []column[ConstraintTerm]{
	required("constraint", asText, func(c *ConstraintTerm) *string { return &c.Constraint }),
	optional("branch", asText, func(c *ConstraintTerm) *string { return &c.Branch }),
	optional("resource", asText, func(c *ConstraintTerm) *string { return &c.Resource }),
	required("factor", asDecimal, func(c *ConstraintTerm) *decimal.Decimal { return &c.Factor }),
	required("limit_mw", asDecimal, func(c *ConstraintTerm) *decimal.Decimal { return &c.LimitMW }),
}}

var contingencyLayout = layout[Outage]{"contingencies", 3, func(o *Outage) *int { return &o.Row }, []column[Outage]{
	required("contingency", asText, func(o *Outage) *string { return &o.Contingency }),
	optional("branch", asText, func(o *Outage) *string { return &o.Branch }),
	optional("resource", asText, func(o *Outage) *string { return &o.Resource }),
	optional("met_by", asMetBy, func(o *Outage) *[]Product { return &o.MetBy }),
	optional("generation_share", asShare, func(o *Outage) *decimal.NullDecimal { return &o.GenerationShare }).
		in(table.PerUnit),
	optional("reserve_share", asShare, func(o *Outage) *decimal.NullDecimal { return &o.ReserveShare }).
		in(table.PerUnit),
}}

var ftrLayout = layout[FTR]{"ftrs", 1, func(f *FTR) *int { return &f.Row }, []column[FTR]{
	required("ftr", asText, func(f *FTR) *string { return &f.Name }),
	required("holder", asText, func(f *FTR) *string { return &f.Holder }),
	required("source", asText, func(f *FTR) *string { return &f.Source }),
	required("sink", asText, func(f *FTR) *string { return &f.Sink }),
	required("mw", asSize, func(f *FTR) *decimal.Decimal { return &f.MW }),
	optional("type", either("obligation", "option"), func(f *FTR) *bool { return &f.Option }).
		mistakenFor("hedge", "hedge type", "option"),
	optional("first_day", asDay, func(f *FTR) *Day { return &f.FirstDay }).
		mistakenFor("start", "start date", "start day", "first date", "valid from", "month"),
	optional("last_day", asDay, func(f *FTR) *Day { return &f.LastDay }).
		mistakenFor("end", "end date", "end day", "last date", "valid to", "until", "expiry"),
	optional("security", asSecurity, func(f *FTR) *decimal.NullDecimal { return &f.Security }).in(table.PerUnit),
	optional("hours", keyword(AllHours, Peak, OffPeak, WeekendPeak, Night).or(AllHours), func(f *FTR) *TimeOfUse { return &f.Hours }).
		mistakenFor("time of use", "tou", "hour", "hour ending", "peak type"),
}}

var holidayLayout = layout[holiday]{"holidays", 1, func(h *holiday) *int { return &h.Row }, []column[holiday]{
	required("day", asDay, func(h *holiday) *Day { return &h.Day }),
}}

var adjustmentLayout = layout[Adjustment]{"adjustments", 1, func(a *Adjustment) *int { return &a.Row }, []column[Adjustment]{
	required("reference", asText, func(a *Adjustment) *string { return &a.Reference }),
	required("day", asDay, func(a *Adjustment) *Day { return &a.Day }),
	required("participant", asText, func(a *Adjustment) *string { return &a.Participant }),
	required("amount", asDecimal, func(a *Adjustment) *decimal.Decimal { return &a.Amount }),
	required("reason", asText, func(a *Adjustment) *string { return &a.Reason }),
}}

var meterLayout = layout[Reading]{"meters", 3, func(r *Reading) *int { return &r.Row }, []column[Reading]{
	required("start", asTime, func(r *Reading) *time.Time { return &r.Start }),
	required("seconds", asLength, func(r *Reading) *time.Duration { return &r.Length }),
	required("resource", asText, func(r *Reading) *string { return &r.Resource }),
	required("mwh", asDecimal, func(r *Reading) *decimal.Decimal { return &r.MWh }),
}}

// The cleared tables have the columns of intervalLayout before these.

var priceLayout = layout[Price]{"prices", 3, func(p *Price) *int { return &p.Row }, []column[Price]{
	required("location", asText, func(p *Price) *string { return &p.Location }),
	required("product", asProduct, func(p *Price) *Product { return &p.Product }),
	optional("security", asShare, func(p *Price) *decimal.NullDecimal { return &p.Security }).in(table.PerUnit),
	required("price", asDecimal, func(p *Price) *decimal.Decimal { return &p.Price }),
	optional("energy", asNull, func(p *Price) *decimal.NullDecimal { return &p.Energy }).in(table.Price),
	optional("loss", asNull, func(p *Price) *decimal.NullDecimal { return &p.Loss }).in(table.Price),
	optional("congestion", asNull, func(p *Price) *decimal.NullDecimal { return &p.Congestion }).in(table.Price),
}}

var awardLayout = layout[Award]{"awards", 3, func(a *Award) *int { return &a.Row }, []column[Award]{
	required("resource", asText, func(a *Award) *string { return &a.Resource }),
	required("product", asProduct, func(a *Award) *Product { return &a.Product }),
	optional("security", asShare, func(a *Award) *decimal.NullDecimal { return &a.Security }).in(table.PerUnit),
	required("mw", asDecimal, func(a *Award) *decimal.Decimal { return &a.MW }),
}}

var procurementLayout = layout[Procurement]{"procurement", 2, func(p *Procurement) *int { return &p.Row }, []column[Procurement]{
	required("region", asRegion, func(p *Procurement) *string { return &p.Region }),
	required("product", asReserve, func(p *Procurement) *Product { return &p.Product }),
	required("mw", asDecimal, func(p *Procurement) *decimal.Decimal { return &p.MW }),
	required("price", asDecimal, func(p *Procurement) *decimal.Decimal { return &p.Price }),
}}

var shadowPriceLayout = layout[ShadowPrice]{"shadow_prices", 3, func(s *ShadowPrice) *int { return &s.Row }, []column[ShadowPrice]{
	required("constraint", asText, func(s *ShadowPrice) *string { return &s.Constraint }),
	optional("contingency", asText, func(s *ShadowPrice) *string { return &s.Contingency }),
	optional("flow", asDecimal, func(s *ShadowPrice) *decimal.Decimal { return &s.Flow }).in(table.MW),
	optional("limit", asDecimal, func(s *ShadowPrice) *decimal.Decimal { return &s.Limit }).in(table.MW),
	required("shadow_price", asSize, func(s *ShadowPrice) *decimal.Decimal { return &s.Price }),
}}

// The interval alone identifies a summary.
var summaryLayout = layout[Summary]{"summary", 0, func(s *Summary) *int { return &s.Row }, []column[Summary]{
	optional("cost", asDecimal, func(s *Summary) *decimal.Decimal { return &s.Cost }),
	optional("losses_mw", asDecimal, func(s *Summary) *decimal.Decimal { return &s.LossesMW }),
}}

var certificateLayout = layout[Evidence]{"certificate", 0, nil, []column[Evidence]{
	required("kind", asText, func(e *Evidence) *string { return &e.Kind }),
	optional("name", asText, func(e *Evidence) *string { return &e.Name }),
	optional("detail", asText, func(e *Evidence) *string { return &e.Detail }),
	required("value", asFloat, func(e *Evidence) *float64 { return &e.Value }),
}}
