package web

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/table"
)

// constraintPage shows one constraint's shadow price and rent in each interval in which it was binding.
func (req *pageRequest) constraintPage(ctx context.Context) (*page, error) {
	name := req.query.Get("name")
	if name == "" {
		return nil, badRequest("Give the parameter name, or choose a constraint on the page of congestion.")
	}
	stage, stageFilter, err := req.chosenStage(ctx, req.period)
	if err != nil {
		return nil, err
	}
	fill := func(ctx context.Context, s *section) error {
		all, err := req.cachedReport(ctx, req.caches.tables, "constraints", req.marketQuery(stage))
		if err != nil {
			return err
		}
		binding := all.where(func(r row) bool { return r.get("constraint") == name })
		unit := string(req.books.Currency) + " an hour, per MW or other unit of the limit"
		s.Chart = req.timeline().stepChart("the shadow price", unit, shadowPriceSeries(binding))
		s.Grid = binding.grid()
		s.Grid.hide = []string{"stage", "constraint"}
		s.Grid.barColumn = "rent"
		s.Grid.link = req.linksOf("constraints")
		s.Grid.Empty = fmt.Sprintf("No limit %s was binding in this stage for %s.",
			table.Quote(name), formatPeriod(req.period))
		return nil
	}
	p := req.newPage("The constraint "+name, "Each rent leads to the offers that set its shadow price.")
	p.Filters = append(p.Filters, stageFilter, field{Name: "name", Value: name, Hidden: true})
	p.add(&section{Name: "constraints", Heading: stageLabels[stage] + " shadow prices", fill: fill})
	return p, nil
}

// shadowPriceSeries returns a series for each direction and contingency of a constraint.
// If the chart has too few colours for them all, it keeps those that were binding most often.
func shadowPriceSeries(binding loadedTable) []series {
	var all []series
	for _, r := range binding.rows {
		name := capitalized(r.get("direction"))
		if contingency := r.get("contingency"); contingency != "" {
			name += ", after " + contingency
		}
		i := slices.IndexFunc(all, func(s series) bool { return s.name == name })
		if i < 0 {
			i = len(all)
			all = append(all, series{name: name})
		}
		seconds := r.decimal("hours").Mul(decimal.NewFromInt(3600)).Round(0).IntPart()
		start := r.time("start")
		end := start.Add(time.Duration(seconds) * time.Second)
		all[i].points = append(all[i].points, point{start, end, r.decimal("shadow_price")})
	}
	slices.SortStableFunc(all, func(a, b series) int { return cmp.Compare(len(b.points), len(a.points)) })
	return all[:min(len(all), maxSeries)]
}
