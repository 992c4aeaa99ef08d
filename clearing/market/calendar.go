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
	bids         datedTable[Bid]
	requirements datedTable[Requirement]
	availability datedTable[Availability]
	ratings      datedTable[Rating]
}

// Calendar indexes m's dated rows, which must not change while it is in use.
func (m *Market) Calendar() *Calendar {
	return &Calendar{
		bids:         newDatedTable(bidLayout, 2, m.Bids),
		requirements: newDatedTable(requirementLayout, 2, m.Requirements),
		availability: newDatedTable(availabilityLayout, 1, m.Availability),
		ratings:      newDatedTable(ratingLayout, 1, m.Ratings),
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

// until returns the end of w's span: w holds in the intervals that start from w.Start up to, but not at, that instant.
func (w When) until() time.Time { return w.Start.Add(max(w.Length, time.Second)) }

// specificity ranks rows that hold in the same interval: 3 with a stage and a date, 2 with only a date,
// 1 with only a stage, and 0 with neither.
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

// A whenGroup is the rows of a table that have the same When.
type whenGroup struct {
	When
	positions []int // the rows' indexes in the table
}

// A whenIndex finds a table's rows by when they hold.
type whenIndex struct {
	undated []*whenGroup
	dated   spanIndex[*whenGroup]
}

func indexByWhen[T datedRow](rows []T) whenIndex {
	var c whenIndex
	var spans []span[*whenGroup]
	known := map[intervalKey]*whenGroup{}
	for i := range rows {
		w := rows[i].when()
		key := Interval(w).key()
		if known[key] == nil {
			known[key] = &whenGroup{When: w}
			if w.Start.IsZero() {
				c.undated = append(c.undated, known[key])
			} else {
				spans = append(spans, span[*whenGroup]{w.Start.Unix(), w.until().Unix(), known[key]})
			}
		}
		known[key].positions = append(known[key].positions, i)
	}
	c.dated = indexSpans(spans)
	return c
}

// holding returns the groups that hold in an interval, even those that a more specific group overrides.
func (c whenIndex) holding(iv Interval) []*whenGroup {
	groups := append(c.dated.at(iv.Start), c.undated...)
	isOfOtherStage := func(g *whenGroup) bool { return g.Stage != "" && g.Stage != iv.Stage }
	return slices.DeleteFunc(groups, isOfOtherStage)
}

// A datedTable is a table of dated rows, indexed to find those in force in an interval.
type datedTable[T datedRow] struct {
	whenIndex
	rows    []T
	order   []int // each row's rank when the rows are sorted by value, whatever their When
	subject []int // a number for what each row is about; rows with the same one can override each other
}

// newDatedTable indexes rows. The first subjectColumns columns after the When say what a row is about,
// such as a resource and a product.
func newDatedTable[T datedRow](l layout[T], subjectColumns int, rows []T) datedTable[T] {
	s := datedTable[T]{indexByWhen(rows), rows, make([]int, len(rows)), make([]int, len(rows))}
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
		s.order[i] = place
		s.subject[i] = subject
	}
	return s
}

// at returns the rows in force in an interval: for each subject, the most specific of those that hold.
func (s datedTable[T]) at(iv Interval) []T {
	holding := s.holding(iv)
	slices.SortFunc(holding, func(a, b *whenGroup) int { return b.specificity() - a.specificity() })

	best := map[int]int{} // the greatest specificity, by subject
	var positions []int
	for _, group := range holding {
		for _, i := range group.positions {
			if best[s.subject[i]] <= group.specificity() {
				best[s.subject[i]] = group.specificity()
				positions = append(positions, i)
			}
		}
	}

	slices.SortFunc(positions, func(i, j int) int { return s.order[i] - s.order[j] })
	return mapped(positions, func(i int) T { return s.rows[i] })
}
