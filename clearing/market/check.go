package market

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gridledger/gridledger/internal/base/table"
)

// A checker checks rows against each other, once each cell has been read.
// A cell that could not be read is left zero, and is no ground for another fault.
type checker struct {
	*loader
	buses, branches, regions, resources names
	resourceNamed                       map[string]*Resource
	missed                              map[string]bool // the tables that were reported missing
	suggestions                         int
}

func (ld *loader) newChecker() *checker {
	c := &checker{
		loader:        ld,
		buses:         declared(ld, busLayout.name, "bus", ld.Buses, func(b Bus) string { return b.Name }),
		branches:      declared(ld, branchLayout.name, "branch", ld.Branches, func(b Branch) string { return b.Name }),
		regions:       declared(ld, regionLayout.name, "region", ld.Regions, func(r RegionBus) string { return r.Region }),
		resources:     declared(ld, resourceLayout.name, "resource", ld.Resources, func(r Resource) string { return r.Name }),
		resourceNamed: map[string]*Resource{},
		missed:        map[string]bool{},
	}
	c.regions.known[System] = true
	c.buses.open = c.buses.open || len(ld.Buses) == 0 // with no network, every bus is one node
	for i := range ld.Resources {
		c.resourceNamed[ld.Resources[i].Name] = &ld.Resources[i]
	}
	return c
}

// check checks a whole market.
func (ld *loader) check() {
	ld.Branches = mapped(ld.Branches, Branch.plain)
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
	if len(ld.faults()) == 0 { // these weigh whole tables, so every row must be sound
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

// sound reports whether the tables have no fault so far. An absent table has none.
func (ld *loader) sound(tableNames ...string) bool {
	return !slices.ContainsFunc(tableNames, func(name string) bool { return ld.inputs[name] != nil && ld.inputs[name].Err() != nil })
}

// names are what one table declares, and other tables may refer to.
type names struct {
	noun, table string
	known       map[string]bool
	open        bool // not all of them are known, so none can be called unknown
}

func declared[T any](ld *loader, tableName, noun string, rows []T, name func(T) string) names {
	n := names{noun: noun, table: tableName, known: map[string]bool{}}
	for _, row := range rows {
		n.known[name(row)] = true
	}
	in := ld.inputs[tableName]
	n.open = n.known[""] || in != nil && (in.partial || in.Partial())
	return n
}

// with returns the names that are in either set.
func (n names) with(other names) names {
	both := names{n.noun + " or " + other.noun, n.table, maps.Clone(n.known), n.open || other.open}
	maps.Copy(both.known, other.known)
	return both
}

// refer notes a fault unless a cell is blank or holds one of the names.
func (c *checker) refer(tableName string, row int, column, name string, n names) {
	if name == "" || n.open || n.known[name] {
		return
	}
	switch in := c.inputs[tableName]; {
	case in.Full():
		in.Fault(row, column, "") // only counted
	case c.missed[n.table] && len(n.known) == 0: // one fault is enough for a table that is missing
	case len(n.known) == 0:
		c.missed[n.table] = true
		c.fault(tableName, row, column, "unknown %s %s: the market has no %s table, or it is empty%s", n.noun, table.Quote(name), n.table, c.misnamed[n.table])
	default:
		c.fault(tableName, row, column, "unknown %s %s%s", n.noun, table.Quote(name), c.suggest(name, n.known))
	}
}

// suggest offers the nearest known name. Each search goes through them all, so only so many are made.
func (c *checker) suggest(name string, known map[string]bool) string {
	if c.suggestions++; c.suggestions > table.MaxFaults {
		return ""
	}
	return table.Suggest(name, maps.Keys(known))
}

// spellings finds names that differ only in case or spacing, which are likely to be meant as one.
type spellings struct {
	first map[string]string // by folded name
	seen  map[string]bool
}

// rival returns the other spelling of a name, the first time that the name is met.
func (s *spellings) rival(name string) (string, bool) {
	if s.seen == nil {
		s.first, s.seen = map[string]string{}, map[string]bool{}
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

// runs splits sorted rows into those that share a name.
func runs[T any](rows []T, name func(T) string) [][]T {
	var all [][]T
	for start, end := 0, 1; end <= len(rows); end++ {
		if end == len(rows) || name(rows[end]) != name(rows[start]) {
			all, start = append(all, rows[start:end]), end
		}
	}
	return all
}
