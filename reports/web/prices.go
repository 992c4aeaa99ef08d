package web

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/explain"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// The components of an LMP that can be shown in place of a product's price.
const (
	congestionComponent = "congestion"
	lossComponent       = "loss"
)

// A priceView is a request for the page of prices.
type priceView struct {
	*pageRequest
	days  ledger.Period // from the first settled day of the period to the last
	stage market.Stage
	of    string // a product, or a component of the LMP
}

// pricesPage shows one location by interval, or else every location: by hour for one day, and by day for several.
// With no period in the address, it shows the last settled day.
func (req *pageRequest) pricesPage(ctx context.Context) (*page, error) {
	settled := req.books.Settled(req.period)
	if len(settled) == 0 {
		return req.newPage("Prices", "No day has been settled for "+formatPeriod(req.period)+"."), nil
	}
	last := settled[len(settled)-1]
	if req.query.Get("period") == "" {
		req.period = oneDay(last.Day)
	}
	stage, stageFilter, err := req.chosenStage(ctx, req.period)
	if err != nil {
		return nil, err
	}
	view := priceView{
		pageRequest: req,
		days:        req.timeline().days,
		stage:       stage,
		of:          cmp.Or(req.query.Get("of"), string(market.Energy)),
	}
	productFilter, err := view.productField(ctx, last)
	if err != nil {
		return nil, err
	}

	const priceLinks = "Each price leads to the constraints and the offers that set it."
	p := req.newPage("Prices", priceLinks)
	p.Filters = append(p.Filters, stageFilter, productFilter, req.textField("location"))
	if location := req.query.Get("location"); location != "" {
		p.Title = "Prices at " + location
		p.Actions = []link{{"Every place", req.linkHere("location", "", "table", "", "page", "")}}
		p.add(&section{Name: "prices", Heading: view.heading() + ", by interval", fill: view.fillIntervals})
		return p, nil
	}
	heading := "By hour and place"
	p.Lead = heading + ". " + priceLinks
	if view.daily() {
		heading = "By day and place"
		p.Lead = heading + ". Each price leads to that day's intervals."
	}
	p.add(
		&section{Heading: view.heading(), fill: view.fillChart, hideWhilePending: true},
		&section{Name: "prices", Heading: heading, fill: view.fillSheet},
	)
	return p, nil
}

// productField offers energy, the components of its price, and the reserves of the market's settings.
func (v priceView) productField(ctx context.Context, run ledger.Run) (field, error) {
	m, err := v.books.Market(ctx, run, "market")
	if err != nil {
		return field{}, err
	}
	offered := []market.Product{market.Energy, congestionComponent, lossComponent}
	offered = append(offered, m.Cascade...)
	offered = append(offered, market.RegDown, market.Product(v.of))

	f := field{Name: "of", Label: "Price of", Value: v.of}
	for _, of := range offered {
		f.offer(string(of), humanize(string(of)))
	}
	return f, nil
}

// daily reports whether the view spans several days, and so has a column for each day and not for each hour.
func (v priceView) daily() bool { return v.days.First != v.days.Last }

// source returns where the report of prices holds what is shown: in which product's rows, and in which column.
func (v priceView) source() (product market.Product, column string) {
	if v.of == congestionComponent || v.of == lossComponent {
		return market.Energy, v.of
	}
	return market.Product(v.of), "price"
}

func (v priceView) heading() string {
	if _, column := v.source(); column != "price" {
		return fmt.Sprintf("%s %s component", stageLabels[v.stage], column)
	}
	return fmt.Sprintf("%s price of %s", stageLabels[v.stage], strings.ToLower(humanize(v.of)))
}

func (v priceView) unit() string {
	if product, _ := v.source(); product != market.Energy {
		return string(v.books.Currency) + " per MW and hour"
	}
	return string(v.books.Currency) + " per MWh"
}

func (v priceView) emptyText() string {
	return fmt.Sprintf("The ledger holds no %s for %s.", strings.ToLower(v.heading()), formatPeriod(v.period))
}

func (v priceView) fillChart(ctx context.Context, s *section) error {
	sheet, err := v.sheet(ctx)
	if err != nil {
		return err
	}
	s.Chart = v.timeline().stepChart(strings.ToLower(v.heading()), v.unit(), sheet.series())
	return nil
}

// fillSheet shows the mean prices as a heat map.
func (v priceView) fillSheet(ctx context.Context, s *section) error {
	sheet, err := v.sheet(ctx)
	if err != nil {
		return err
	}
	mean := "the mean over each hour, named by its start"
	if v.daily() {
		mean = "the mean over each day's intervals, weighted by their lengths"
	}
	note := fmt.Sprintf("In %s, to %d places: %s. Darker is higher in rank, and orange is below zero.",
		v.unit(), meanPlaces, mean)
	s.Grid = newGrid(note, sheet.rows(), sheet.columns()...)
	s.Grid.Heat = true
	s.Grid.shade = sheet.shade
	s.Grid.Empty = v.emptyText()
	s.Grid.pageSize = 50
	s.Grid.link = func(r row, column string) string { return v.toMean(sheet, r.get("location"), column) }
	s.More = []link{
		{"Every price, in full", v.toReport("prices", "period", v.days.String(), "stage", string(v.stage))},
		{"The price of a path", v.toReport("paths", "period", v.days.String())},
	}
	return nil
}

// toMean links a mean to the intervals behind it or, if there is just one, to the explanation of its price.
func (v priceView) toMean(sheet *priceSheet, location, column string) string {
	i := slices.IndexFunc(sheet.slots, func(s timeSlot) bool { return s.name == column })
	switch {
	case i >= 0 && v.daily():
		return v.linkHere("period", column, "location", location, "table", "", "page", "")
	case i >= 0 && sheet.hourlyIntervals:
		product, _ := v.source()
		interval := market.Interval{Stage: v.stage, Start: sheet.slots[i].start}
		return v.toExplain(explain.Price(interval, location, product))
	}
	return v.linkHere("location", location, "table", "", "page", "")
}

// fillIntervals lists one stage's prices at a location, and draws those of every stage.
func (v priceView) fillIntervals(ctx context.Context, s *section) error {
	query := reports.Query{Filter: ledger.Filter{Period: v.days}, Location: v.query.Get("location")}
	prices, err := v.cachedReport(ctx, v.caches.heavyTables, "prices", query)
	if err != nil {
		return err
	}
	ends, err := v.intervalEnds(ctx, v.days)
	if err != nil {
		return err
	}
	product, column := v.source()
	prices = prices.where(func(r row) bool { return r.get("product") == string(product) })

	var byStage []series
	for _, stage := range stages {
		line := series{name: stageLabels[stage]}
		for _, r := range prices.rows {
			if r.get("stage") == string(stage) && v.holdsPrice(r) {
				line.points = append(line.points, point{r.time("start"), ends[startOf(r)], r.decimal(column)})
			}
		}
		if len(line.points) > 0 {
			byStage = append(byStage, line)
		}
	}
	s.Chart = v.timeline().stepChart("the price in each stage", v.unit(), byStage)
	s.Grid = prices.where(func(r row) bool { return r.get("stage") == string(v.stage) }).grid()
	s.Grid.hide = []string{"stage", "location", "kind", "product"}
	s.Grid.Empty = v.emptyText()
	s.Grid.link = v.linksOf("prices")
	return nil
}

// holdsPrice reports whether a row of the report of prices has the price that is shown, with no security level.
func (v priceView) holdsPrice(r row) bool {
	product, column := v.source()
	return r.get("product") == string(product) && r.get("security") == "" && r.get(column) != ""
}
