package clearing

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

// A RightsPeriod is some hours in which the same rights hold on the same network, and whether it can carry them.
type RightsPeriod struct {
	FirstDay, LastDay market.Day         // empty: no bound
	Hours             []market.TimeOfUse // some of Peak, WeekendPeak and Night
	Rated             *market.Interval   // if dated ratings make its network differ, the first interval that has them
	Rights            int

	Overloads []Overload      // the worst first; none if the rights are feasible
	Share     decimal.Decimal // the largest part of every right, up to 1, that is feasible
}

// An Overload is a limit that rights pass, before any contingency or else after the one that is worst for it.
type Overload struct {
	Constraint  string // as in a shadow price; or island:BUS, for what must leave an island that has no way out
	Contingency string
	Reverse     bool

	FlowMW, LimitMW decimal.Decimal
	Loads           []RightLoad // the largest first
}

// A RightLoad is what one right puts on a limit. That of a counterflow is negative.
type RightLoad struct {
	FTR, Holder string
	MW          decimal.Decimal
}

// CheckRights is the simultaneous feasibility test: whether the lossless network could carry all
// the rights of each period at once, after each contingency's branch outages too. It uses no bids.
//
// If the network cannot be tested, the error is a [market.Faults].
func CheckRights(ctx context.Context, m *market.Market) ([]RightsPeriod, error) {
	bare := *m
	bare.Model, bare.Bids, bare.Requirements, bare.Availability = market.DC, nil, nil, nil
	if err := slices.Concat(refusedNetwork(&bare), refusedBranches(m), refusedOutages(m)).Err(); err != nil {
		return nil, err
	}
	c := newCatalogue(&bare)
	var periods []RightsPeriod
	var g *grid
	for _, p := range c.rightsPeriods() {
		var err error
		if g, err = c.gridFor(p.ratings, g); err != nil {
			return nil, market.Faults{m.Fault("branches", 0, "x", err.Error())}
		}
		t := newRightsTest(addDCNetwork(newModel(c, market.Conditions{}), g, p.ratings, nil), p.rights)
		if p.Overloads, p.Share, err = t.run(ctx); err != nil {
			return nil, err
		}
		periods = append(periods, p.RightsPeriod)
	}
	return periods, nil
}

// FundingRisks says why m's congestion revenue may fall short of rights that pass [CheckRights].
// If it says nothing, they are paid in full.
func FundingRisks(m *market.Market) (risks []string) {
	if at := slices.IndexFunc(m.Constraints, func(t market.ConstraintTerm) bool { return t.Resource != "" }); at >= 0 {
		risks = append(risks, fmt.Sprintf("the constraint %s counts the MW of a resource, which no price charges for", m.Constraints[at].Constraint))
	}
	if m.Design == market.Contingency {
		risks = append(risks, "the contingency design pays for reserves out of congestion revenue")
	}
	if m.Model != market.DC {
		risks = append(risks, fmt.Sprintf("the market clears on the model %s, and the test is lossless", m.Model))
	}
	if at := slices.IndexFunc(m.Buses, func(b market.Bus) bool { return b.ShuntMW != 0 }); at >= 0 {
		risks = append(risks, fmt.Sprintf("the shunt at bus %s loads the network, and nobody pays congestion for it", m.Buses[at].Name))
	}
	return risks
}

// A period is a RightsPeriod with what is tested in it.
type period struct {
	RightsPeriod
	rights  []market.FTR
	ratings []market.Rating
}

// blocksOfHours divide the week so that each right holds in all of a block or in none of it.
var blocksOfHours = []market.TimeOfUse{market.Peak, market.WeekendPeak, market.Night}

// rightsPeriods cuts time wherever a right begins or ends, and then by block and by ratings.
func (c *catalogue) rightsPeriods() (periods []*period) {
	starts := []market.Day{""}
	for _, f := range c.market.FTRs {
		if starts = append(starts, f.FirstDay); f.LastDay != "" && f.LastDay.Add(1) > f.LastDay {
			starts = append(starts, f.LastDay.Add(1))
		}
	}
	slices.Sort(starts)
	starts = slices.Compact(starts)
	for k, first := range starts {
		s := &season{catalogue: c, first: first, standing: c.calendar.At(market.Interval{Stage: market.DayAhead}).Ratings}
		if k+1 < len(starts) {
			s.last = starts[k+1].Add(-1)
		}
		s.sampleIntervals()
		s.sampleDays()
		periods = append(periods, s.periods...)
	}
	return periods
}

// A season is a run of days on which no right begins or ends.
type season struct {
	*catalogue
	first, last market.Day
	standing    []market.Rating // those with no date

	rated   []market.Interval // which have other ratings
	sampled []market.TimeOfUse
	periods []*period
}

func (s *season) holds(day market.Day) bool { return s.first <= day && (s.last == "" || day <= s.last) }

func (s *season) sampleIntervals() {
	for _, iv := range s.market.Intervals {
		if iv.Stage == market.DayAhead && s.holds(iv.Day()) {
			s.sample(iv, s.calendar.At(iv).Ratings)
		}
	}
}

// sampleDays looks for the blocks that the intervals have not shown, since rights outlast a day's bids.
func (s *season) sampleDays() {
	day, step := s.first, 1
	if day == "" {
		day, step = cmp.Or(s.last, "2000-01-01"), -1
	}
	for left := 7 * (1 + len(s.market.Holidays) + len(s.rated)); left > 0 && s.holds(day) && len(s.sampled) < len(blocksOfHours); left-- {
		year, month, date := day.Start(s.market.Zone).Date()
		for _, clock := range []time.Duration{s.market.PeakHours.From, s.market.PeakHours.To % (24 * time.Hour)} {
			at := time.Date(year, month, date, 0, 0, int(clock.Seconds()), 0, s.market.Zone)
			if !slices.ContainsFunc(s.rated, func(iv market.Interval) bool { return !at.Before(iv.Start) && at.Before(iv.End()) }) {
				s.sample(market.Interval{Stage: market.DayAhead, Start: at}, s.standing)
			}
		}
		day = day.Add(step)
	}
}

// sample adds an interval's block to the period that has its rights and ratings.
func (s *season) sample(iv market.Interval, ratings []market.Rating) {
	block, isStanding := s.blockOf(iv), sameRatings(ratings, s.standing)
	switch {
	case !isStanding:
		s.rated = append(s.rated, iv)
	case slices.Contains(s.sampled, block):
		return
	default:
		s.sampled = append(s.sampled, block)
	}
	rights := s.market.FTRsAt(iv)
	if len(rights) == 0 {
		return
	}
	at := slices.IndexFunc(s.periods, func(p *period) bool {
		return sameRatings(p.ratings, ratings) && slices.EqualFunc(p.rights, rights, func(a, b market.FTR) bool { return a.Name == b.Name })
	})
	if at < 0 {
		at, s.periods = len(s.periods), append(s.periods, &period{RightsPeriod{FirstDay: s.first, LastDay: s.last, Rights: len(rights)}, rights, ratings})
		if !isStanding {
			s.periods[at].Rated = &iv
		}
	}
	p := s.periods[at]
	p.Hours = slices.DeleteFunc(slices.Clone(blocksOfHours), func(b market.TimeOfUse) bool { return b != block && !slices.Contains(p.Hours, b) })
}

// blockOf asks the market's own calendar, with one right for each block.
func (c *catalogue) blockOf(iv market.Interval) market.TimeOfUse {
	calendar := market.Market{Settings: c.market.Settings, Holidays: c.market.Holidays}
	for _, block := range blocksOfHours {
		calendar.FTRs = append(calendar.FTRs, market.FTR{Hours: block})
	}
	return calendar.FTRsAt(iv)[0].Hours
}

func sameRatings(a, b []market.Rating) bool {
	return slices.EqualFunc(a, b, func(a, b market.Rating) bool {
		return a.Branch == b.Branch && a.Status == b.Status && a.LimitMW.Valid == b.LimitMW.Valid && a.LimitMW.Decimal.Equal(b.LimitMW.Decimal)
	})
}
