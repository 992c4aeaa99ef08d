package web

import (
	"context"
	"fmt"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/settlement"
)

const nothingPooled = "These are one participant's own books, in which nothing is pooled."

// neutralityPage compares what was paid for reserves with what was charged for them.
func (req *pageRequest) neutralityPage(ctx context.Context) (*page, error) {
	p := req.newPage("Reserve neutrality",
		"What suppliers were paid for reserves, against what load was charged. Any imbalance is shared by load.")
	if !req.pooled() {
		p.Lead = nothingPooled
		return p, nil
	}
	intervals, err := req.intervals(ctx, req.period)
	if err != nil {
		return nil, err
	}
	totalFigure := func(label, detail string, charge settlement.Charge, amount intervalAmount) *figure {
		var lines string
		if req.isAuditor() && countNonZero(intervals, amount) > 0 {
			lines = req.toReport("lines", "charge", string(charge))
		}
		return req.amountFigure(label, sumOf(intervals, amount), detail, lines)
	}
	howOften := fmt.Sprintf("In %s of %s",
		formatCount(countNonZero(intervals, reserveImbalance)), prose.Count(len(intervals), "interval"))
	p.Figures = []*figure{
		totalFigure("Paid to suppliers", "", settlement.ReservePayment, reservePayments),
		totalFigure("Charged", "", settlement.ReserveCharge, reserveCharges),
		totalFigure("Imbalance", howOften, settlement.ReserveNeutrality, reserveImbalance),
	}
	p.add(req.reserveChart(intervals), req.imbalanceChart(intervals), &section{
		Name:    "intervals",
		Heading: "By interval",
		fill:    req.fillReserveIntervals,
		More: []link{
			{"By product and region", req.toReport("reserves")},
			{"Each award's opportunity cost", req.toReport("opportunity")},
		},
	})
	if req.isAuditor() {
		notes := req.noteSection("neutrality", "What the audit makes of it")
		notes.hideWhilePending = false
		p.add(notes)
	}
	return p, nil
}

func (req *pageRequest) reserveChart(intervals []settlement.Interval) *section {
	return &section{
		Heading: "Reserve payments and charges",
		Chart: req.columnChart("reserve payments and charges",
			nonZeroSeries("Payments", intervals, reservePayments),
			nonZeroSeries("Charges", intervals, reserveCharges),
		),
	}
}

func (req *pageRequest) imbalanceChart(intervals []settlement.Interval) *section {
	return &section{
		Heading: "Reserve payments less charges",
		Chart:   req.columnChart("the reserve imbalance", nonZeroSeries("Imbalance", intervals, reserveImbalance)),
	}
}

func (req *pageRequest) fillReserveIntervals(ctx context.Context, s *section) error {
	all, err := req.cachedReport(ctx, req.caches.tables, "neutrality", req.marketQuery(""))
	if err != nil {
		return err
	}
	hasReserves := func(r row) bool { return !r.decimal("payments").IsZero() || !r.decimal("charges").IsZero() }
	s.Grid = all.where(hasReserves).grid()
	s.Grid.Note += " Intervals with no reserves are left out."
	s.Grid.Empty = "No reserves were settled for " + formatPeriod(req.period) + "."
	s.Grid.pageSize = 25
	s.Grid.link = req.toLines
	return nil
}
