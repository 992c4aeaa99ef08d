package market

import (
	"slices"
	"time"

	"github.com/shopspring/decimal"
)

// An FTR is a financial transmission right between two buses or hubs.
type FTR struct {
	Name, Holder      string
	Source, Sink      string
	MW                decimal.Decimal
	Option            bool                // never owes; otherwise an obligation
	FirstDay, LastDay Day                 // empty: no bound
	Security          decimal.NullDecimal // the sink's; null means 1
	Hours             TimeOfUse

	Row int
}

// A TimeOfUse is the block of hours in which a right holds.
type TimeOfUse string

// The time-of-use blocks.
const (
	AllHours    TimeOfUse = "all"
	Peak        TimeOfUse = "peak"         // the peak span on working days
	OffPeak     TimeOfUse = "off_peak"     // every hour that is not Peak
	WeekendPeak TimeOfUse = "weekend_peak" // the peak span on weekends and holidays
	Night       TimeOfUse = "night"        // outside the peak span, daily
)

// FTRsAt returns the rights that hold in an interval.
func (m *Market) FTRsAt(iv Interval) []FTR {
	day := iv.Day()
	weekday := iv.Start.Weekday()
	inSpan := m.PeakHours.Holds(iv.Start)
	working := weekday != time.Saturday && weekday != time.Sunday && !slices.Contains(m.Holidays, day)
	peak := inSpan && working
	holds := map[TimeOfUse]bool{
		AllHours:    true,
		Peak:        peak,
		OffPeak:     !peak,
		WeekendPeak: inSpan && !working,
		Night:       !inSpan,
	}

	rights := make([]FTR, 0, len(m.FTRs))
	for _, f := range m.FTRs {
		if holds[f.Hours] && f.heldOn(day) {
			rights = append(rights, f)
		}
	}
	return rights
}

func (f FTR) heldOn(day Day) bool {
	return f.FirstDay <= day && (f.LastDay == "" || day <= f.LastDay)
}
