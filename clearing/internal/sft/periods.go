package sft

import (
	"cmp"
	"slices"
	"time"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/market"
)

// A period is a RightsPeriod with what is tested in it.
type period struct {
	RightsPeriod
	rights  []market.FTR
	ratings []market.Rating
}

// timeBlocks divide the week so that each right holds in all of a block or in none of it.
var timeBlocks = []market.TimeOfUse{market.Peak, market.WeekendPeak, market.Night}

// findPeriods cuts time into seasons wherever a right begins or ends, and then each season by block and by ratings.
func findPeriods(ix *model.Index) []*period {
	undated := ix.Calendar.At(market.Interval{Stage: market.DayAhead}).Ratings
	intervals := intervalsToSample(ix, undated)
	starts := seasonStarts(ix.Market.FTRs)
	var periods []*period
	for k, first := range starts {
		s := &season{market: ix.Market, first: first, undatedRatings: undated}
		if k+1 < len(starts) {
			s.last = starts[k+1].Add(-1)
		}
		for _, iv := range intervals {
			if s.contains(iv.Day()) {
				s.sample(iv, ix.Calendar.At(iv).Ratings)
			}
		}
		s.sampleMissingBlocks()
		periods = append(periods, s.periods...)
	}
	return periods
}

// seasonStarts returns, in order, the days on which the set of rights changes. The first is empty, for no bound.
func seasonStarts(ftrs []market.FTR) []market.Day {
	starts := []market.Day{""}
	for _, f := range ftrs {
		starts = append(starts, f.FirstDay)
		if f.LastDay != "" && f.LastDay.Add(1) > f.LastDay { // the day after 9999-12-31 does not sort after it
			starts = append(starts, f.LastDay.Add(1))
		}
	}
	slices.Sort(starts)
	return slices.Compact(starts)
}

// intervalsToSample returns, in order, the market's DA intervals and all other time in which
// dated ratings hold. An outage may be planned long before its day has intervals.
func intervalsToSample(ix *model.Index, undated []market.Rating) []market.Interval {
	isLaterStage := func(iv market.Interval) bool { return iv.Stage != market.DayAhead }
	listed := slices.DeleteFunc(slices.Clone(ix.Market.Intervals), isLaterStage)
	slices.SortFunc(listed, market.Interval.Compare)
	edges := timeEdges(listed, ix.Market.Ratings)

	var intervals []market.Interval
	var listedUntil time.Time
	for k := 1; k < len(edges); k++ {
		from, until := edges[k-1], edges[k]
		for len(listed) > 0 && listed[0].Start.Equal(from) {
			intervals = append(intervals, listed[0])
			listedUntil = listed[0].End()
			listed = listed[1:]
		}
		if from.Before(listedUntil) {
			continue
		}
		ratings := ix.Calendar.At(market.Interval{Stage: market.DayAhead, Start: from}).Ratings
		if !sameRatings(ratings, undated) {
			intervals = append(intervals, splitByBlock(ix.Market, from, until)...)
		}
	}
	return intervals
}

// timeEdges returns, in order, the times at which some intervals, or the ratings dated for DA, begin or end.
func timeEdges(intervals []market.Interval, ratings []market.Rating) []time.Time {
	var edges []time.Time
	for _, iv := range intervals {
		edges = append(edges, iv.Start, iv.End())
	}
	for _, r := range ratings {
		if !r.Start.IsZero() && cmp.Or(r.Stage, market.DayAhead) == market.DayAhead {
			edges = append(edges, r.Start, r.Start.Add(cmp.Or(r.Length, time.Hour)))
		}
	}
	slices.SortFunc(edges, time.Time.Compare)
	return slices.CompactFunc(edges, time.Time.Equal)
}

// splitByBlock cuts a span of time into DA intervals, wherever a day or its peak hours begin or end.
func splitByBlock(m *market.Market, from, until time.Time) []market.Interval {
	var intervals []market.Interval
	for from.Before(until) {
		day := market.DayOf(from)
		length := min(until.Sub(from), day.Add(1).Start(m.Zone).Sub(from))
		for _, edge := range peakEdges(m, day) {
			if edge.After(from) {
				length = min(length, edge.Sub(from))
			}
		}
		iv := market.Interval{Stage: market.DayAhead, Start: from, Length: length}
		intervals = append(intervals, iv)
		from = iv.End()
	}
	return intervals
}

// peakEdges returns the times of a day at which the peak hours begin and end.
func peakEdges(m *market.Market, day market.Day) []time.Time {
	year, month, date := day.Start(m.Zone).Date()
	at := func(clock time.Duration) time.Time {
		return time.Date(year, month, date, 0, 0, int(clock.Seconds()), 0, m.Zone)
	}
	return []time.Time{at(m.PeakHours.From), at(m.PeakHours.To % (24 * time.Hour))}
}

// A season is a run of days on which no right begins or ends.
type season struct {
	market         *market.Market
	first, last    market.Day // empty: no bound
	undatedRatings []market.Rating

	rerated       []market.Interval  // the sampled intervals that have other ratings
	sampledBlocks []market.TimeOfUse // under the undated ratings
	periods       []*period
}

func (s *season) contains(day market.Day) bool {
	return s.first <= day && (s.last == "" || day <= s.last)
}

// sampleMissingBlocks looks through the season's days for the blocks that no interval has shown, since rights
// outlast a day's bids. A week has every block, and each holiday or rerated interval can spoil at most one week.
func (s *season) sampleMissingBlocks() {
	day := s.first
	step := 1
	if day == "" {
		day = cmp.Or(s.last, "2000-01-01")
		step = -1
	}
	for range 7 * (1 + len(s.market.Holidays) + len(s.rerated)) {
		if !s.contains(day) || len(s.sampledBlocks) == len(timeBlocks) {
			return
		}
		for _, at := range peakEdges(s.market, day) {
			holds := func(iv market.Interval) bool { return !at.Before(iv.Start) && at.Before(iv.End()) }
			if !slices.ContainsFunc(s.rerated, holds) {
				s.sample(market.Interval{Stage: market.DayAhead, Start: at}, s.undatedRatings)
			}
		}
		day = day.Add(step)
	}
}

// sample adds an interval's block to the period that has its rights and ratings, which it makes if there is none.
func (s *season) sample(iv market.Interval, ratings []market.Rating) {
	block := blockOf(s.market, iv)
	isRerated := !sameRatings(ratings, s.undatedRatings)
	switch {
	case isRerated:
		s.rerated = append(s.rerated, iv)
	case slices.Contains(s.sampledBlocks, block):
		return
	default:
		s.sampledBlocks = append(s.sampledBlocks, block)
	}
	rights := s.market.FTRsAt(iv)
	if len(rights) == 0 {
		return
	}
	p := s.periodWith(rights, ratings)
	if p == nil {
		p = &period{RightsPeriod{FirstDay: s.first, LastDay: s.last, Rights: len(rights)}, rights, ratings}
		if isRerated {
			p.Rated = &iv
		}
		s.periods = append(s.periods, p)
	}
	isAbsent := func(b market.TimeOfUse) bool { return b != block && !slices.Contains(p.Hours, b) }
	p.Hours = slices.DeleteFunc(slices.Clone(timeBlocks), isAbsent)
}

func (s *season) periodWith(rights []market.FTR, ratings []market.Rating) *period {
	sameName := func(a, b market.FTR) bool { return a.Name == b.Name }
	for _, p := range s.periods {
		if sameRatings(p.ratings, ratings) && slices.EqualFunc(p.rights, rights, sameName) {
			return p
		}
	}
	return nil
}

// blockOf returns an interval's block. It asks which of three rights, one for
// each block, holds then, so that it cannot differ from the rule by which rights are paid.
func blockOf(m *market.Market, iv market.Interval) market.TimeOfUse {
	probe := market.Market{Settings: m.Settings, Holidays: m.Holidays}
	for _, block := range timeBlocks {
		probe.FTRs = append(probe.FTRs, market.FTR{Hours: block})
	}
	return probe.FTRsAt(iv)[0].Hours
}

func sameRatings(a, b []market.Rating) bool {
	return slices.EqualFunc(a, b, func(a, b market.Rating) bool {
		sameLimit := a.LimitMW.Valid == b.LimitMW.Valid && a.LimitMW.Decimal.Equal(b.LimitMW.Decimal)
		return a.Branch == b.Branch && a.Status == b.Status && sameLimit
	})
}
