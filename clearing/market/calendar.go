package market

import (
	"cmp"
	"slices"
	"time"
)

// Conditions are the dated rows in force in one interval. Each slice is sorted by
// value, whatever its rows' When: by name and product, then with the unpriced
// block first, then by price and MW.
type Conditions struct {
	Bids         []Bid
	Requirements []Requirement
	Availability []Availability
	Ratings      []Rating
}

// A Calendar finds the Conditions of any interval. It is safe for concurrent use.
type Calendar struct {
	bids         schedule[Bid]
	requirements schedule[Requirement]
	availability schedule[Availability]
	ratings      schedule[Rating]
}

// Calendar indexes m's dated rows, which must not change while it is in use.
func (m *Market) Calendar() *Calendar {
	return &Calendar{
		bids:         newSchedule(bidLayout, 2, m.Bids),
		requirements: newSchedule(requirementLayout, 2, m.Requirements),
		availability: newSchedule(availabilityLayout, 1, m.Availability),
		ratings:      newSchedule(ratingLayout, 1, m.Ratings),
	}
}

// At returns the rows in force in an interval. For one resource, region or branch and
// one product, only the most specific count: stage and date, then date, then stage, then neither.
func (c *Calendar) At(iv Interval) Conditions {
	return Conditions{c.bids.at(iv), c.requirements.at(iv), c.availability.at(iv), c.ratings.at(iv)}
}

// A datedRow is a row that embeds a When.
type datedRow interface{ when() When }

func (w When) when() When { return w }

// until returns the first instant at which an interval that starts is no longer in w's span.
func (w When) until() time.Time { return w.Start.Add(max(w.Length, time.Second)) }

func (w When) specificity() int {
	rank := 0
	if !w.Start.IsZero() {
		rank += 2
	}
	if w.Stage != "" {
		rank++
	}
	return rank
}

// A cohort is the positions of the rows that have the same When.
type cohort struct {
	When
	positions []int
}

// cohorts indexes a table's rows by when they hold.
type cohorts struct {
	undated []*cohort
	dated   spanIndex[*cohort]
}

func newCohorts[T datedRow](rows []T) cohorts {
	var c cohorts
	var spans []span[*cohort]
	known := map[intervalKey]*cohort{}
	for i := range rows {
		w := rows[i].when()
		key := Interval(w).key()
		if known[key] == nil {
			known[key] = &cohort{When: w}
			if w.Start.IsZero() {
				c.undated = append(c.undated, known[key])
			} else {
				spans = append(spans, span[*cohort]{w.Start.Unix(), w.until().Unix(), known[key]})
			}
		}
		known[key].positions = append(known[key].positions, i)
	}
	c.dated = indexSpans(spans)
	return c
}

// holding returns the cohorts that hold in an interval, overridden or not.
func (c cohorts) holding(iv Interval) []*cohort {
	return slices.DeleteFunc(append(c.dated.at(iv.Start), c.undated...), func(c *cohort) bool { return c.Stage != "" && c.Stage != iv.Stage })
}

// A schedule is one dated table, ready to say which rows are in force.
type schedule[T datedRow] struct {
	cohorts
	rows    []T
	order   []int // each row's place when sorted by value
	subject []int // the same for rows that can override each other
}

// newSchedule takes the first subjectColumns after the When to say what a row is about.
func newSchedule[T datedRow](l layout[T], subjectColumns int, rows []T) schedule[T] {
	s := schedule[T]{newCohorts(rows), rows, make([]int, len(rows)), make([]int, len(rows))}
	columns := l.columns[whenColumns:]
	sorted := make([]int, len(rows))
	for i := range sorted {
		sorted[i] = i
	}
	slices.SortFunc(sorted, func(i, j int) int { return cmp.Or(compareBy(columns, &rows[i], &rows[j]), i-j) })
	subject := 0
	for place, i := range sorted {
		if place > 0 && compareBy(columns[:subjectColumns], &rows[sorted[place-1]], &rows[i]) != 0 {
			subject++
		}
		s.order[i], s.subject[i] = place, subject
	}
	return s
}

func (s schedule[T]) at(iv Interval) []T {
	holding := s.holding(iv)
	slices.SortFunc(holding, func(a, b *cohort) int { return b.specificity() - a.specificity() })
	best := map[int]int{} // the greatest specificity, by subject
	var positions []int
	for _, c := range holding {
		for _, i := range c.positions {
			if best[s.subject[i]] <= c.specificity() {
				best[s.subject[i]] = c.specificity()
				positions = append(positions, i)
			}
		}
	}
	slices.SortFunc(positions, func(i, j int) int { return s.order[i] - s.order[j] })
	return mapped(positions, func(i int) T { return s.rows[i] })
}
