package market

import (
	"math"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/table"
)

// This file lists the columns of every table. Their order is part of the canonical form that ledgers hash,
// so a new column must go at the end of its table, and be optional.

// An intervalRow is an interval and the number of the row that gave it.
type intervalRow struct {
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

// dated returns the columns of a When, followed by a table's own.
func dated[T any](when func(*T) *When, columns ...column[T]) []column[T] {
	return append([]column[T]{
		optional("stage", asStage, func(row *T) *Stage { return &when(row).Stage }),
		optional("start", asTime, func(row *T) *time.Time { return &when(row).Start }),
		optional("seconds", asLength, func(row *T) *time.Duration { return &when(row).Length }).
			mistakenFor("hours", "duration"),
	}, columns...)
}

var intervalLayout = layout[intervalRow]{
	name:       "intervals",
	keyColumns: 3,
	rowNumber:  func(l *intervalRow) *int { return &l.Row },
	columns: []column[intervalRow]{
		required("stage", asStage, func(l *intervalRow) *Stage { return &l.Stage }),
		required("start", asTime, func(l *intervalRow) *time.Time { return &l.Start }),
		required("seconds", asLength, func(l *intervalRow) *time.Duration { return &l.Length }),
	},
}

var participantLayout = layout[Participant]{
	name:       "participants",
	keyColumns: 1,
	rowNumber:  func(p *Participant) *int { return &p.Row },
	columns: []column[Participant]{
		required("participant", asText, func(p *Participant) *string { return &p.ID }),
		optional("name", asText, func(p *Participant) *string { return &p.Name }),
		optional("address", asText, func(p *Participant) *string { return &p.Address }),
	},
}

var busLayout = layout[Bus]{
	name:       "buses",
	keyColumns: 1,
	rowNumber:  func(b *Bus) *int { return &b.Row },
	columns: []column[Bus]{
		required("bus", asText, func(b *Bus) *string { return &b.Name }),
		optional("reference", asNonNegativeFloat, func(b *Bus) *float64 { return &b.Reference }),
		optional("shunt_mw", asFloat, func(b *Bus) *float64 { return &b.ShuntMW }),
		optional("shunt_mvar", asFloat, func(b *Bus) *float64 { return &b.ShuntMvar }),
		optional("min_voltage", asNonNegativeFloat.withDefault(0.9), func(b *Bus) *float64 { return &b.MinVoltage }).
			in(table.PerUnit),
		optional("max_voltage", asNonNegativeFloat.withDefault(1.1), func(b *Bus) *float64 { return &b.MaxVoltage }).
			in(table.PerUnit),
		optional("voltage", asPositiveFloat, func(b *Bus) *float64 { return &b.Voltage }).in(table.PerUnit),
	},
}

var branchLayout = layout[Branch]{
	name:       "branches",
	keyColumns: 1,
	rowNumber:  func(b *Branch) *int { return &b.Row },
	columns: []column[Branch]{
		required("branch", asText, func(b *Branch) *string { return &b.Name }),
		required("from", asText, func(b *Branch) *string { return &b.From }),
		required("to", asText, func(b *Branch) *string { return &b.To }),
		required("x", asFloat, func(b *Branch) *float64 { return &b.X }).in(table.PerUnit),
		optional("r", asFloat, func(b *Branch) *float64 { return &b.R }).in(table.PerUnit),
		optional("limit_mw", asNullNonNegative, func(b *Branch) *decimal.NullDecimal { return &b.LimitMW }),
		optional("charging", asFloat, func(b *Branch) *float64 { return &b.Charging }).in(table.PerUnit),
		optional("tap", asNonNegativeFloat.withDefault(1), func(b *Branch) *float64 { return &b.Tap }).
			in(table.PerUnit),
		optional("shift_deg", asFloat, func(b *Branch) *float64 { return &b.ShiftDeg }),
		optional("min_angle_deg", asFloat.withDefault(math.Inf(-1)),
			func(b *Branch) *float64 { return &b.MinAngleDeg }),
		optional("max_angle_deg", asFloat.withDefault(math.Inf(1)), func(b *Branch) *float64 { return &b.MaxAngleDeg }),
		optional("status", boolKeyword(string(InService), string(OutOfService)),
			func(b *Branch) *bool { return &b.Out }),
	},
}

var ratingLayout = layout[Rating]{
	name:       "ratings",
	keyColumns: whenColumns + 1,
	rowNumber:  func(r *Rating) *int { return &r.Row },
	columns: dated(
		func(r *Rating) *When { return &r.When },
		required("branch", asText, func(r *Rating) *string { return &r.Branch }),
		optional("limit_mw", asNullNonNegative, func(r *Rating) *decimal.NullDecimal { return &r.LimitMW }),
		optional("status", keyword(InService, OutOfService), func(r *Rating) *Status { return &r.Status }),
	),
}

var regionLayout = layout[RegionBus]{
	name:       "regions",
	keyColumns: 2,
	rowNumber:  func(r *RegionBus) *int { return &r.Row },
	columns: []column[RegionBus]{
		required("region", asRegion, func(r *RegionBus) *string { return &r.Region }),
		required("bus", asText, func(r *RegionBus) *string { return &r.Bus }),
	},
}

var hubLayout = layout[HubBus]{
	name:       "hubs",
	keyColumns: 2,
	rowNumber:  func(h *HubBus) *int { return &h.Row },
	columns: []column[HubBus]{
		required("hub", asText, func(h *HubBus) *string { return &h.Hub }),
		required("bus", asText, func(h *HubBus) *string { return &h.Bus }),
		required("weight", asDecimal, func(h *HubBus) *decimal.Decimal { return &h.Weight }),
	},
}

var resourceLayout = layout[Resource]{
	name:       "resources",
	keyColumns: 1,
	rowNumber:  func(r *Resource) *int { return &r.Row },
	columns: []column[Resource]{
		required("resource", asText, func(r *Resource) *string { return &r.Name }),
		required("participant", asText, func(r *Resource) *string { return &r.Participant }),
		required("kind", keyword(Generator, Import, Load, Export, Transaction),
			func(r *Resource) *Kind { return &r.Kind }),
		required("bus", asText, func(r *Resource) *string { return &r.Bus }),
		optional("min_mw", asNull, func(r *Resource) *decimal.NullDecimal { return &r.MinMW }),
		optional("max_mw", asNull, func(r *Resource) *decimal.NullDecimal { return &r.MaxMW }),
		optional("reg_ramp", asNullNonNegative, func(r *Resource) *decimal.NullDecimal { return &r.RegRamp }).
			in(table.MWPerMinute),
		optional("op_ramp", asNullNonNegative, func(r *Resource) *decimal.NullDecimal { return &r.OpRamp }).
			in(table.MWPerMinute),
		optional("tie", asText, func(r *Resource) *string { return &r.Tie }),
		optional("sink_bus", asText, func(r *Resource) *string { return &r.SinkBus }),
		optional("generator", asText, func(r *Resource) *string { return &r.Generator }),
		optional("load", asText, func(r *Resource) *string { return &r.Load }),
		optional("floor_mw", asNull, func(r *Resource) *decimal.NullDecimal { return &r.FloorMW }),
		optional("min_mvar", asNull, func(r *Resource) *decimal.NullDecimal { return &r.MinMvar }),
		optional("max_mvar", asNull, func(r *Resource) *decimal.NullDecimal { return &r.MaxMvar }),
		optional("mvar_per_mw", asNullIfZero, func(r *Resource) *decimal.NullDecimal { return &r.MvarPerMW }).
			in(table.PerUnit),
		optional("transfer_mw", asNullNonNegative, func(r *Resource) *decimal.NullDecimal { return &r.TransferMW }),
		optional("hourly_ramp", asNullNonNegative, func(r *Resource) *decimal.NullDecimal { return &r.HourlyRamp }).
			in(table.MWPerHour),
		optional("initial_mw", asNullNonNegative, func(r *Resource) *decimal.NullDecimal { return &r.InitialMW }),
		optional("fixed_mvar", asNullIfZero, func(r *Resource) *decimal.NullDecimal { return &r.FixedMvar }),
	},
}

var availabilityLayout = layout[Availability]{
	name:       "availability",
	keyColumns: whenColumns + 1,
	rowNumber:  func(a *Availability) *int { return &a.Row },
	columns: dated(
		func(a *Availability) *When { return &a.When },
		required("resource", asText, func(a *Availability) *string { return &a.Resource }),
		optional("min_mw", asNull, func(a *Availability) *decimal.NullDecimal { return &a.MinMW }),
		optional("max_mw", asNull, func(a *Availability) *decimal.NullDecimal { return &a.MaxMW }),
		optional("transfer_mw", asNullNonNegative, func(a *Availability) *decimal.NullDecimal { return &a.TransferMW }),
		optional("hourly_ramp", asNullNonNegative, func(a *Availability) *decimal.NullDecimal { return &a.HourlyRamp }).
			in(table.MWPerHour),
		optional("initial_mw", asNullNonNegative, func(a *Availability) *decimal.NullDecimal { return &a.InitialMW }),
	),
}

var bidLayout = layout[Bid]{
	name:       "bids",
	keyColumns: 0,
	rowNumber:  func(b *Bid) *int { return &b.Row },
	columns: dated(
		func(b *Bid) *When { return &b.When },
		required("resource", asText, func(b *Bid) *string { return &b.Resource }),
		required("product", asProduct, func(b *Bid) *Product { return &b.Product }),
		optional("price", asNull, func(b *Bid) *decimal.NullDecimal { return &b.Price }).
			mistakenFor("bid price", "offer price"),
		required("mw", asNonNegative, func(b *Bid) *decimal.Decimal { return &b.MW }),
		optional("security", asSecurity, func(b *Bid) *decimal.NullDecimal { return &b.Security }).in(table.PerUnit),
	),
}

var costLayout = layout[CostTerm]{
	name:       "costs",
	keyColumns: 3,
	rowNumber:  func(c *CostTerm) *int { return &c.Row },
	columns: []column[CostTerm]{
		required("resource", asText, func(c *CostTerm) *string { return &c.Resource }),
		optional("power", asNullNonNegative, func(c *CostTerm) *decimal.NullDecimal { return &c.Power }),
		optional("mw", asNull, func(c *CostTerm) *decimal.NullDecimal { return &c.MW }),
		required("cost", asDecimal, func(c *CostTerm) *decimal.Decimal { return &c.Cost }),
	},
}

var requirementLayout = layout[Requirement]{
	name:       "requirements",
	keyColumns: 0,
	rowNumber:  func(r *Requirement) *int { return &r.Row },
	columns: dated(
		func(r *Requirement) *When { return &r.When },
		required("region", asRegion, func(r *Requirement) *string { return &r.Region }),
		required("product", asReserve, func(r *Requirement) *Product { return &r.Product }),
		optional("price", asNull, func(r *Requirement) *decimal.NullDecimal { return &r.Price }),
		required("mw", asNonNegative, func(r *Requirement) *decimal.Decimal { return &r.MW }),
		optional("met_by", asMetBy, func(r *Requirement) *[]Product { return &r.MetBy }),
	),
}

var constraintLayout = layout[ConstraintTerm]{
	name:       "constraints",
	keyColumns: 3,
	rowNumber:  func(c *ConstraintTerm) *int { return &c.Row },
	columns: []column[ConstraintTerm]{
		required("constraint", asText, func(c *ConstraintTerm) *string { return &c.Constraint }),
		optional("branch", asText, func(c *ConstraintTerm) *string { return &c.Branch }),
		optional("resource", asText, func(c *ConstraintTerm) *string { return &c.Resource }),
		required("factor", asDecimal, func(c *ConstraintTerm) *decimal.Decimal { return &c.Factor }),
		required("limit_mw", asDecimal, func(c *ConstraintTerm) *decimal.Decimal { return &c.LimitMW }),
	},
}

var contingencyLayout = layout[Outage]{
	name:       "contingencies",
	keyColumns: 3,
	rowNumber:  func(o *Outage) *int { return &o.Row },
	columns: []column[Outage]{
		required("contingency", asText, func(o *Outage) *string { return &o.Contingency }),
		optional("branch", asText, func(o *Outage) *string { return &o.Branch }),
		optional("resource", asText, func(o *Outage) *string { return &o.Resource }),
		optional("met_by", asMetBy, func(o *Outage) *[]Product { return &o.MetBy }),
		optional("generation_share", asShare, func(o *Outage) *decimal.NullDecimal { return &o.GenerationShare }).
			in(table.PerUnit),
		optional("reserve_share", asShare, func(o *Outage) *decimal.NullDecimal { return &o.ReserveShare }).
			in(table.PerUnit),
	},
}

var ftrLayout = layout[FTR]{
	name:       "ftrs",
	keyColumns: 1,
	rowNumber:  func(f *FTR) *int { return &f.Row },
	columns: []column[FTR]{
		required("ftr", asText, func(f *FTR) *string { return &f.Name }),
		required("holder", asText, func(f *FTR) *string { return &f.Holder }),
		required("source", asText, func(f *FTR) *string { return &f.Source }),
		required("sink", asText, func(f *FTR) *string { return &f.Sink }),
		required("mw", asNonNegative, func(f *FTR) *decimal.Decimal { return &f.MW }),
		optional("type", boolKeyword("obligation", "option"), func(f *FTR) *bool { return &f.Option }).
			mistakenFor("hedge", "hedge type", "option"),
		optional("first_day", asDay, func(f *FTR) *Day { return &f.FirstDay }),
		optional("last_day", asDay, func(f *FTR) *Day { return &f.LastDay }),
		optional("security", asSecurity, func(f *FTR) *decimal.NullDecimal { return &f.Security }).in(table.PerUnit),
		optional("hours", keyword(AllHours, Peak, OffPeak, WeekendPeak, Night).withDefault(AllHours),
			func(f *FTR) *TimeOfUse { return &f.Hours }).
			mistakenFor("time of use", "tou", "hour", "hour ending", "peak type"),
	},
}

var holidayLayout = layout[holiday]{
	name:       "holidays",
	keyColumns: 1,
	rowNumber:  func(h *holiday) *int { return &h.Row },
	columns: []column[holiday]{
		required("day", asDay, func(h *holiday) *Day { return &h.Day }),
	},
}

var adjustmentLayout = layout[Adjustment]{
	name:       "adjustments",
	keyColumns: 1,
	rowNumber:  func(a *Adjustment) *int { return &a.Row },
	columns: []column[Adjustment]{
		required("reference", asText, func(a *Adjustment) *string { return &a.Reference }),
		required("day", asDay, func(a *Adjustment) *Day { return &a.Day }),
		required("participant", asText, func(a *Adjustment) *string { return &a.Participant }),
		required("amount", asDecimal, func(a *Adjustment) *decimal.Decimal { return &a.Amount }),
		required("reason", asText, func(a *Adjustment) *string { return &a.Reason }),
	},
}

var meterLayout = layout[Reading]{
	name:       "meters",
	keyColumns: 3,
	rowNumber:  func(r *Reading) *int { return &r.Row },
	columns: []column[Reading]{
		required("start", asTime, func(r *Reading) *time.Time { return &r.Start }),
		required("seconds", asLength, func(r *Reading) *time.Duration { return &r.Length }),
		required("resource", asText, func(r *Reading) *string { return &r.Resource }),
		required("mwh", asDecimal, func(r *Reading) *decimal.Decimal { return &r.MWh }),
	},
}

// The cleared tables have the columns of intervalLayout before these.

var priceLayout = layout[Price]{
	name:       "prices",
	keyColumns: 3,
	rowNumber:  func(p *Price) *int { return &p.Row },
	columns: []column[Price]{
		required("location", asText, func(p *Price) *string { return &p.Location }),
		required("product", asProduct, func(p *Price) *Product { return &p.Product }),
		optional("security", asShare, func(p *Price) *decimal.NullDecimal { return &p.Security }).in(table.PerUnit),
		required("price", asDecimal, func(p *Price) *decimal.Decimal { return &p.Price }),
		optional("energy", asNull, func(p *Price) *decimal.NullDecimal { return &p.Energy }).in(table.Price),
		optional("loss", asNull, func(p *Price) *decimal.NullDecimal { return &p.Loss }).in(table.Price),
		optional("congestion", asNull, func(p *Price) *decimal.NullDecimal { return &p.Congestion }).in(table.Price),
	},
}

var awardLayout = layout[Award]{
	name:       "awards",
	keyColumns: 3,
	rowNumber:  func(a *Award) *int { return &a.Row },
	columns: []column[Award]{
		required("resource", asText, func(a *Award) *string { return &a.Resource }),
		required("product", asProduct, func(a *Award) *Product { return &a.Product }),
		optional("security", asShare, func(a *Award) *decimal.NullDecimal { return &a.Security }).in(table.PerUnit),
		required("mw", asDecimal, func(a *Award) *decimal.Decimal { return &a.MW }),
	},
}

var procurementLayout = layout[Procurement]{
	name:       "procurement",
	keyColumns: 2,
	rowNumber:  func(p *Procurement) *int { return &p.Row },
	columns: []column[Procurement]{
		required("region", asRegion, func(p *Procurement) *string { return &p.Region }),
		required("product", asReserve, func(p *Procurement) *Product { return &p.Product }),
		required("mw", asDecimal, func(p *Procurement) *decimal.Decimal { return &p.MW }),
		required("price", asDecimal, func(p *Procurement) *decimal.Decimal { return &p.Price }),
	},
}

var shadowPriceLayout = layout[ShadowPrice]{
	name:       "shadow_prices",
	keyColumns: 3,
	rowNumber:  func(s *ShadowPrice) *int { return &s.Row },
	columns: []column[ShadowPrice]{
		required("constraint", asText, func(s *ShadowPrice) *string { return &s.Constraint }),
		optional("contingency", asText, func(s *ShadowPrice) *string { return &s.Contingency }),
		optional("flow", asDecimal, func(s *ShadowPrice) *decimal.Decimal { return &s.Flow }).in(table.MW),
		optional("limit", asDecimal, func(s *ShadowPrice) *decimal.Decimal { return &s.Limit }).in(table.MW),
		required("shadow_price", asNonNegative, func(s *ShadowPrice) *decimal.Decimal { return &s.Price }),
	},
}

// The interval alone identifies a summary.
var summaryLayout = layout[Summary]{
	name:       "summary",
	keyColumns: 0,
	rowNumber:  func(s *Summary) *int { return &s.Row },
	columns: []column[Summary]{
		optional("cost", asDecimal, func(s *Summary) *decimal.Decimal { return &s.Cost }),
		optional("losses_mw", asDecimal, func(s *Summary) *decimal.Decimal { return &s.LossesMW }),
	},
}

var certificateLayout = layout[Evidence]{
	name:       "certificate",
	keyColumns: 0,
	columns: []column[Evidence]{
		required("kind", asText, func(e *Evidence) *string { return &e.Kind }),
		optional("name", asText, func(e *Evidence) *string { return &e.Name }),
		optional("detail", asText, func(e *Evidence) *string { return &e.Detail }),
		required("value", asFloat, func(e *Evidence) *float64 { return &e.Value }),
	},
}
