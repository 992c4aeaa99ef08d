package iso

import (
	"strings"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/zones"
)

// A heading is what a column is called, with any other names after a "|". Case, spacing and punctuation do not count.
// In a layout, an empty heading means that the report has no such column.
type heading string

func (h heading) names() []string { return strings.Split(string(h), "|") }

// An operator is a publisher of reports, with the time zone that their local times are in.
type operator struct {
	operatorName string
	zone         *time.Location
}

// currency returns the code of the currency that an operator's prices are in.
func (o *operator) currency() string {
	if o == aemo {
		return "AUD"
	}
	return "USD"
}

func mustLoadZone(name string) *time.Location {
	zone, err := zones.Load(name)
	if err != nil {
		panic(err) // the zones are compiled in
	}
	return zone
}

// A report is the part that all layouts have: who publishes it, and what surrounds its rows of data.
type report struct {
	*operator
	title string

	// AEMO and ISO-NE start each row with a tag: C for a comment, H or I for a header, D for data and T for a trailer.
	// AEMO's next three cells name the row's table. tagCells counts all such cells, and is 0 if rows have no tags.
	tagCells int
	// hasRemarks says that rows of one or two cells are remarks, such as a footer, and not data.
	hasRemarks bool
	// footer is the text that starts the last row of a complete download.
	footer string
}

func (r report) String() string { return r.operatorName + "'s " + r.title }

// A priceLayout describes a report of prices.
type priceLayout struct {
	report
	timeLayout

	location     heading  // if there is neither this nor an id, the prices hold for the whole system
	id           heading  // tells apart two locations of one name
	qualifiedIDs []string // the ids that are always added to the name, as in "LZ_WEST (LZEW)"

	// A row has a column for each of figures. Or else it has one value, and its kind says which of kinds that is.
	figures     map[heading]figure
	value, kind heading
	kinds       map[string]figure

	// subtractsCongestion says that the report has price = energy + loss − congestion. Our sign is the opposite.
	subtractsCongestion bool

	current heading // a flag that is false on a row that has since been corrected
	version heading // a number that rises with each correction

	// rowFilter gives the value that a column must have. Other rows are forecasts, or from runs that set no price.
	rowFilter map[heading]string

	secondSeries *priceLayout // another stage's prices, whose columns the same file may have
}

// idsOnly reports whether the report gives its locations no names.
func (l *priceLayout) idsOnly() bool { return l.location == "" && l.id != "" }

// signature returns the columns that the report is recognised by. Of its figures, any one whole price will do.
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
		if f.component == wholePrice {
			prices = append(prices, string(h))
		}
	}
	return append(columns, heading(strings.Join(prices, "|")))
}

// A timeLayout says how a report gives its intervals: by start and end, by one timestamp, or by day and hour ending.
type timeLayout struct {
	stamp    heading // if it is only a time of day, the day stands above the header
	utc      bool    // the timestamps are in UTC, and not in the operator's zone
	zoneName heading // EST or EDT
	end      heading

	day         heading // if empty, the day stands above the header
	hour        heading // the hour ending, from 1 to 24
	quarter     heading // the quarter of that hour, from 1 to 4
	repeated    heading // a flag for the second pass of the hour that repeats as the clocks go back
	hourColumns bool    // a row has a whole day's values, under HE 1 to HE 24

	// Each row names its market run, and runs gives that run's stage. Or else the whole file has one of the cadences.
	run      heading
	runs     map[string]market.Stage
	cadences []cadence
}

// A cadence is a stage and an interval length for which a report is published. An operator often uses one layout for
// several, such as day-ahead hours and real-time five minutes.
type cadence struct {
	stage      market.Stage
	length     time.Duration
	stampAtEnd bool // a timestamp is its interval's end, and not its start
	uneven     bool // an interval runs from the timestamp before, and length is only its usual one

	// These decide where a file's contents fit more than one cadence.
	fileNameHint string // is part of the operator's name for a file of this cadence
	isDefault    bool   // this cadence is taken, with a warning, if nothing else decides
}

// A figure is what one number in a report is: a product's price, or a component of the price of energy.
// The zero value is a number that is not imported.
type figure struct {
	product   market.Product
	component component
}

// A component is a whole price, or one term of LMP = energy + loss + congestion.
type component int

const (
	wholePrice component = iota
	energyComponent
	lossComponent
	congestionComponent
	numComponents
)

// componentNames are the components' columns in the prices table.
var componentNames = [numComponents]string{"price", "energy", "loss", "congestion"}

var (
	lmp        = figure{market.Energy, wholePrice}
	energy     = figure{market.Energy, energyComponent}
	loss       = figure{market.Energy, lossComponent}
	congestion = figure{market.Energy, congestionComponent}
	unused     = figure{}
)

func reserve(product market.Product) figure { return figure{product, wholePrice} }

// A rightsLayout describes the results of an auction of transmission rights.
type rightsLayout struct {
	report
	id, holder        heading // without an id, a right is named after the auction
	source, sink, mw  heading
	firstDay, lastDay heading
	price             heading // for each MW over the whole term

	side         heading
	bought, sold string // the values of side

	hedge              heading // if empty, all are obligations
	obligation, option string  // the values of hedge

	block  heading // the time of use; if empty, all hold in every hour
	blocks map[string]market.TimeOfUse
	advice string // tells the user what else the market needs in order to settle these rights
}

func (l *rightsLayout) signature() []heading {
	return []heading{l.id, l.source, l.sink, l.mw, l.firstDay, l.lastDay, l.side, l.hedge, l.block}
}

// A refusedReport is one that people may mistake for prices or rights. It is recognised only to say why it is refused.
type refusedReport struct {
	report
	columns []heading
	reason  string // follows the report's name in the message
}

func (r *refusedReport) signature() []heading { return r.columns }
