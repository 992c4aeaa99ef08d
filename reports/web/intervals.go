package web

import (
	"slices"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

// An intervalAmount picks one amount from the totals of a settled interval.
type intervalAmount func(settlement.Interval) decimal.Decimal

func congestionRevenue(iv settlement.Interval) decimal.Decimal { return iv.CongestionRevenue }
func ftrTarget(iv settlement.Interval) decimal.Decimal         { return iv.FTRTarget }
func ftrPaid(iv settlement.Interval) decimal.Decimal           { return iv.FTRPaid }
func reservePayments(iv settlement.Interval) decimal.Decimal   { return iv.ReservePayments }
func reserveImbalance(iv settlement.Interval) decimal.Decimal  { return iv.ReserveImbalance }

func reserveCharges(iv settlement.Interval) decimal.Decimal {
	return iv.ReservePayments.Sub(iv.ReserveImbalance)
}

func dayAheadRevenue(iv settlement.Interval) decimal.Decimal {
	if iv.Stage != market.DayAhead {
		return decimal.Zero
	}
	return iv.CongestionRevenue
}

func sumOf(intervals []settlement.Interval, amount intervalAmount) decimal.Decimal {
	var sum decimal.Decimal
	for _, iv := range intervals {
		sum = sum.Add(amount(iv))
	}
	return sum
}

func countNonZero(intervals []settlement.Interval, amount intervalAmount) int {
	return len(nonZeroSeries("", intervals, amount).points)
}

// nonZeroSeries returns a point for each interval whose amount is not zero.
func nonZeroSeries(name string, intervals []settlement.Interval, amount intervalAmount) series {
	s := series{name: name}
	for _, iv := range intervals {
		if value := amount(iv); !value.IsZero() {
			s.points = append(s.points, point{start: iv.Start, value: value})
		}
	}
	return s
}

// columnChart draws amounts over the request's period. It returns nil if no series has a point.
func (req *pageRequest) columnChart(subject string, all ...series) *chart {
	if !slices.ContainsFunc(all, func(s series) bool { return len(s.points) > 0 }) {
		return nil
	}
	return req.timeline().columnChart(subject, req.books.Currency, all...)
}
