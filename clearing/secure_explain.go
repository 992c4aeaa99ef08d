package clearing

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
)

// explain finds the least total MW by which the contingencies must go unsurvived.
// If even that leaves no solution, the fault lies before any of them.
func (s *security) explain(ctx context.Context) error {
	w, relaxed := &watch{security: s, ease: map[*state]int{}}, simplex.Problem{Rows: s.Rows, Sums: s.Sums}
	for _, c := range s.Columns {
		c.Cost = 0
		relaxed.Columns = append(relaxed.Columns, c)
	}
	for _, st := range s.states {
		j := len(relaxed.Columns)
		w.ease[st], relaxed.Columns = j, append(relaxed.Columns, simplex.Column{Key: ^simplex.Key(j), Cost: 1, Upper: math.Inf(1)})
	}
	clear(s.net.stated)
	s.cuts, relaxed.Lazy = nil, w.lazy(ctx)
	solution, err := new(simplex.Solver).Solve(ctx, &relaxed)
	if err = cmp.Or(w.err, err); errors.Is(err, simplex.ErrInfeasible) {
		clear(s.net.stated)
		return diagnose(ctx, s.interval, s.model, s.net)
	} else if err != nil {
		return fmt.Errorf("%s is infeasible, and the search for the cause failed: %w", s.interval, err)
	}

	d, causes := &diagnosis{model: s.model, net: s.net}, map[*state][]string{}
	for i, row := range solution.Rows {
		if kind, k := parseKey(row.Key); kind == cutRow && solution.Y[i] > noticeable {
			causes[s.cuts[k].state] = append(causes[s.cuts[k].state], s.causes(d, s.cuts[k])...)
		}
	}
	for _, st := range s.states {
		if list := slices.Compact(slices.Sorted(slices.Values(causes[st]))); len(list) > 0 {
			text := fmt.Sprintf("surviving the contingency %s (%s)", st.name, strings.Join(list[:min(len(list), listedNames)], "; "))
			d.blameAlone(text, math.NaN(), solution.X[w.ease[st]])
		}
	}
	return d.report(s.interval)
}

// causes says in words what a cut stands for.
func (s *security) causes(d *diagnosis, c cut) (causes []string) {
	for _, toll := range c.Tolls {
		causes = append(causes, d.describeLimit(flowLimit(toll.Index)))
	}
	if causes != nil {
		return causes
	}
	bus, where := "", ""
	if s.hasNetwork() {
		bus = " at bus " + s.buses.list[c.Bus]
	}
	if !s.market.Zonal && len(c.network.Islands) > 1 || s.market.Zonal && s.hasNetwork() {
		where = " on the island that holds bus " + s.buses.list[c.Bus]
	}
	switch up, down := c.Up[c.Bus] > 0, c.Down[c.Bus] > 0; {
	case up && down:
		return []string{"generation and reserves" + bus + " to cover the shares lost and the units' floors there"}
	case down:
		return []string{"load to take the units' floors" + where}
	}
	return []string{"generation and reserves for the secured load" + where}
}
