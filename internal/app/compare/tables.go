package compare

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/reports"
	"github.com/gridledger/gridledger/settlement"
)

// Tables returns the whole comparison.
func (c *Comparison) Tables() (tables []*reports.Table) {
	for _, s := range append(c.designSheets(), c.totals(), c.intervals(), c.prices(), c.awards(), c.revenues(), c.charges()) {
		tables = append(tables, s.table(s.rows, s.places))
	}
	return tables
}

// Summary returns as much of it as suits a terminal.
func (c *Comparison) Summary() (sections []Section) {
	var sheets []*sheet
	switch {
	case !c.ofDesigns:
		sheets = []*sheet{c.totals(), c.prices(), c.awards(), c.revenues()}
	case c.Alone():
		sheets = append(c.designSheets(), c.meanPrices())
	default:
		sheets = append(c.designSheets(), c.meanPrices(), c.revenues())
	}
	for _, s := range sheets {
		if len(s.rows) > 0 {
			sections = append(sections, s.section())
		}
	}
	if !c.Alone() {
		sections[len(sections)-1].Note = fmt.Sprintf("Each _pct is the percentage difference from %s.", c.baseline())
	}
	return sections
}

func text(name string) reports.Column { return reports.Column{Name: name} }

func timed(columns ...reports.Column) []reports.Column {
	return append([]reports.Column{text("stage"), {Name: "start", Kind: reports.Time}}, columns...)
}

func at(iv market.Interval, name string, product market.Product) subject {
	return subject{string(iv.Stage), iv.Start.Format(time.RFC3339), name, string(product)}
}

func (s subject) secured(level decimal.NullDecimal) subject {
	if level.Valid {
		s[4] = level.Decimal.String()
	}
	return s
}

// results yields each interval's result under one variant after another.
func (c *Comparison) results() iter.Seq2[int, *market.Result] {
	return func(yield func(int, *market.Result) bool) {
		for k := range c.outcomes[0].market.Results {
			for variant, o := range c.outcomes {
				if !yield(variant, &o.market.Results[k]) {
					return
				}
			}
		}
	}
}

func hours(r *market.Result, rate decimal.Decimal) decimal.Decimal {
	return rate.Mul(decimal.NewFromInt(int64(r.Length))).DivRound(decimal.NewFromInt(int64(time.Hour)), 12)
}

func (c *Comparison) totals() *sheet {
	s := c.newSheet("totals", fmt.Sprintf("Cost in %s, and losses", c.market.Currency), text("stage"), text("measure"))
	for variant, r := range c.results() {
		s.add(subject{string(r.Stage), "cost"}, variant, hours(r, r.Summary.Cost))
		s.add(subject{string(r.Stage), "losses_mwh"}, variant, hours(r, r.Summary.LossesMW))
	}
	return s
}

func (c *Comparison) intervals() *sheet {
	s := c.newSheet("intervals", "Cost an hour, and losses", timed(text("measure"))...)
	for variant, r := range c.results() {
		s.add(at(r.Interval, "cost", ""), variant, r.Summary.Cost)
		s.add(at(r.Interval, "losses_mw", ""), variant, r.Summary.LossesMW)
	}
	return s
}

func (c *Comparison) prices() *sheet {
	s := c.newSheet("prices", fmt.Sprintf("Prices in %s", c.market.Currency), timed(text("location"), text("product"), text("security"))...)
	for variant, r := range c.results() {
		for _, p := range r.Prices {
			s.add(at(r.Interval, p.Location, p.Product).secured(p.Security), variant, p.Price)
		}
	}
	return s
}

func (c *Comparison) awards() *sheet {
	s := c.newSheet("awards", "Awards in MW", timed(text("resource"), text("product"), text("security"))...)
	for variant, r := range c.results() {
		for _, a := range r.Awards {
			s.add(at(r.Interval, a.Resource, a.Product).secured(a.Security), variant, a.MW)
		}
	}
	return s
}

func (c *Comparison) revenues() *sheet {
	title := fmt.Sprintf("Revenue in %s, net of all charges", c.market.Currency)
	return c.addLines(c.newSheet("revenues", title, text("participant")), func(l *settlement.Line) subject { return subject{l.Participant} })
}

func (c *Comparison) charges() *sheet {
	s := c.newSheet("charges", "Revenue by charge", text("participant"), text("charge"))
	return c.addLines(s, func(l *settlement.Line) subject { return subject{l.Participant, string(l.Charge)} })
}

// addLines adds up what participants are paid, less what they pay.
func (c *Comparison) addLines(s *sheet, subjectOf func(*settlement.Line) subject) *sheet {
	s.kind, s.places = reports.Money, c.market.Currency.Digits()
	add := func(variant int, lines []settlement.Line) {
		for i := range lines {
			if l := &lines[i]; l.Participant != "" {
				s.add(subjectOf(l), variant, l.Amount.Neg())
			}
		}
	}
	for variant, o := range c.outcomes {
		for _, day := range o.settled {
			add(variant, day.Lines)
			for i := range day.Intervals {
				add(variant, day.Intervals[i].Lines)
			}
		}
	}
	slices.SortFunc(s.rows, func(a, b *row) int {
		return cmp.Or(cmp.Compare(a.subject[0], b.subject[0]), cmp.Compare(a.subject[1], b.subject[1]))
	})
	return s
}

// meanPrices returns each bus's energy price over the first stage, weighted by time; or between designs, each reserve's price.
func (c *Comparison) meanPrices() *sheet {
	results := c.outcomes[0].market.Results
	s, span := c.newSheet("", fmt.Sprintf("Mean %s energy price", results[0].Stage), text("bus")), decimal.Zero
	if c.ofDesigns {
		s.title, s.subject[0] = fmt.Sprintf("Mean %s system reserve price", results[0].Stage), text("reserve")
	}
	for variant, r := range c.results() {
		if r.Stage != results[0].Stage {
			continue
		}
		share := hours(r, decimal.New(1, 0))
		if variant == 0 {
			span = span.Add(share)
		}
		for _, p := range r.Prices {
			if c.ofDesigns && p.Product != market.Energy && p.Location == market.System {
				s.add(subject{string(p.Product)}, variant, p.Price.Mul(share))
			} else if !c.ofDesigns && p.Product == market.Energy && !p.Security.Valid {
				s.add(subject{p.Location}, variant, p.Price.Mul(share))
			}
		}
	}
	for _, r := range s.rows {
		for i, sum := range r.values {
			r.values[i] = sum.DivRound(span, s.places)
		}
	}
	return s
}
