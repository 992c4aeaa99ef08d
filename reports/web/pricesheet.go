package web

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// meanPlaces is where an hour's mean price is rounded.
const meanPlaces = 2

// A priceSheet holds the mean of one price over each hour of a day, at every place.
type priceSheet struct {
	hours  []time.Time
	places []*place          // hubs and regions, then buses
	hourly bool              // each hour is one interval
	ranked []decimal.Decimal // the distinct means that are not below zero
}

type place struct {
	name  string
	bus   bool
	means []decimal.NullDecimal // by hour
}

// A weighted is a sum of prices × seconds, with its seconds.
type weighted struct {
	sum     exact.Fraction
	seconds int64
}

type intervalStart struct {
	stage market.Stage
	unix  int64
}

func startOf(r row) intervalStart {
	return intervalStart{market.Stage(r.get("stage")), r.time("start").Unix()}
}

// ends returns when each of the day's intervals ends, which the report of prices does not say.
func (v priceView) ends(ctx context.Context) (map[intervalStart]time.Time, error) {
	intervals, err := v.intervals(ctx, oneDay(v.day))
	ends := make(map[intervalStart]time.Time, len(intervals))
	for _, iv := range intervals {
		ends[intervalStart{iv.Stage, iv.Start.Unix()}] = iv.End()
	}
	return ends, err
}

func (v priceView) readSheet(ctx context.Context) (*priceSheet, error) {
	ends, err := v.ends(ctx)
	if err != nil {
		return nil, err
	}
	prices, err := v.build(ctx, "prices", reports.Query{Filter: ledger.Filter{Period: oneDay(v.day)}, Stage: v.stage})
	if err != nil {
		return nil, err
	}
	s := &priceSheet{hourly: true}
	for hour := v.timeline().start(); hour.Before(v.timeline().end()); hour = hour.Add(time.Hour) {
		s.hours = append(s.hours, hour)
	}
	product, column := v.source()
	sums, buses := map[string][]weighted{}, map[string]bool{}
	err = eachRow(ctx, prices, func(r row) bool {
		if name := r.get("location"); r.get("product") == string(product) && r.get("security") == "" && r.get(column) != "" {
			if sums[name] == nil {
				sums[name], buses[name] = make([]weighted, len(s.hours)), r.get("kind") == "bus"
			}
			s.spread(sums[name], point{r.time("start"), ends[startOf(r)], r.amount(column)})
		}
		return true
	})
	for _, name := range slices.Sorted(maps.Keys(sums)) {
		s.places = append(s.places, &place{name, buses[name], meansOf(sums[name])})
	}
	slices.SortStableFunc(s.places, func(a, b *place) int { return cmp.Compare(a.rank(), b.rank()) })
	s.rankMeans()
	return s, err
}

func (p *place) rank() int {
	if p.bus {
		return 1
	}
	return 0
}

// spread adds a price to each hour for as long as it holds in it.
func (s *priceSheet) spread(hours []weighted, price point) {
	start, end := price.start.Unix()-s.hours[0].Unix(), price.end.Unix()-s.hours[0].Unix()
	s.hourly = s.hourly && start%3600 == 0 && end-start == 3600
	for h := start / 3600; h*3600 < end && h < int64(len(hours)); h++ {
		seconds := min(end, (h+1)*3600) - max(start, h*3600)
		hours[h] = weighted{hours[h].sum.Add(exact.Of(price.value).Mul(exact.Int(seconds))), hours[h].seconds + seconds}
	}
}

func meansOf(hours []weighted) []decimal.NullDecimal {
	means := make([]decimal.NullDecimal, len(hours))
	for i, h := range hours {
		if h.seconds > 0 {
			means[i] = decimal.NewNullDecimal(h.sum.Quo(exact.Int(h.seconds)).Decimal(meanPlaces))
		}
	}
	return means
}

func (s *priceSheet) rankMeans() {
	var all []decimal.Decimal
	for _, p := range s.places {
		for _, mean := range p.means {
			if mean.Valid && !mean.Decimal.IsNegative() {
				all = append(all, mean.Decimal)
			}
		}
	}
	slices.SortFunc(all, decimal.Decimal.Cmp)
	s.ranked = slices.CompactFunc(all, decimal.Decimal.Equal)
}

// columns names each hour by its start, with its zone if the day has that hour twice.
func (s *priceSheet) columns() []reports.Column {
	columns := []reports.Column{text("location")}
	for _, hour := range s.hours {
		name := hour.Format("15:04")
		if slices.Contains(columns, number(name)) {
			name = hour.Format("15:04 MST")
		}
		columns = append(columns, number(name))
	}
	return columns
}

func (s *priceSheet) rows() [][]string {
	rows := make([][]string, len(s.places))
	for i, p := range s.places {
		rows[i] = append(make([]string, 0, 1+len(p.means)), p.name)
		for _, mean := range p.means {
			var cell string
			if mean.Valid {
				cell = mean.Decimal.StringFixed(meanPlaces)
			}
			rows[i] = append(rows[i], cell)
		}
	}
	return rows
}

// series draws every place if there are colours enough, and otherwise the highest, the median and the lowest of each hour.
func (s *priceSheet) series() (all []series) {
	draw := func(i, hour int, price decimal.Decimal) {
		all[i].points = append(all[i].points, point{s.hours[hour], s.hours[hour].Add(time.Hour), price})
	}
	few := len(s.places) <= maxSeries
	if !few {
		all = []series{{name: "Lowest"}, {name: "Highest"}, {name: "Median"}}
	}
	for i := 0; few && i < len(s.places); i++ {
		all = append(all, series{name: s.places[i].name})
	}
	for hour := range s.hours {
		var prices []decimal.Decimal
		for i, p := range s.places {
			if mean := p.means[hour]; mean.Valid && few {
				draw(i, hour, mean.Decimal)
			} else if mean.Valid {
				prices = append(prices, mean.Decimal)
			}
		}
		if slices.SortFunc(prices, decimal.Decimal.Cmp); len(prices) > 0 {
			draw(0, hour, prices[0])
			draw(1, hour, prices[len(prices)-1])
			draw(2, hour, prices[len(prices)/2])
		}
	}
	return all
}
