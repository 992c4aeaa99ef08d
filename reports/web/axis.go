package web

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/ledger"
)

// A percent is a position or a length, as a percentage of a chart's width or height.
type percent float64

func (p percent) String() string {
	return strconv.FormatFloat(math.Round(float64(p)*100)/100+0, 'f', -1, 64) // adding 0 turns -0 into 0
}

// A tick is a label on an axis.
type tick struct {
	At          percent
	Text, Class string
}

// A scale maps a range of values onto 0 to 100 percent. One that is grown from the zero scale includes 0.
type scale struct{ low, high float64 }

func (s scale) including(x float64) scale { return scale{min(s.low, x), max(s.high, x)} }

func (s scale) at(x float64) percent {
	if s.high == s.low {
		return 0
	}
	return percent(100 * (x - s.low) / (s.high - s.low))
}

// withRoundTicks widens a scale to multiples of a round step, and returns a tick of a vertical axis for each.
func (s scale) withRoundTicks() (scale, []tick) {
	if s.high == s.low {
		s.high = 1
	}
	step := roundStep((s.high - s.low) / 5)
	size := step.InexactFloat64()
	first := math.Floor(s.low / size)
	last := math.Ceil(s.high / size)
	widened := scale{first * size, last * size}
	largest := max(-widened.low, widened.high)

	var ticks []tick
	for n := first; n <= last; n++ {
		t := tick{At: 100 - widened.at(n*size), Text: abbreviate(step.Mul(decimal.NewFromFloat(n)), largest)}
		if n == 0 {
			t.Class = "zero"
		}
		ticks = append(ticks, t)
	}
	return widened, ticks
}

// roundStep returns the smallest of 1, 2 and 5 times a power of ten that is at least x.
func roundStep(x float64) decimal.Decimal {
	power := int32(math.Floor(math.Log10(x)))
	for _, digit := range []int64{1, 2, 5} {
		if step := decimal.New(digit, power); step.InexactFloat64() >= x {
			return step
		}
	}
	return decimal.New(10, power)
}

// abbreviate writes a tick's value in thousands, millions or billions, as suits the largest value of its axis.
func abbreviate(value decimal.Decimal, largest float64) string {
	switch {
	case value.IsZero() || largest < 1e4:
		return formatNumber(value.String())
	case largest < 1e6:
		return formatNumber(value.Shift(-3).String()) + "k"
	case largest < 1e9:
		return formatNumber(value.Shift(-6).String()) + "m"
	}
	return formatNumber(value.Shift(-9).String()) + "bn"
}

// A timeline is a chart's horizontal axis: some whole days.
type timeline struct {
	days ledger.Period
	zone *time.Location
}

func (t timeline) start() time.Time { return t.days.First.Start(t.zone) }
func (t timeline) end() time.Time   { return t.days.Last.Add(1).Start(t.zone) }

// dayCount rounds to the nearest day, since a day may have 23 or 25 hours.
func (t timeline) dayCount() int {
	const day = 24 * 3600
	return int((t.end().Unix() - t.start().Unix() + day/2) / day)
}

// daily reports whether there are too many hours to give each a column.
func (t timeline) daily() bool { return t.dayCount() > 2 }

func (t timeline) at(instant time.Time) percent {
	return scale{float64(t.start().Unix()), float64(t.end().Unix())}.at(float64(instant.Unix()))
}

// ticks labels every third hour of one day, or the middles of at most eight days.
func (t timeline) ticks() []tick {
	var ticks []tick
	if t.dayCount() == 1 {
		year, month, day := t.start().Date()
		for hour := 0; hour <= 24; hour += 3 {
			instant := time.Date(year, month, day, hour, 0, 0, 0, t.zone)
			ticks = append(ticks, tick{At: t.at(instant), Text: fmt.Sprintf("%02d:00", hour)})
		}
	} else {
		stride := (t.dayCount() + 7) / 8
		for n := 0; n < t.dayCount(); n += stride {
			noon := t.days.First.Add(n).Start(t.zone).Add(12 * time.Hour)
			ticks = append(ticks, tick{At: t.at(noon), Text: noon.Format("2 Jan")})
		}
	}
	// A narrow window has room for about four labels, and hides the minor ones.
	if len(ticks) > 4 {
		for i := 1; i < len(ticks); i += 2 {
			ticks[i].Class = "minor"
		}
	}
	return ticks
}
