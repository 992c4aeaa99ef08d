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
	sheets := append(c.designSheets(), c.totals(), c.intervals(), c.prices(), c.awards(), c.revenues(), c.charges())
	for _, s := range sheets {
		tables = append(tables, s.table(s.rows, s.places))
	}
	return tables
}

// Summary returns as much of it as suits a terminal.
func (c *Comparison) Summary() (sections []Section) {
	var sheets []*sheet
	switch {
	case !c.comparesDesigns:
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

func textColumn(name string) reports.Column { return reports.Column{Name: name} }

func afterStageAndStart(columns ...reports.Column) []reports.Column {
	return append([]reports.Column{textColumn("stage"), {Name: "start", Kind: reports.Time}}, columns...)
}

func subjectAt(iv market.Interval, name string, product market.Product) subject {
	return subject{string(iv.Stage), iv.Start.Format(time.RFC3339), name, string(product)}
}

func (s subject) withSecurity(level decimal.NullDecimal) subject {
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

// overInterval multiplies an hourly rate by the length of a result's interval.
func overInterval(r *market.Result, rate decimal.Decimal) decimal.Decimal {
	return rate.Mul(decimal.NewFromInt(int64(r.Length))).DivRound(decimal.NewFromInt(int64(time.Hour)), 12)
}

func (c *Comparison) totals() *sheet {
	s := c.newSheet(
		"totals",
		fmt.Sprintf("Cost in %s, and losses", c.market.Currency),
		textColumn("stage"),
		textColumn("measure"),
	)
	for variant, r := range c.results() {
		s.add(subject{string(r.Stage), "cost"}, variant, overInterval(r, r.Summary.Cost))
		s.add(subject{string(r.Stage), "losses_mwh"}, variant, overInterval(r, r.Summary.LossesMW))
	}
	return s
}

func (c *Comparison) intervals() *sheet {
	s := c.newSheet("intervals", "Cost an hour, and losses", afterStageAndStart(textColumn("measure"))...)
	for variant, r := range c.results() {
		s.add(subjectAt(r.Interval, "cost", ""), variant, r.Summary.Cost)
		s.add(subjectAt(r.Interval, "losses_mw", ""), variant, r.Summary.LossesMW)
	}
	return s
}

func (c *Comparison) prices() *sheet {
	columns := afterStageAndStart(textColumn("location"), textColumn("product"), textColumn("security"))
	s := c.newSheet("prices", fmt.Sprintf("Prices in %s", c.market.Currency), columns...)
	for variant, r := range c.results() {
		for _, p := range r.Prices {
			s.add(subjectAt(r.Interval, p.Location, p.Product).withSecurity(p.Security), variant, p.Price)
		}
	}
	return s
}

func (c *Comparison) awards() *sheet {
	s := c.newSheet(
		"awards",
		"Awards in MW",
		afterStageAndStart(textColumn("resource"), textColumn("product"), textColumn("security"))...)
	for variant, r := range c.results() {
		for _, a := range r.Awards {
			s.add(subjectAt(r.Interval, a.Resource, a.Product).withSecurity(a.Security), variant, a.MW)
		}
	}
	return s
}

func (c *Comparison) revenues() *sheet {
	title := fmt.Sprintf("Revenue in %s, net of all charges", c.market.Currency)
	s := c.newSheet("revenues", title, textColumn("participant"))
	return c.addLines(s, func(l *settlement.Line) subject { return subject{l.Participant} })
}

func (c *Comparison) charges() *sheet {
	s := c.newSheet("charges", "Revenue by charge", textColumn("participant"), textColumn("charge"))
	return c.addLines(s, func(l *settlement.Line) subject { return subject{l.Participant, string(l.Charge)} })
}

// addLines adds up what participants are paid, less what they pay.
func (c *Comparison) addLines(s *sheet, subjectOf func(*settlement.Line) subject) *sheet {
	s.kind = reports.Money
	s.places = c.market.Currency.Digits()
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

// meanPrices returns time-weighted means over the first stage: of each bus's LMP when models are compared,
// and of each reserve's system price when designs are.
func (c *Comparison) meanPrices() *sheet {
	results := c.outcomes[0].market.Results
	s := c.newSheet("", fmt.Sprintf("Mean %s energy price", results[0].Stage), textColumn("bus"))
	span := decimal.Zero
	if c.comparesDesigns {
		s.title = fmt.Sprintf("Mean %s system reserve price", results[0].Stage)
		s.subject[0] = textColumn("reserve")
	}
	for variant, r := range c.results() {
		if r.Stage != results[0].Stage {
			continue
		}
		share := overInterval(r, decimal.New(1, 0))
		if variant == 0 {
			span = span.Add(share)
		}
		for _, p := range r.Prices {
			if c.comparesDesigns && p.Product != market.Energy && p.Location == market.System {
				s.add(subject{string(p.Product)}, variant, p.Price.Mul(share))
			} else if !c.comparesDesigns && p.Product == market.Energy && !p.Security.Valid {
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
