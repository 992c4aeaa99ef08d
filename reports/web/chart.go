package web

import (
	"fmt"
	"maps"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

// maxSeries is how many colours page.css has.
const maxSeries = 6

// A chart is what page.html draws as SVG. Positions are percentages and text is not scaled, so that it is
// legible in any window and on paper. Floats only place the marks: every amount that it prints is exact.
type chart struct {
	Description, Unit string
	Levels, Times     []tick // of the vertical and the horizontal axis
	Series            []drawnSeries

	values scale
}

// A drawnSeries has either an SVG path or columns.
type drawnSeries struct {
	Name, Class string
	Path        string
	Columns     []drawnColumn
}

type drawnColumn struct {
	X, Y, Width, Height percent
	Title               string
}

// A series is some values over time, in order.
type series struct {
	name   string
	points []point
}

type point struct {
	start, end time.Time
	value      decimal.Decimal
}

// newChart returns a chart with its legend, and with axes that hold every point.
func (t timeline) newChart(subject, unit string, all []series) *chart {
	c := &chart{
		Description: fmt.Sprintf("Chart of %s, in %s, %s", subject, unit, formatPeriod(t.days)),
		Unit:        unit,
		Times:       t.ticks(),
	}
	for i, s := range all {
		c.Series = append(c.Series, drawnSeries{Name: s.name, Class: "s" + strconv.Itoa(i)})
		for _, p := range s.points {
			c.values = c.values.including(p.value.InexactFloat64())
		}
	}
	c.values, c.Levels = c.values.withRoundTicks()
	return c
}

// y returns how far below the top of the chart a value is drawn.
func (c *chart) y(value decimal.Decimal) percent { return 100 - c.values.at(value.InexactFloat64()) }

// stepChart draws values that each hold for an interval, such as prices. Time with no value is left as a gap.
func (t timeline) stepChart(subject, unit string, all []series) *chart {
	if len(all) == 0 {
		return nil
	}
	c := t.newChart(subject, unit, all)
	for i, s := range all {
		var path strings.Builder
		var previousEnd time.Time
		for _, p := range s.points {
			if p.start.Equal(previousEnd) {
				fmt.Fprintf(&path, "V%s", c.y(p.value))
			} else {
				fmt.Fprintf(&path, "M%s %s", t.at(p.start), c.y(p.value))
			}
			fmt.Fprintf(&path, "H%s", min(t.at(p.end), 100))
			previousEnd = p.end
		}
		c.Series[i].Path = path.String()
	}
	return c
}

// columnChart draws amounts, added up by the hour or the day in which they start, with the series side by side.
func (t timeline) columnChart(subject string, currency market.Currency, all ...series) *chart {
	const (
		padding = 0.12 // of an hour's or a day's width, on each side
		filled  = 1 - 2*padding
	)
	unit := string(currency) + " an hour"
	timeLayout := "2 Jan 15:04 MST"
	if t.daily() {
		unit = string(currency) + " a day"
		timeLayout = "2 Jan 2006"
	}
	summed := make([]series, len(all))
	for i, s := range all {
		summed[i] = series{s.name, t.sumByColumn(s.points)}
	}

	c := t.newChart(subject, unit, summed)
	baseline := c.y(decimal.Zero)
	for i, s := range summed {
		for _, p := range s.points {
			room := t.at(p.end) - t.at(p.start)
			width := room * filled / percent(len(all))
			tip := c.y(p.value)
			amount := formatNumber(p.value.StringFixed(currency.Digits()))
			c.Series[i].Columns = append(c.Series[i].Columns, drawnColumn{
				X:      t.at(p.start) + room*padding + width*percent(i),
				Y:      min(baseline, tip),
				Width:  width,
				Height: max(baseline-tip, tip-baseline),
				Title:  fmt.Sprintf("%s, %s: %s %s", s.name, p.start.Format(timeLayout), currency, amount),
			})
		}
	}
	return c
}

// sumByColumn adds up points by local hour or, on a long timeline, by day.
func (t timeline) sumByColumn(points []point) []point {
	daily := t.daily()
	byStart := make(map[int64]point)
	for _, p := range points {
		start := startOfHour(p.start.In(t.zone))
		end := start.Add(time.Hour)
		if daily {
			day := market.DayOf(start)
			start = day.Start(t.zone)
			end = day.Add(1).Start(t.zone)
		}
		byStart[start.Unix()] = point{start, end, byStart[start.Unix()].value.Add(p.value)}
	}
	var columns []point
	for _, start := range slices.Sorted(maps.Keys(byStart)) {
		columns = append(columns, byStart[start])
	}
	return columns
}

// startOfHour goes by the local clock. Time.Truncate goes by UTC, from which some zones differ by half an hour.
func startOfHour(t time.Time) time.Time {
	return t.Add(-time.Duration(t.Minute())*time.Minute - time.Duration(t.Second())*time.Second)
}
