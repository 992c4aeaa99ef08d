package market

import (
	"fmt"
	"maps"
	"strings"

	"github.com/gridledger/gridledger/internal/base/table"
)

// A checker checks rows against each other, once each cell has been read.
// A cell that could not be read is left zero, and the checks take care not to report a second fault because of it.
type checker struct {
	*loader
	buses, branches, regions, resources nameSet
	resourceNamed                       map[string]*Resource
	reportedMissing                     map[string]bool // the tables that were reported missing
	suggestions                         int             // how many times suggest has been called
}

func (ld *loader) newChecker() *checker {
	regionOf := func(r RegionBus) string { return r.Region }
	resourceName := func(r Resource) string { return r.Name }
	c := &checker{
		loader:          ld,
		buses:           namesIn(ld, busLayout.name, "bus", ld.Buses, func(b Bus) string { return b.Name }),
		branches:        namesIn(ld, branchLayout.name, "branch", ld.Branches, func(b Branch) string { return b.Name }),
		regions:         namesIn(ld, regionLayout.name, "region", ld.Regions, regionOf),
		resources:       namesIn(ld, resourceLayout.name, "resource", ld.Resources, resourceName),
		resourceNamed:   map[string]*Resource{},
		reportedMissing: map[string]bool{},
	}
	c.regions.known[System] = true
	c.buses.incomplete = c.buses.incomplete || len(ld.Buses) == 0 // with no network, any name will do for a bus
	for i := range ld.Resources {
		c.resourceNamed[ld.Resources[i].Name] = &ld.Resources[i]
	}
	return c
}

// check checks a whole market.
func (ld *loader) check() {
	ld.Branches = mapped(ld.Branches, Branch.normalised)
	c := ld.newChecker()

	c.checkBuses()
	c.checkBranches()
	c.checkRatings()
	c.checkRegions()
	c.checkHubs()
	c.checkConstraints()
	c.checkContingencies()

	c.checkResources()
	c.checkTies()
	c.checkAvailability()
	c.checkBids()
	c.checkCosts()
	c.checkRequirements()
	c.checkFTRs()
	c.checkAdjustments()
	c.checkParticipants()

	c.checkMeters()
	c.checkIntervals(ld.toClear)
	c.checkDates()
	c.checkResults()

	// These look at whole tables, so they would be misled by a faulty row.
	if len(ld.faults()) == 0 {
		c.checkSeries()
		c.checkMissingTime()
		c.checkPlausible()
	}
}

func (ld *loader) fault(tableName string, row int, column, format string, args ...any) {
	ld.inputs[tableName].Fault(row, column, fmt.Sprintf(format, args...))
}

func (ld *loader) warn(tableName string, row int, column, format string, args ...any) {
	ld.inputs[tableName].Warn(row, column, fmt.Sprintf(format, args...))
}

// faulty reports whether a row already has a fault, so that its values cannot be relied on.
func (ld *loader) faulty(tableName string, row int) bool { return ld.inputs[tableName].Faulty(row) }

// faultFree reports whether the tables have no fault so far. An absent table has none.
func (ld *loader) faultFree(tableNames ...string) bool {
	for _, name := range tableNames {
		if in := ld.inputs[name]; in != nil && in.Err() != nil {
			return false
		}
	}
	return true
}

// A nameSet is the names that one table declares, to which other tables may refer.
type nameSet struct {
	noun       string // what they are names of, for messages
	table      string
	known      map[string]bool
	incomplete bool // some could not be read, so no name can be called unknown
}

// namesIn returns the names that a table's rows declare.
func namesIn[T any](ld *loader, tableName, noun string, rows []T, name func(T) string) nameSet {
	n := nameSet{noun: noun, table: tableName, known: map[string]bool{}}
	for _, row := range rows {
		n.known[name(row)] = true
	}
	in := ld.inputs[tableName]
	n.incomplete = n.known[""] || in != nil && (in.partial || in.Partial())
	return n
}

// with returns the names that are in either set.
func (n nameSet) with(other nameSet) nameSet {
	both := nameSet{n.noun + " or " + other.noun, n.table, maps.Clone(n.known), n.incomplete || other.incomplete}
	maps.Copy(both.known, other.known)
	return both
}

// checkName records a fault unless the name in a cell is blank or is in the set.
func (c *checker) checkName(tableName string, row int, column, name string, n nameSet) {
	if name == "" || n.incomplete || n.known[name] {
		return
	}
	in := c.inputs[tableName]
	switch {
	case in.Full():
		in.Fault(row, column, "") // the log only counts it, so it needs no wording
	case c.reportedMissing[n.table] && len(n.known) == 0: // one fault is enough for a table that is missing
	case len(n.known) == 0:
		c.reportedMissing[n.table] = true
		c.fault(tableName, row, column, "unknown %s %s: the market has no %s table, or it is empty%s",
			n.noun, table.Quote(name), n.table, c.misnamed[n.table])
	default:
		c.fault(tableName, row, column, "unknown %s %s%s", n.noun, table.Quote(name), c.suggest(name, n.known))
	}
}

// suggest returns the end of a message that offers the nearest known name.
// Each search goes through all the names, so it stops searching after table.MaxFaults calls.
func (c *checker) suggest(name string, known map[string]bool) string {
	c.suggestions++
	if c.suggestions > table.MaxFaults {
		return ""
	}
	return table.Suggest(name, maps.Keys(known))
}

// spellings finds names that differ only in case or spacing, which are likely to be meant as one.
type spellings struct {
	first map[string]string // by folded name
	seen  map[string]bool
}

// otherSpelling returns an earlier name that differs from this one only in case or spacing.
// It does so only the first time that it is given the name.
func (s *spellings) otherSpelling(name string) (string, bool) {
	if s.seen == nil {
		s.first = map[string]string{}
		s.seen = map[string]bool{}
	}
	if s.seen[name] {
		return "", false
	}
	s.seen[name] = true
	folded := strings.ToLower(strings.Join(strings.Fields(name), ""))
	other, found := s.first[folded]
	if !found {
		s.first[folded] = name
	}
	return other, found
}

// groupAdjacent splits rows into runs that have the same name. The rows must be sorted by it.
func groupAdjacent[T any](rows []T, name func(T) string) [][]T {
	var groups [][]T
	start := 0
	for end := 1; end <= len(rows); end++ {
		if end == len(rows) || name(rows[end]) != name(rows[start]) {
			groups = append(groups, rows[start:end])
			start = end
		}
	}
	return groups
}
