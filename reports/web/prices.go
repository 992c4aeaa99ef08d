package web

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/explain"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// The parts of energy's price that can be shown in place of a product.
const (
	congestionPart = "congestion"
	lossPart       = "loss"
)

// A priceView is what the page of prices shows: one day, by hour and place, or one place by interval.
type priceView struct {
	*visit
	day   market.Day
	stage market.Stage
	of    string // a product, or a part of energy's price
}

// prices shows the last settled day of the period.
func (v *visit) prices(ctx context.Context) (*page, error) {
	p := v.newPage("Prices", "")
	settled := v.books.Settled(v.period)
	if len(settled) == 0 {
		p.Lead = "No day has been settled for " + periodWords(v.period) + "."
		return p, nil
	}
	view := priceView{visit: v, day: settled[len(settled)-1].Day, of: cmp.Or(v.query.Get("of"), string(market.Energy))}
	stage, choose, err := v.chosenStage(ctx, oneDay(view.day))
	if err != nil {
		return nil, err
	}
	products, err := view.productField(ctx, settled[len(settled)-1])
	if err != nil {
		return nil, err
	}
	view.stage, p.Eyebrow, p.Filters[0].Value = stage, dayWords(view.day), string(view.day)
	p.Filters = append(p.Filters, choose, products, v.textField("location"))
	if location := v.query.Get("location"); location != "" {
		p.Title, p.Lead = "Prices at "+location, "Each price leads to the constraints and the offers that set it."
		p.Actions = []link{{"Every place", v.here("location", "", "table", "", "page", "")}}
		p.add(&section{Name: "prices", Heading: view.heading() + ", by interval", fill: view.byInterval})
		return p, nil
	}
	p.Lead = "By hour and place. Each price leads to the constraints and the offers that set it."
	p.add(&section{Heading: view.heading(), fill: view.chart, quiet: true}, &section{Name: "prices", Heading: "By hour and place", fill: view.byHour})
	return p, nil
}

// productField offers energy, its parts, and the reserves of the market's settings.
func (v priceView) productField(ctx context.Context, run ledger.Run) (field, error) {
	m, err := v.books.Market(ctx, run, "market")
	if err != nil {
		return field{}, err
	}
	f := field{Name: "of", Label: "Price of", Value: v.of}
	for _, of := range slices.Concat([]market.Product{market.Energy, congestionPart, lossPart}, m.Cascade, []market.Product{market.RegDown, market.Product(v.of)}) {
		if c := (choice{string(of), inWords(string(of))}); !slices.Contains(f.Choices, c) {
			f.Choices = append(f.Choices, c)
		}
	}
	return f, nil
}

// source returns the product whose rows hold what is shown, and their column.
func (v priceView) source() (product market.Product, column string) {
	if v.of == congestionPart || v.of == lossPart {
		return market.Energy, v.of
	}
	return market.Product(v.of), "price"
}

func (v priceView) heading() string {
	if _, column := v.source(); column != "price" {
		return fmt.Sprintf("%s %s component", stageWords[v.stage], column)
	}
	return fmt.Sprintf("%s price of %s", stageWords[v.stage], strings.ToLower(inWords(v.of)))
}

func (v priceView) unit() string {
	if product, _ := v.source(); product != market.Energy {
		return string(v.books.Currency) + " per MW and hour"
	}
	return string(v.books.Currency) + " per MWh"
}

func (v priceView) timeline() timeline { return timeline{oneDay(v.day), v.books.Zone} }

func (v priceView) nothing() string {
	return fmt.Sprintf("The ledger holds no %s for %s.", strings.ToLower(v.heading()), dayWords(v.day))
}

func (v priceView) sheet(ctx context.Context) (*priceSheet, error) {
	key := keyOf(v.versionsOf(oneDay(v.day)), string(v.stage), v.of)
	return recall(ctx, v.visit, v.memory.prices, key, func(ctx context.Context) (*priceSheet, int, error) {
		sheet, err := v.readSheet(ctx)
		if err != nil {
			return nil, 0, err
		}
		return sheet, 1 + len(sheet.places)*len(sheet.hours), nil
	})
}

func (v priceView) chart(ctx context.Context, s *section) error {
	sheet, err := v.sheet(ctx)
	if err == nil {
		s.Chart = v.timeline().steps(strings.ToLower(v.heading()), v.unit(), sheet.series())
	}
	return err
}

func (v priceView) byHour(ctx context.Context, s *section) error {
	sheet, err := v.sheet(ctx)
	if err != nil {
		return err
	}
	s.Grid = newGrid(fmt.Sprintf("In %s, to %d places: the mean over each hour, named by its start. Darker is higher in rank, and orange is below zero.", v.unit(), meanPlaces),
		sheet.rows(), sheet.columns()...)
	s.Grid.Heat, s.Grid.shade, s.Grid.Empty, s.Grid.rows = true, sheet.shade, v.nothing(), 50
	product, _ := v.source()
	s.Grid.link = func(r row, column string) string {
		hour := slices.IndexFunc(r.columns, func(c reports.Column) bool { return c.Name == column }) - 1
		if hour >= 0 && sheet.hourly {
			return v.toExplain(explain.Price(market.Interval{Stage: v.stage, Start: sheet.hours[hour]}, r.get("location"), product))
		}
		return v.here("location", r.get("location"), "table", "", "page", "")
	}
	s.More = []link{{"Every price, in full", v.toReport("prices", "period", string(v.day), "stage", string(v.stage))}, {"The price of a path", v.toReport("paths", "period", string(v.day))}}
	return nil
}

// byInterval lists one stage's prices at a place, and draws those of every stage.
func (v priceView) byInterval(ctx context.Context, s *section) error {
	query := reports.Query{Filter: ledger.Filter{Period: oneDay(v.day)}, Location: v.query.Get("location")}
	all, err := v.reported(ctx, v.memory.heavyTables, "prices", query)
	if err != nil {
		return err
	}
	ends, err := v.ends(ctx)
	product, column := v.source()
	all = all.where(func(r row) bool { return r.get("product") == string(product) })
	var drawn []series
	for _, stage := range stages {
		line := series{name: stageWords[stage]}
		for _, r := range all.rows {
			if r.get("stage") == string(stage) && r.get("security") == "" && r.get(column) != "" {
				line.points = append(line.points, point{r.time("start"), ends[startOf(r)], r.amount(column)})
			}
		}
		if len(line.points) > 0 {
			drawn = append(drawn, line)
		}
	}
	s.Chart = v.timeline().steps("the price in each stage", v.unit(), drawn)
	s.Grid = all.where(func(r row) bool { return r.get("stage") == string(v.stage) }).grid()
	s.Grid.hide, s.Grid.Empty, s.Grid.link = []string{"stage", "location", "kind", "product"}, v.nothing(), v.linksOf("prices")
	return err
}

// shade goes by how many of the sheet's distinct prices are lower, so that a spike does not wash out the rest.
func (s *priceSheet) shade(cell string) string {
	const shades = 7
	price, _ := decimal.NewFromString(cell)
	if price.IsNegative() {
		return "below"
	}
	lower, _ := slices.BinarySearchFunc(s.ranked, price, decimal.Decimal.Cmp)
	return "h" + strconv.Itoa(lower*shades/len(s.ranked))
}
