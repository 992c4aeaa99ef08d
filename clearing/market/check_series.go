package market

import (
	"maps"
	"slices"
	"time"

	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/internal/base/table"
)

// A seriesRow is a row of a dated table. The rows with one name are a time series.
type seriesRow struct {
	When
	name string // of its resource, region or branch
	row  int
}

// A datedSeries is the rows of a dated table for one product, or for none.
type datedSeries struct {
	missingRowText
	rows []seriesRow

	// isContinuous reports whether a name's rows should hold in every interval, if they hold at an end of a day.
	isContinuous func(name string) bool
}

// checkSeries finds the time series that leave out some of the intervals to be cleared,
// or that give each interval's end in place of its start.
func (c *checker) checkSeries() {
	for _, series := range slices.Concat(c.bidSeries(), c.requirementSeries(), c.limitSeries()) {
		starts := startsOf(series.rows)
		givesEnds := c.checkEndTimes(series.table, series.rows, starts)
		for _, stage := range []Stage{DayAhead, RealTime} {
			line := timelineOf(stage, c.toClear)
			has := coverageOf(stage, line, series.rows)
			edges := line.dayEdges()
			needed := map[string]bool{}
			for name := range has {
				// One or two rows are exceptions, not a series. A series that reaches neither end of a day,
				// such as a solar farm's, is meant to have hours off.
				isSeries := len(starts[seriesKey{"", name}])+len(starts[seriesKey{stage, name}]) > 2
				isContinuous := isSeries && has.hasAny(name, edges) && series.isContinuous(name)
				needed[name] = !givesEnds[name] && (isContinuous || c.isDemand(series, name))
			}
			missing := series.missingRowText
			missing.what = string(stage) + " " + missing.what
			c.warnOfMissing(missing, line, has, func(name string, _ int) bool { return needed[name] })
		}
	}
}

// isDemand reports whether a series is a load's bids for energy, which have no hours off.
func (c *checker) isDemand(series datedSeries, name string) bool {
	return series.what == string(Energy)+" bid" && c.resourceNamed[name].Kind == Load
}

func always(string) bool { return true }

func (c *checker) bidRows() map[Product][]seriesRow {
	rows := map[Product][]seriesRow{}
	for i := range c.Bids {
		b := &c.Bids[i]
		rows[b.Product] = append(rows[b.Product], seriesRow{b.When, b.Resource, b.Row})
	}
	return rows
}

func (c *checker) bidSeries() []datedSeries {
	const effect = "so none clears: add the bids, even if they are of 0 MW"
	return seriesByProduct(bidLayout.name, "bid", effect, c.bidRows())
}

func (c *checker) requirementSeries() []datedSeries {
	rows := map[Product][]seriesRow{}
	for _, r := range c.Requirements {
		rows[r.Product] = append(rows[r.Product], seriesRow{r.When, r.Region, r.Row})
	}
	const effect = "so none is bought: add the rows, even if they are of 0 MW"
	return seriesByProduct(requirementLayout.name, "requirement", effect, rows)
}

func seriesByProduct(tableName, noun, effect string, rows map[Product][]seriesRow) []datedSeries {
	var all []datedSeries
	for _, product := range slices.Sorted(maps.Keys(rows)) {
		text := missingRowText{tableName, string(product) + " " + noun, effect}
		all = append(all, datedSeries{text, rows[product], always})
	}
	return all
}

// limitSeries returns the rows that override a limit. An outage or a derating holds for some hours only.
// A limit that takes more than two values is taken for a forecast, which should cover every interval.
func (c *checker) limitSeries() []datedSeries {
	var availability, ratings []seriesRow
	maxima := distinctValues{}
	limits := distinctValues{}
	for _, a := range c.Availability {
		availability = append(availability, seriesRow{a.When, a.Resource, a.Row})
		maxima.add(a.Resource, exact.Text(a.MaxMW.Decimal))
	}
	for _, r := range c.Ratings {
		ratings = append(ratings, seriesRow{r.When, r.Branch, r.Row})
		limits.add(r.Branch, exact.Text(r.LimitMW.Decimal))
	}
	const effect = "so the usual limits hold then"
	return []datedSeries{
		{missingRowText{availabilityLayout.name, "availability", effect}, availability, maxima.isForecast},
		{missingRowText{ratingLayout.name, "rating", effect}, ratings, limits.isForecast},
	}
}

// distinctValues holds the first few different values of each name.
type distinctValues map[string][]string

func (d distinctValues) isForecast(name string) bool { return len(d[name]) > 2 }

func (d distinctValues) add(name, value string) {
	if !d.isForecast(name) && !slices.Contains(d[name], value) {
		d[name] = append(d[name], value)
	}
}

// coverageOf returns which names have a row that holds in a stage's intervals.
func coverageOf(stage Stage, line timeline, rows []seriesRow) coverage {
	has := coverage{}
	for _, r := range rows {
		first := 0
		end := len(line)
		if !r.Start.IsZero() {
			first, end = line.starting(r.Start, r.until())
		}
		if r.Stage == "" || r.Stage == stage {
			has.add(line, r.name, r.row, first, end)
		}
	}
	return has
}

// A seriesKey is a name, and the stage that its rows give, if any.
type seriesKey struct {
	stage Stage
	name  string
}

// startsOf returns when each series' dated rows hold, once for each start. The rows are sorted by stage and start.
func startsOf(rows []seriesRow) map[seriesKey][]When {
	starts := map[seriesKey][]When{}
	for _, r := range rows {
		key := seriesKey{r.Stage, r.name}
		own := starts[key]
		if !r.Start.IsZero() && (len(own) == 0 || !own[len(own)-1].Start.Equal(r.Start)) {
			starts[key] = append(own, r.When)
		}
	}
	return starts
}

// checkEndTimes refuses a series that gives its intervals' ends as their starts, since each interval would be cleared
// on the row of the one before. If the market has results, nothing is to be cleared, and it only warns.
// It returns the names of such series.
func (c *checker) checkEndTimes(tableName string, rows []seriesRow, series map[seriesKey][]When) map[string]bool {
	report := c.fault
	if len(c.Results) > 0 {
		report = c.warn
	}
	found := map[string]bool{}
	for _, stage := range []Stage{DayAhead, HourAhead, RealTime} {
		for _, span := range timelineOf(stage, c.toClear).unbroken() {
			for _, r := range rows {
				startsAtEnd := r.Start.Equal(span.until) && (r.Stage == "" || r.Stage == stage)
				if !startsAtEnd || found[r.name] || !isOneStepLate(series[seriesKey{r.Stage, r.name}], span) {
					continue
				}
				found[r.name] = true
				report(tableName, r.row, "start",
					"the rows of %s seem to give each interval's end: none starts at %s, "+
						"and this one starts as the last interval ends. Give each interval's start",
					table.Quote(r.name), span.from.Format(time.RFC3339))
			}
		}
	}
	return found
}

// isOneStepLate reports whether a series would fill a span exactly, were each row one step earlier.
func isOneStepLate(series []When, span timeSpan) bool {
	byStart := func(w When, t time.Time) int { return w.Start.Compare(t) }
	first, startsOnTime := slices.BinarySearchFunc(series, span.from, byStart)
	last, startsAtEnd := slices.BinarySearchFunc(series, span.until, byStart)
	if startsOnTime || !startsAtEnd || first == last || first > 0 && series[first-1].until().After(span.from) {
		return false
	}

	step := series[first].Start.Sub(span.from)
	for i := first; i < last; i++ {
		if series[i+1].Start.Sub(series[i].Start) != step {
			return false
		}
	}
	return last+1 == len(series) || series[last+1].Start.Sub(span.until) > step
}
