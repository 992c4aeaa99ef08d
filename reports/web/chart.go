package web

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
)

// A chart is drawn in percentages of its box, and its text is not scaled, so it reads
// alike on any window and on paper. Floats place its marks; the amounts that it names are exact.
type chart struct {
	Description, Unit string
	Levels, Times     []tick
	Series            []drawnSeries
}

type tick struct {
	At          percent
	Text, Class string
}

type drawnSeries struct {
	Name, Class string
	Path        string
	Columns     []drawnColumn
}

type drawnColumn struct {
	X, Y, Width, Height percent
	Title               string
}

type percent float64

func (p percent) String() string {
	return strconv.FormatFloat(math.Round(float64(p)*100)/100+0, 'f', -1, 64)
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

// A scale is a range of values. The zero scale holds zero, so every scale does.
type scale struct{ low, high float64 }

func (s scale) including(x float64) scale { return scale{min(s.low, x), max(s.high, x)} }

func (s scale) at(x float64) percent {
	if s.high == s.low {
		return 0
	}
	return percent(100 * (x - s.low) / (s.high - s.low))
}

// levels widens a scale to round numbers, and returns a tick for each.
func (s scale) levels() (scale, []tick) {
	if s.high == s.low {
		s.high = 1
	}
	rough := (s.high - s.low) / 5
	power := int32(math.Floor(math.Log10(rough)))
	step := decimal.New(10, power)
	for _, digit := range []int64{5, 2, 1} {
		if smaller := decimal.New(digit, power); smaller.InexactFloat64() >= rough {
			step = smaller
		}
	}
	size := step.InexactFloat64()
	first, last := math.Floor(s.low/size), math.Ceil(s.high/size)
	s = scale{first * size, last * size}
	var ticks []tick
	for n := first; n <= last; n++ {
		t := tick{At: 100 - s.at(n*size), Text: brief(step.Mul(decimal.NewFromFloat(n)), max(-s.low, s.high))}
		if n == 0 {
			t.Class = "zero"
		}
		ticks = append(ticks, t)
	}
	return s, ticks
}

// brief writes a level in the unit that suits the largest of its axis.
func brief(level decimal.Decimal, largest float64) string {
	switch {
	case level.IsZero() || largest < 1e4:
		return figures(level.String())
	case largest < 1e6:
		return figures(level.Shift(-3).String()) + "k"
	case largest < 1e9:
		return figures(level.Shift(-6).String()) + "m"
	}
	return figures(level.Shift(-9).String()) + "bn"
}

// A timeline is the horizontal axis: some whole days.
type timeline struct {
	days ledger.Period
	zone *time.Location
}

func (t timeline) start() time.Time { return t.days.First.Start(t.zone) }
func (t timeline) end() time.Time   { return t.days.Last.Add(1).Start(t.zone) }

func (t timeline) length() int {
	return int((t.end().Unix() - t.start().Unix() + 12*3600) / (24 * 3600))
}

// daily reports whether there are too many hours to give each a column.
func (t timeline) daily() bool { return t.length() > 2 }

func (t timeline) at(instant time.Time) percent {
	return scale{float64(t.start().Unix()), float64(t.end().Unix())}.at(float64(instant.Unix()))
}

// ticks marks every third hour of one day, or the middles of at most eight days. A narrow window drops the minor ones.
func (t timeline) ticks() (ticks []tick) {
	add := func(instant time.Time, text string) {
		ticks = append(ticks, tick{At: t.at(instant), Text: text, Class: []string{"", "minor"}[len(ticks)%2]})
	}
	if t.length() == 1 {
		year, month, day := t.start().Date()
		for hour := 0; hour <= 24; hour += 3 {
			add(time.Date(year, month, day, hour, 0, 0, 0, t.zone), fmt.Sprintf("%02d:00", hour))
		}
		return ticks
	}
	for n := 0; n < t.length(); n += (t.length() + 7) / 8 {
		noon := t.days.First.Add(n).Start(t.zone).Add(12 * time.Hour)
		add(noon, noon.Format("2 Jan"))
	}
	for i := 0; len(ticks) <= 4 && i < len(ticks); i++ {
		ticks[i].Class = "" // so few fit any window
	}
	return ticks
}

// frame starts a chart with its axes, and returns where each value falls from its top.
func (t timeline) frame(what, unit string, all []series) (*chart, func(decimal.Decimal) percent) {
	var s scale
	c := &chart{Description: fmt.Sprintf("Chart of %s, in %s, %s", what, unit, periodWords(t.days)), Unit: unit, Times: t.ticks()}
	for i, one := range all {
		c.Series = append(c.Series, drawnSeries{Name: one.name, Class: "s" + strconv.Itoa(i)})
		for _, p := range one.points {
			s = s.including(p.value.InexactFloat64())
		}
	}
	s, c.Levels = s.levels()
	return c, func(value decimal.Decimal) percent { return 100 - s.at(value.InexactFloat64()) }
}

// maxSeries is how many colours page.css has.
const maxSeries = 6

// steps draws values that each hold for an interval, such as prices. Time with no interval is a gap.
func (t timeline) steps(what, unit string, all []series) *chart {
	if len(all) == 0 {
		return nil
	}
	c, y := t.frame(what, unit, all)
	for i, one := range all {
		var path strings.Builder
		var reached time.Time
		for _, p := range one.points {
			if p.start.Equal(reached) {
				fmt.Fprintf(&path, "V%s", y(p.value))
			} else {
				fmt.Fprintf(&path, "M%s %s", t.at(p.start), y(p.value))
			}
			fmt.Fprintf(&path, "H%s", min(t.at(p.end), 100))
			reached = p.end
		}
		c.Series[i].Path = path.String()
	}
	return c
}

// columns draws amounts, added up by the hour or the day in which they start, with the series side by side.
func (t timeline) columns(what string, currency market.Currency, all ...series) *chart {
	unit, layout := string(currency)+" an hour", "2 Jan 15:04 MST"
	if t.daily() {
		unit, layout = string(currency)+" a day", "2 Jan 2006"
	}
	summed := make([]series, len(all))
	for i, one := range all {
		summed[i] = series{one.name, t.addUp(one.points)}
	}
	c, y := t.frame(what, unit, summed)
	for i, one := range summed {
		for _, p := range one.points {
			room, zero, top := t.at(p.end)-t.at(p.start), y(decimal.Zero), y(p.value)
			width := room * 0.76 / percent(len(all))
			c.Series[i].Columns = append(c.Series[i].Columns, drawnColumn{
				X: t.at(p.start) + room*0.12 + width*percent(i), Width: width, Y: min(zero, top), Height: max(zero-top, top-zero),
				Title: fmt.Sprintf("%s, %s: %s %s", one.name, p.start.Format(layout), currency, figures(p.value.StringFixed(currency.Digits()))),
			})
		}
	}
	return c
}

func (t timeline) addUp(points []point) (sums []point) {
	byStart, daily := make(map[int64]point), t.daily()
	for _, p := range points {
		start := hourOf(p.start.In(t.zone))
		end := start.Add(time.Hour)
		if daily {
			day := market.DayOf(start)
			start, end = day.Start(t.zone), day.Add(1).Start(t.zone)
		}
		byStart[start.Unix()] = point{start, end, byStart[start.Unix()].value.Add(p.value)}
	}
	for _, start := range slices.Sorted(maps.Keys(byStart)) {
		sums = append(sums, byStart[start])
	}
	return sums
}

// hourOf goes back to the hour on the local clock, which in some zones is not that of UTC.
func hourOf(t time.Time) time.Time {
	return t.Add(-time.Duration(t.Minute())*time.Minute - time.Duration(t.Second())*time.Second)
}
