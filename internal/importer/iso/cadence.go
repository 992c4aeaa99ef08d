package iso

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// assignIntervals gives the stage, start and length to a file's records, which so far have only their timestamps.
// seen has the timestamps of the file's other rows. After a fault, the result is nil.
func (p *priceImport) assignIntervals(f *file, records []priceRecord, seen map[int64]bool) []priceRecord {
	for i := range records {
		seen[records[i].start] = true
	}
	stamps := slices.Sorted(maps.Keys(seen))
	c, ok := p.chooseCadence(f, stamps)
	if !ok {
		return nil
	}
	if c.uneven {
		return p.assignUnevenIntervals(f, c, stamps, records)
	}

	for i := range records {
		r := &records[i]
		r.stage = c.stage
		r.seconds = seconds(c.length)
		if c.stampAtEnd {
			r.start -= r.seconds
		}
	}
	return records
}

func seconds(d time.Duration) int64 { return int64(d / time.Second) }

// allMultiplesOf reports whether every timestamp falls on the edge of an interval of the given length.
func allMultiplesOf(length time.Duration, stamps []int64) bool {
	return !slices.ContainsFunc(stamps, func(stamp int64) bool { return stamp%seconds(length) != 0 })
}

// chooseCadence decides a file's stage and interval length. It starts with the cadences that its timestamps fit, and
// narrows them by the step between timestamps, the titles, the flags and the file's name, in that order.
func (p *priceImport) chooseCadence(f *file, stamps []int64) (cadence, bool) {
	fitting := slices.DeleteFunc(slices.Clone(f.prices.cadences), func(c cadence) bool {
		return !c.uneven && !allMultiplesOf(c.length, stamps)
	})
	// prefer keeps only the cadences that are wanted, unless that would leave none.
	prefer := func(wanted func(cadence) bool) {
		if slices.ContainsFunc(fitting, wanted) {
			fitting = slices.DeleteFunc(fitting, func(c cadence) bool { return !wanted(c) })
		}
	}
	step := shortestStep(stamps)
	tableName := strings.Join(f.header[:f.tagCells], " ")
	name := strings.ToLower(filepath.Base(f.File) + tableName)
	prefer(func(c cadence) bool { return seconds(c.length) == step })
	prefer(func(c cadence) bool { return f.titlesMention(stageWords[c.stage]) })
	prefer(func(c cadence) bool { return c.stage == p.Stage })
	prefer(func(c cadence) bool { return c.length == p.Length })
	prefer(func(c cadence) bool { return c.fileNameHint != "" && strings.Contains(name, c.fileNameHint) })

	switch {
	case len(fitting) == 0:
		f.Fault(0, "", fmt.Sprintf("has times that do not fall on the intervals of %s", f.report))
	case len(fitting) == 1:
		return fitting[0], true
	case fitting[0].isDefault && seconds(fitting[0].length) == step:
		const format = "is taken as %s prices, though %s's hourly %s prices look the same: say which with --stage"
		f.Warn(0, "", fmt.Sprintf(format, stageWords[fitting[0].stage], f.operatorName, stageWords[fitting[1].stage]))
		return fitting[0], true
	default:
		f.Fault(0, "", fmt.Sprintf("is %s, but does not say which: give %s", f.report, flagsToChoose(fitting)))
	}
	return cadence{}, false
}

// shortestStep returns the least time between sorted timestamps, or 0 if there is only one.
func shortestStep(stamps []int64) (step int64) {
	for i := 1; i < len(stamps); i++ {
		if gap := stamps[i] - stamps[i-1]; step == 0 || gap < step {
			step = gap
		}
	}
	return step
}

// flagsToChoose lists the flags that would pick each of the cadences.
func flagsToChoose(cadences []cadence) string {
	var flags []string
	for i, c := range cadences {
		flag := "--stage " + string(c.stage)
		others := slices.Delete(slices.Clone(cadences), i, i+1)
		if slices.ContainsFunc(others, func(other cadence) bool { return other.stage == c.stage }) {
			flag += fmt.Sprintf(" --minutes %v", c.length.Minutes())
		}
		flags = append(flags, flag)
	}
	return strings.Join(flags, ", or ")
}

// assignUnevenIntervals is assignIntervals for a market that is sometimes dispatched between its usual times, as
// NYISO's is. Each timestamp ends an interval. One that crosses the top of an hour is split there into two records,
// since it must lie inside one day-ahead hour to be settled.
func (p *priceImport) assignUnevenIntervals(f *file, c cadence, stamps []int64, records []priceRecord) []priceRecord {
	if allMultiplesOf(time.Minute, stamps) && !allMultiplesOf(c.length, stamps) {
		f.Warn(0, "", "has intervals of uneven length but no seconds, which a spreadsheet drops: "+
			"import the file as it was downloaded")
	}

	starts := p.unevenStarts(c, stamps)
	for i := range records {
		r := &records[i]
		end := r.start
		r.stage = c.stage
		r.start = starts[end]
		nextHour := r.start - r.start%3600 + 3600
		r.seconds = min(end, nextHour) - r.start
		if nextHour < end {
			rest := *r
			rest.start = nextHour
			rest.seconds = end - nextHour
			records = append(records, rest)
		}
	}
	return records
}

// longestUneven is the longest that an interval is believed to be, if it starts or ends between the usual times.
const longestUneven = 15 * time.Minute

// unevenStarts returns the start of the interval that each timestamp ends. That is the timestamp before it, unless that
// is so far back that rows must be missing. Then, as for the first, it is the last usual time before the end.
func (p *priceImport) unevenStarts(c cadence, stamps []int64) map[int64]int64 {
	usual := seconds(c.length)
	starts := map[int64]int64{}
	for i, end := range stamps {
		starts[end] = end - 1 - (end-1)%usual
		if i == 0 {
			continue
		}

		previous := stamps[i-1]
		longest := max(usual, seconds(p.Length))
		if end%usual != 0 || previous%usual != 0 {
			longest = max(longest, seconds(longestUneven))
		}
		if end-previous <= longest {
			starts[end] = previous
		}
	}
	return starts
}
