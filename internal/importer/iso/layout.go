// Package iso reads what market operators publish, prices and auction
// results, and turns it into a market's prices and ftrs tables.
//
// Each report is a layout in reports.go: the columns that it is known by, and
// its conventions of time and sign. One reader serves them all.
package iso

import (
	"strings"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/zones"
)

// A heading is what a column is called, with any other names after a "|".
// Case, spacing and punctuation do not count.
type heading string

func (h heading) names() []string { return strings.Split(string(h), "|") }

// An operator publishes reports by one clock.
type operator struct {
	name string
	zone *time.Location
}

func zone(name string) *time.Location {
	found, err := zones.Load(name)
	if err != nil {
		panic(err) // the zones are compiled in
	}
	return found
}

// A report is what all layouts have: who publishes it, and how its rows are framed.
type report struct {
	*operator
	title string

	// tags is how many leading cells say what a row is, in a file whose data rows start with "D".
	tags int
	// notes says that rows of one or two cells are remarks, such as a footer.
	notes bool
	// footer starts the last row of a whole report that has its titles.
	footer string
}

// A priceLayout describes a report of prices.
type priceLayout struct {
	report
	clock

	location heading  // if there is neither this nor an id, the prices hold for the whole system
	id       heading  // tells apart two locations of one name
	apart    []string // the ids that always go in the name

	// A row has a column for each figure, or else one value, and a column that says which figure it is.
	figures     map[heading]figure
	value, kind heading
	kinds       map[string]figure

	// subtractsCongestion says that price = energy + loss − congestion.
	subtractsCongestion bool

	current, version heading
	only             map[heading]string // other rows are forecasts, or runs that set no price

	beside *priceLayout // another series, whose columns the same file may have
}

// idsOnly reports whether the report gives its locations no names.
func (l *priceLayout) idsOnly() bool { return l.location == "" && l.id != "" }

// A clock says how a report tells time: by start and end, by a stamp, or by day and hour ending.
type clock struct {
	stamp    heading // if it is only a time of day, the day stands above the header
	utc      bool    // the stamps are not in the operator's zone
	zoneName heading // EST or EDT
	end      heading

	day         heading // if empty, the day stands above the header
	hour        heading
	quarter     heading // 1 to 4
	repeated    heading // marks the second pass of the repeated hour
	hourColumns bool    // the values stand side by side, under HE 1 to HE 24

	run      heading // names the stage, as one of runs
	runs     map[string]market.Stage
	cadences []cadence
}

// A cadence is one of the series of intervals that are published in a layout.
type cadence struct {
	stage  market.Stage
	length time.Duration
	ending bool // a stamp ends its interval
	uneven bool // an interval runs from the stamp before, and length is only its usual one

	// Where the contents cannot tell two cadences apart, the operator's name for the file may; and else one may be usual.
	named string
	usual bool
}

// A figure is what one number is: a product's price, or a component of the price of energy.
// The zero value is a number that is not imported.
type figure struct {
	product market.Product
	part    part
}

type part int

const (
	wholePrice part = iota
	energyPart
	lossPart
	congestionPart
	parts
)

var partNames = [parts]string{"price", "energy", "loss", "congestion"}

var (
	lmp        = figure{market.Energy, wholePrice}
	energy     = figure{market.Energy, energyPart}
	loss       = figure{market.Energy, lossPart}
	congestion = figure{market.Energy, congestionPart}
	unused     = figure{}
)

func reserve(product market.Product) figure { return figure{product, wholePrice} }

// signature returns the columns that the report is known by. It also needs one price among its figures.
func (l *priceLayout) signature() []heading {
	columns := []heading{l.stamp, l.end, l.day, l.hour, l.quarter, l.run, l.location, l.value, l.kind}
	if l.idsOnly() {
		columns = append(columns, l.id)
	}
	if l.hourColumns {
		columns = append(columns, "HE 1")
	}
	var prices []string
	for h, f := range l.figures {
		if f.part == wholePrice {
			prices = append(prices, string(h))
		}
	}
	return append(columns, heading(strings.Join(prices, "|")))
}

// A rightsLayout describes the results of an auction of transmission rights.
type rightsLayout struct {
	report
	id, holder        heading // without an id, a right is named after the auction
	source, sink, mw  heading
	firstDay, lastDay heading
	price             heading // for each MW over the whole term

	side         heading
	bought, sold string

	hedge              heading // if empty, all are obligations
	obligation, option string

	block  heading // if empty, all hold in every hour
	blocks map[string]market.TimeOfUse
	advice string // what else the market needs, to settle them
}

func (l *rightsLayout) signature() []heading {
	return []heading{l.id, l.source, l.sink, l.mw, l.firstDay, l.lastDay, l.side, l.hedge, l.block}
}

// An otherReport is one that people may take for prices or rights.
type otherReport struct {
	report
	columns []heading
	why     string
}

func (o *otherReport) signature() []heading { return o.columns }
