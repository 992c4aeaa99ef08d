package clearing

import (
	"cmp"
	"slices"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
)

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
	standing := c.calendar.At(market.Interval{Stage: market.DayAhead}).Ratings
	intervals := c.ratedIntervals(standing)
	for k, first := range starts {
		s := &season{catalogue: c, first: first, standing: standing}
		if k+1 < len(starts) {
			s.last = starts[k+1].Add(-1)
		}
		s.sampleIntervals(intervals)
		s.sampleDays()
		periods = append(periods, s.periods...)
	}
	return periods
}

// ratedIntervals returns, in order, the market's DA intervals and all other time in which
// dated ratings hold. An outage may be planned long before its day has intervals.
func (c *catalogue) ratedIntervals(standing []market.Rating) (intervals []market.Interval) {
	listed := slices.DeleteFunc(slices.Clone(c.market.Intervals), func(iv market.Interval) bool { return iv.Stage != market.DayAhead })
	slices.SortFunc(listed, market.Interval.Compare)
	var edges []time.Time
	for _, iv := range listed {
		edges = append(edges, iv.Start, iv.End())
	}
	for _, r := range c.market.Ratings {
		if !r.Start.IsZero() && cmp.Or(r.Stage, market.DayAhead) == market.DayAhead {
			edges = append(edges, r.Start, r.Start.Add(cmp.Or(r.Length, time.Hour)))
		}
	}
	slices.SortFunc(edges, time.Time.Compare)
	edges = slices.CompactFunc(edges, time.Time.Equal)

	var covered time.Time
	for k := 1; k < len(edges); k++ {
		from, until := edges[k-1], edges[k]
		for ; len(listed) > 0 && listed[0].Start.Equal(from); listed = listed[1:] {
			intervals, covered = append(intervals, listed[0]), listed[0].End()
		}
		if from.Before(covered) || sameRatings(c.calendar.At(market.Interval{Stage: market.DayAhead, Start: from}).Ratings, standing) {
			continue
		}
		for from.Before(until) {
			iv := market.Interval{Stage: market.DayAhead, Start: from, Length: min(until.Sub(from), c.leftOfBlock(from))}
			intervals, from = append(intervals, iv), iv.End()
		}
	}
	return intervals
}

// leftOfBlock returns the time until the peak span next begins or ends, or else the day does.
func (c *catalogue) leftOfBlock(at time.Time) time.Duration {
	day := market.DayOf(at)
	left := day.Add(1).Start(c.market.Zone).Sub(at)
	for _, edge := range c.peakEdges(day) {
		if edge.After(at) {
			left = min(left, edge.Sub(at))
		}
	}
	return left
}

// peakEdges returns the times of a day at which the peak span begins and ends.
func (c *catalogue) peakEdges(day market.Day) (edges []time.Time) {
	year, month, date := day.Start(c.market.Zone).Date()
	for _, clock := range []time.Duration{c.market.PeakHours.From, c.market.PeakHours.To % (24 * time.Hour)} {
		edges = append(edges, time.Date(year, month, date, 0, 0, int(clock.Seconds()), 0, c.market.Zone))
	}
	return edges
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

func (s *season) sampleIntervals(intervals []market.Interval) {
	for _, iv := range intervals {
		if s.holds(iv.Day()) {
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
		for _, at := range s.peakEdges(day) {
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
