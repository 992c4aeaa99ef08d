// Package market defines a market and its cleared results, and reads and writes them as tables.
//
// Start with [Market], and [Read], which reads one from a folder, a workbook or a MATPOWER case and reports all of its
// faults at once. [Market.Calendar] gives the bids and limits in force in an interval, and [Market.ByDay] splits a
// market into trading days. [Market.Tables] and [FromTables] write and read the canonical form that ledgers store.
//
// Each row type mirrors one table of docs/reference/formats.md. Its Row field is the
// row's number in the file it came from, kept for error messages only.
//
// In the source, read.go has the steps of reading: find.go finds each table's file, columns.go lists its columns,
// and check.go calls the checks that compare rows and tables with each other.
package market

import (
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/table"
)

// A Market is everything that is known of some trading days. Its slices are
// sorted by value, so nothing computed from it depends on the order of rows.
type Market struct {
	Settings

	Intervals     []Interval // what to clear
	Participants  []Participant
	Buses         []Bus
	Branches      []Branch
	Ratings       []Rating
	Regions       []RegionBus
	Hubs          []HubBus
	Resources     []Resource
	Availability  []Availability
	Bids          []Bid
	Costs         []CostTerm
	Requirements  []Requirement
	Constraints   []ConstraintTerm
	Contingencies []Outage
	FTRs          []FTR
	Holidays      []Day
	Adjustments   []Adjustment
	Meters        []Reading

	// Results are the cleared intervals, by stage and then by start.
	Results []Result

	// Warnings are what may be wrong with the input, but did not stop it being read.
	Warnings []Fault

	// Absent names the input tables that its files lack altogether. A table with a header and no rows is present.
	// It is empty for a market that was not read from files.
	Absent []string

	files map[string]string // where each table was read from
	style table.Style       // how its files are written
}

// A Fault is one thing wrong with the input: its File, Row, Column and Cause.
type Fault = table.Fault

// Faults is the error for bad input. It lists every fault that was found.
type Faults = table.Faults

// Fault describes something wrong at a row and column of one of m's tables.
func (m *Market) Fault(tableName string, row int, column, cause string) Fault {
	file, ok := m.files[tableName]
	if !ok {
		file = tableName
		row = 0
	}
	return Fault{File: file, Row: row, Column: column, Cause: cause}
}

// Settings are the rows of the market table, with defaults filled in.
type Settings struct {
	Name      string
	Zone      *time.Location
	Currency  Currency
	Model     Model
	Design    Design    // the setting "reserves"
	Cascade   []Product // best first: each may stand in for those after it
	SpinShare decimal.Decimal
	PeakHours ClockSpan
	BaseMVA   float64
	Scope     Scope

	// These vary the model DCLosses.
	FixedLosses    bool // losses are demand, but no part of prices
	ReactiveLimits bool // branch limits leave room for reactive flow

	Zonal           bool // in the design Contingency, each region is one bus once a contingency has happened
	LeastCongestion bool // with losses, the price reference is chosen to even out the congestion components

	Operator            string
	OperatorAddress     string
	DueDays             int
	PaymentInstructions string
}

// A Model is the way in which the network is represented.
type Model string

// The network models.
const (
	DC       Model = "dc"
	DCLosses Model = "dc-losses"
	AC       Model = "ac"
)

// A Design is the way in which reserves are bought.
type Design string

// The market designs.
const (
	Cooptimized   Design = "cooptimized"
	Contingency   Design = "contingency"
	RationalBuyer Design = "rational-buyer"
	Sequential    Design = "sequential"
)

// A Scope says whose books are kept.
type Scope string

// The scopes: an operator's whole market, or one firm's own part of it.
const (
	WholeMarket    Scope = "market"
	OneParticipant Scope = "participant"
)

// A Product is energy or a reserve. A market may name reserves of its own.
type Product string

// The products with a meaning of their own. Every reserve but RegDown is upward.
const (
	Energy  Product = "energy"
	RegUp   Product = "reg_up"
	RegDown Product = "reg_down"
	Spin    Product = "spin"
	NonSpin Product = "non_spin"
)

// Upward reports whether p is a reserve that holds capacity above a unit's output.
func (p Product) Upward() bool { return p != Energy && p != RegDown }

// System is the built-in region that holds every bus.
const System = "system"
