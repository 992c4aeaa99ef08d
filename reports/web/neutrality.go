package web

import (
	"context"
	"slices"
	"strconv"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/settlement"
)

const nothingPooled = "These are one participant's own books, in which nothing is pooled."

func reservePayments(iv settlement.Interval) decimal.Decimal  { return iv.ReservePayments }
func reserveImbalance(iv settlement.Interval) decimal.Decimal { return iv.ReserveImbalance }
func reserveCharges(iv settlement.Interval) decimal.Decimal {
	return iv.ReservePayments.Sub(iv.ReserveImbalance)
}

// overTime takes an amount from each interval, and leaves out the zeros.
func overTime(name string, intervals []settlement.Interval, amount func(settlement.Interval) decimal.Decimal) series {
	s := series{name: name}
	for _, iv := range intervals {
		if value := amount(iv); !value.IsZero() {
			s.points = append(s.points, point{start: iv.Start, value: value})
		}
	}
	return s
}

func sumOf(intervals []settlement.Interval, amount func(settlement.Interval) decimal.Decimal) (sum decimal.Decimal) {
	for _, iv := range intervals {
		sum = sum.Add(amount(iv))
	}
	return sum
}

// columns charts amounts over the period. There is no chart of nothing.
func (v *visit) columns(what string, all ...series) *chart {
	if !slices.ContainsFunc(all, func(s series) bool { return len(s.points) > 0 }) {
		return nil
	}
	return v.timeline().columns(what, v.books.Currency, all...)
}

func (v *visit) neutrality(ctx context.Context) (*page, error) {
	p := v.newPage("Reserve neutrality", "What suppliers were paid for reserves, against what load was charged. Any imbalance is shared by load.")
	if !v.pooled() {
		p.Lead = nothingPooled
		return p, nil
	}
	intervals, err := v.intervals(ctx, v.period)
	totalOf := func(label, detail string, charge settlement.Charge, amount func(settlement.Interval) decimal.Decimal) *figure {
		sum, lines := sumOf(intervals, amount), ""
		if v.isAuditor() && len(overTime("", intervals, amount).points) > 0 {
			lines = v.toReport("lines", "charge", string(charge))
		}
		return v.amountFigure(label, sum, detail, lines)
	}
	unequal := len(overTime("", intervals, reserveImbalance).points)
	p.Figures = []*figure{
		totalOf("Paid to suppliers", "", settlement.ReservePayment, reservePayments),
		totalOf("Charged", "", settlement.ReserveCharge, reserveCharges),
		totalOf("Imbalance", "In "+figures(strconv.Itoa(unequal))+" of "+prose.Count(len(intervals), "interval"), settlement.ReserveNeutrality, reserveImbalance),
	}
	p.add(v.reserveChart(intervals), v.imbalanceChart(intervals), &section{
		Name: "intervals", Heading: "By interval", fill: v.reserveIntervals,
		More: []link{{"By product and region", v.toReport("reserves")}, {"Each award's opportunity cost", v.toReport("opportunity")}},
	})
	if v.isAuditor() {
		notes := v.noteSection("neutrality", "What the audit makes of it")
		notes.quiet = false
		p.add(notes)
	}
	return p, err
}

func (v *visit) reserveChart(intervals []settlement.Interval) *section {
	return &section{Heading: "Reserve payments and charges", Chart: v.columns("reserve payments and charges",
		overTime("Payments", intervals, reservePayments), overTime("Charges", intervals, reserveCharges))}
}

func (v *visit) imbalanceChart(intervals []settlement.Interval) *section {
	return &section{Heading: "Reserve payments less charges", Chart: v.columns("the reserve imbalance", overTime("Imbalance", intervals, reserveImbalance))}
}

func (v *visit) reserveIntervals(ctx context.Context, s *section) error {
	all, err := v.reported(ctx, v.memory.tables, "neutrality", v.marketWide(""))
	if err != nil {
		return err
	}
	s.Grid = all.where(func(r row) bool { return !r.amount("payments").IsZero() || !r.amount("charges").IsZero() }).grid()
	s.Grid.Note += " Intervals with no reserves are left out."
	s.Grid.Empty, s.Grid.rows, s.Grid.link = "No reserves were settled for "+periodWords(v.period)+".", 25, v.toLines
	return nil
}
