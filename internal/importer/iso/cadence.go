package iso

import (
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// longestUneven is the longest that an interval which starts or ends off the grid is believed to be.
const longestUneven = 15 * time.Minute

// placeInTime turns the stamps of a file's quotes into intervals.
// The stamps that were seen include those of locations that are not wanted.
func (p *priceImport) placeInTime(f *file, quotes []quote, seen map[int64]bool) []quote {
	for i := range quotes {
		seen[quotes[i].start] = true
	}
	stamps := slices.Sorted(maps.Keys(seen))
	c, ok := p.chooseCadence(f, stamps)
	if !ok {
		return nil
	}
	if c.uneven {
		return p.placeUneven(f, c, stamps, quotes)
	}
	for i := range quotes {
		q := &quotes[i]
		if q.stage, q.seconds = c.stage, seconds(c.length); c.ending {
			q.start -= q.seconds
		}
	}
	return quotes
}

func seconds(d time.Duration) int64 { return int64(d / time.Second) }

// chooseCadence decides a file's stage and interval length: by its stamps and titles, then the flags, then its name.
func (p *priceImport) chooseCadence(f *file, stamps []int64) (cadence, bool) {
	fitting := slices.DeleteFunc(slices.Clone(f.prices.cadences), func(c cadence) bool {
		return !c.uneven && slices.ContainsFunc(stamps, func(stamp int64) bool { return stamp%seconds(c.length) != 0 })
	})
	prefer := func(wanted func(cadence) bool) {
		if slices.ContainsFunc(fitting, wanted) {
			fitting = slices.DeleteFunc(fitting, func(c cadence) bool { return !wanted(c) })
		}
	}
	step := shortestStep(stamps)
	prefer(func(c cadence) bool { return seconds(c.length) == step })
	prefer(func(c cadence) bool { return f.titled(stageWords[c.stage]) })
	prefer(func(c cadence) bool { return c.stage == p.Stage })
	prefer(func(c cadence) bool { return c.length == p.Length })
	name := strings.ToLower(filepath.Base(f.File) + strings.Join(f.header[:f.tags], " "))
	prefer(func(c cadence) bool { return c.named != "" && strings.Contains(name, c.named) })

	switch {
	case len(fitting) == 0:
		f.Fault(0, "", fmt.Sprintf("has times that do not fall on the intervals of %s", f.report))
	case len(fitting) == 1:
		return fitting[0], true
	case fitting[0].usual && seconds(fitting[0].length) == step:
		f.Warn(0, "", fmt.Sprintf("is taken as %s prices, though %s's hourly %s prices look the same: say which with --stage",
			stageWords[fitting[0].stage], f.name, stageWords[fitting[1].stage]))
		return fitting[0], true
	default:
		f.Fault(0, "", fmt.Sprintf("is %s, but does not say which: give %s", f.report, choices(fitting)))
	}
	return cadence{}, false
}

// shortestStep returns the least time between sorted stamps, or 0 if there is only one.
func shortestStep(stamps []int64) (step int64) {
	for i := 1; i < len(stamps); i++ {
		if gap := stamps[i] - stamps[i-1]; step == 0 || gap < step {
			step = gap
		}
	}
	return step
}

// choices words the flags that would pick each of the cadences.
func choices(cadences []cadence) string {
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

// placeUneven runs each interval from the stamp before its own, unless rows seem to be missing between them.
func (p *priceImport) placeUneven(f *file, c cadence, stamps []int64, quotes []quote) []quote {
	usual, starts := seconds(c.length), map[int64]int64{}
	for i, end := range stamps {
		starts[end] = end - 1 - (end-1)%usual
		if i == 0 {
			continue
		}
		longest := max(usual, seconds(p.Length))
		if end%usual != 0 || stamps[i-1]%usual != 0 {
			longest = max(longest, seconds(longestUneven))
		}
		if end-stamps[i-1] <= longest {
			starts[end] = stamps[i-1]
		}
	}
	if !slices.ContainsFunc(stamps, func(s int64) bool { return s%60 != 0 }) && slices.ContainsFunc(stamps, func(s int64) bool { return s%usual != 0 }) {
		f.Warn(0, "", "has intervals of uneven length but no seconds, which a spreadsheet drops: import the file as it was downloaded")
	}
	for i := range quotes {
		q, end := &quotes[i], quotes[i].start
		q.stage, q.start = c.stage, starts[end]
		// An interval must lie inside one day-ahead hour, so one that does not is split.
		q.seconds = min(end, q.start-q.start%3600+3600) - q.start
		if rest := *q; q.start+q.seconds < end {
			rest.start += q.seconds
			rest.seconds = end - rest.start
			quotes = append(quotes, rest)
		}
	}
	return quotes
}
