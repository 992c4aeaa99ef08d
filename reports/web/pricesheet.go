package web

import (
	"context"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// meanPlaces is the number of decimals to which a mean price is rounded.
const meanPlaces = 2

// A priceSheet holds the time-weighted mean of one price at every location, over each hour of a day or over each day.
type priceSheet struct {
	slots     []timeSlot
	locations []locationPrices // hubs and regions, then buses

	hourlyIntervals bool              // every interval is one clock hour
	ranked          []decimal.Decimal // the distinct means that are not below zero, in order
}

// A timeSlot is the hour or the day of one column.
type timeSlot struct {
	name       string
	start, end time.Time
}

type locationPrices struct {
	name  string
	isBus bool
	means []decimal.NullDecimal // by slot; null where there is no price
}

// An intervalStart identifies an interval.
type intervalStart struct {
	stage market.Stage
	unix  int64
}

func startOf(r row) intervalStart {
	return intervalStart{market.Stage(r.get("stage")), r.time("start").Unix()}
}

// intervalEnds returns when each interval of a period ends, which the report of prices does not say.
func (v priceView) intervalEnds(ctx context.Context, period ledger.Period) (map[intervalStart]time.Time, error) {
	intervals, err := v.intervals(ctx, period)
	if err != nil {
		return nil, err
	}
	ends := make(map[intervalStart]time.Time, len(intervals))
	for _, iv := range intervals {
		ends[intervalStart{iv.Stage, iv.Start.Unix()}] = iv.End()
	}
	return ends, nil
}

// sheet returns the means of the view's period. Each day is read on its own, and cached.
func (v priceView) sheet(ctx context.Context) (*priceSheet, error) {
	return v.caches.prices.forPeriod(ctx, v.pageRequest, dayWork[*priceSheet]{
		variant: cacheKey(string(v.stage), v.of, strconv.FormatBool(v.daily())),
		compute: v.readSheet,
		merge:   joinSheets,
		weigh:   func(s *priceSheet) int { return len(s.locations) * len(s.slots) },
	})
}

// readSheet reads one day's prices.
func (v priceView) readSheet(ctx context.Context, day ledger.Period) (*priceSheet, error) {
	ends, err := v.intervalEnds(ctx, day)
	if err != nil {
		return nil, err
	}
	sheet := &priceSheet{hourlyIntervals: true}
	if len(ends) == 0 { // the day of a close
		return sheet, nil
	}
	sheet.slots = v.slotsOf(day)
	prices, err := v.buildReport(ctx, "prices", reports.Query{Filter: ledger.Filter{Period: day}, Stage: v.stage})
	if err != nil {
		return nil, err
	}

	_, column := v.source()
	sums := map[string][]weightedSum{}
	isBus := map[string]bool{}
	err = eachRow(ctx, prices, func(r row) bool {
		if !v.holdsPrice(r) {
			return true
		}
		location := r.get("location")
		if sums[location] == nil {
			sums[location] = make([]weightedSum, len(sheet.slots))
			isBus[location] = r.get("kind") == "bus"
		}
		sheet.addPrice(sums[location], point{r.time("start"), ends[startOf(r)], r.decimal(column)})
		return true
	})
	for name, bySlot := range sums {
		sheet.locations = append(sheet.locations, locationPrices{name, isBus[name], meansOf(bySlot)})
	}
	return sheet, err
}

// slotsOf returns the columns of a day. An hour that the clock shows twice is named with its zone the second time.
func (v priceView) slotsOf(day ledger.Period) []timeSlot {
	whole := timeline{day, v.books.Zone}
	if v.daily() {
		return []timeSlot{{string(day.First), whole.start(), whole.end()}}
	}
	var slots []timeSlot
	for hour := whole.start(); hour.Before(whole.end()); hour = hour.Add(time.Hour) {
		name := hour.Format("15:04")
		if slices.ContainsFunc(slots, func(s timeSlot) bool { return s.name == name }) {
			name = hour.Format("15:04 MST")
		}
		slots = append(slots, timeSlot{name, hour, hour.Add(time.Hour)})
	}
	return slots
}

// A weightedSum is Σ price × seconds and Σ seconds, whose ratio is the time-weighted mean.
type weightedSum struct {
	priceSeconds exact.Fraction
	seconds      int64
}

// addPrice adds an interval's price to each slot that it overlaps, weighted by the overlap.
func (s *priceSheet) addPrice(sums []weightedSum, price point) {
	onTheHour := price.start.Sub(s.slots[0].start)%time.Hour == 0
	if !onTheHour || price.end.Sub(price.start) != time.Hour {
		s.hourlyIntervals = false
	}
	for i, slot := range s.slots {
		seconds := min(price.end.Unix(), slot.end.Unix()) - max(price.start.Unix(), slot.start.Unix())
		if seconds > 0 {
			sums[i].priceSeconds = sums[i].priceSeconds.Add(exact.Of(price.value).Mul(exact.Int(seconds)))
			sums[i].seconds += seconds
		}
	}
}

func meansOf(sums []weightedSum) []decimal.NullDecimal {
	means := make([]decimal.NullDecimal, len(sums))
	for i, sum := range sums {
		if sum.seconds > 0 {
			means[i] = decimal.NewNullDecimal(sum.priceSeconds.Quo(exact.Int(sum.seconds)).Decimal(meanPlaces))
		}
	}
	return means
}

// joinSheets sets the sheets of some days side by side, puts the locations in order and ranks the means.
func joinSheets(days ...*priceSheet) *priceSheet {
	joined := &priceSheet{hourlyIntervals: true}
	for _, day := range days {
		joined.slots = append(joined.slots, day.slots...)
		joined.hourlyIntervals = joined.hourlyIntervals && day.hourlyIntervals
	}

	byName := map[string]locationPrices{}
	firstSlot := 0
	for _, day := range days {
		for _, l := range day.locations {
			if byName[l.name].means == nil {
				byName[l.name] = locationPrices{l.name, l.isBus, make([]decimal.NullDecimal, len(joined.slots))}
			}
			copy(byName[l.name].means[firstSlot:], l.means)
		}
		firstSlot += len(day.slots)
	}

	var buses []locationPrices
	for _, name := range slices.Sorted(maps.Keys(byName)) {
		if l := byName[name]; l.isBus {
			buses = append(buses, l)
		} else {
			joined.locations = append(joined.locations, l)
		}
	}
	joined.locations = append(joined.locations, buses...)
	joined.rankMeans()
	return joined
}

func (s *priceSheet) rankMeans() {
	var all []decimal.Decimal
	for _, l := range s.locations {
		for _, mean := range l.means {
			if mean.Valid && !mean.Decimal.IsNegative() {
				all = append(all, mean.Decimal)
			}
		}
	}
	slices.SortFunc(all, decimal.Decimal.Cmp)
	s.ranked = slices.CompactFunc(all, decimal.Decimal.Equal)
}

// shade returns the CSS class of a cell. It goes by rank, not by size, so that one spike does not wash out the rest.
func (s *priceSheet) shade(cell string) string {
	const shades = 7
	price, _ := decimal.NewFromString(cell)
	if price.IsNegative() {
		return "below"
	}
	lower, _ := slices.BinarySearchFunc(s.ranked, price, decimal.Decimal.Cmp)
	return "h" + strconv.Itoa(lower*shades/len(s.ranked))
}

func (s *priceSheet) columns() []reports.Column {
	columns := []reports.Column{textColumn("location")}
	for _, slot := range s.slots {
		columns = append(columns, numberColumn(slot.name))
	}
	return columns
}

func (s *priceSheet) rows() [][]string {
	rows := make([][]string, len(s.locations))
	for i, l := range s.locations {
		rows[i] = make([]string, 1+len(l.means))
		rows[i][0] = l.name
		for slot, mean := range l.means {
			if mean.Valid {
				rows[i][1+slot] = mean.Decimal.StringFixed(meanPlaces)
			}
		}
	}
	return rows
}

// series returns a line for each location, if the chart has colours enough.
func (s *priceSheet) series() []series {
	if len(s.locations) > maxSeries {
		return s.rangeSeries()
	}
	var all []series
	for _, l := range s.locations {
		line := series{name: l.name}
		for i, slot := range s.slots {
			if l.means[i].Valid {
				line.points = append(line.points, point{slot.start, slot.end, l.means[i].Decimal})
			}
		}
		all = append(all, line)
	}
	return all
}

// rangeSeries returns the lowest, the highest and the median price of each slot.
func (s *priceSheet) rangeSeries() []series {
	var lowest, highest, median []point
	for i, slot := range s.slots {
		var prices []decimal.Decimal
		for _, l := range s.locations {
			if l.means[i].Valid {
				prices = append(prices, l.means[i].Decimal)
			}
		}
		if len(prices) == 0 {
			continue
		}
		slices.SortFunc(prices, decimal.Decimal.Cmp)
		lowest = append(lowest, point{slot.start, slot.end, prices[0]})
		highest = append(highest, point{slot.start, slot.end, prices[len(prices)-1]})
		median = append(median, point{slot.start, slot.end, prices[len(prices)/2]})
	}
	return []series{{"Lowest", lowest}, {"Highest", highest}, {"Median", median}}
}
