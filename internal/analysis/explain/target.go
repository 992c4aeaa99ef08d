package explain

import (
	"net/url"
	"strconv"
	"time"
	"unicode"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// A Target is something to explain. Its text is parts joined by slashes, in one of the Forms.
// The zero Target is nothing.
type Target struct{ text string }

func (t Target) String() string { return t.text }

// Forms are the ways of writing a target. Parts in brackets may be left off.
var Forms = []string{
	"invoices",
	"invoice/NUMBER[/CHARGE]",
	"draft/PERIOD/PARTICIPANT[/CHARGE]",
	"statement/PERIOD/PARTICIPANT",
	"charge/PERIOD/PARTICIPANT/CHARGE[/RESOURCE]",
	"line/RUN/PARTICIPANT/NUMBER",
	"price/DAY/STAGE/TIME/LOCATION[/PRODUCT[/SECURITY]]",
	"constraint/DAY/STAGE/TIME/CONSTRAINT",
	"offer/DAY/STAGE/TIME/RESOURCE",
}

// Invoices is the list of invoices and drafts, from which everything else can be reached.
func Invoices() Target { return Target{"invoices"} }

// Invoice is an issued invoice.
func Invoice(number int64) Target { return Target{"invoice"}.then(strconv.FormatInt(number, 10)) }

// Draft is what an invoice for a period would bill a participant.
func Draft(period ledger.Period, participant string) Target {
	return Target{"draft"}.then(periodText(period), participant)
}

// Statement is a participant's charges over a period, net of all versions.
func Statement(period ledger.Period, participant string) Target {
	return Target{"statement"}.then(periodText(period), participant)
}

// Charge is one of the charges of a Statement.
func Charge(period ledger.Period, participant string, charge settlement.Charge) Target {
	return Target{"charge"}.then(periodText(period), participant, string(charge))
}

// postedBy is what one run posted of a Charge.
func postedBy(run ledger.Run, participant string, charge settlement.Charge) Target {
	return Target{"charge"}.then(versioned(run.Day, run.Version), participant, string(charge))
}

// Line is one line of a participant's entry in a run.
func Line(run int64, participant string, number int) Target {
	return Target{"line"}.then(strconv.FormatInt(run, 10), participant, strconv.Itoa(number))
}

// Price is a product's price at a bus, hub or region, in the day's standing version.
func Price(iv market.Interval, location string, product market.Product) Target {
	return versionedInterval{Interval: iv}.price(location, product, pricelookup.SellerLevel)
}

// Constraint is a binding limit, in the day's standing version.
func Constraint(iv market.Interval, name string) Target {
	return versionedInterval{Interval: iv}.target("constraint", name)
}

// Offer is all that a resource bid and was awarded, in the day's standing version.
func Offer(iv market.Interval, resource string) Target {
	return versionedInterval{Interval: iv}.target("offer", resource)
}

// allDays stands for the period that has no bounds.
const allDays = "all"

func periodText(period ledger.Period) string {
	if period == (ledger.Period{}) {
		return allDays
	}
	return period.String()
}

// A versionedInterval is an interval in one version of its day. Version 0 is the standing one.
type versionedInterval struct {
	market.Interval
	version int
}

func (w versionedInterval) target(kind, name string) Target {
	return Target{kind}.then(versioned(w.Day(), w.version), string(w.Stage), formatClock(w.Start), name)
}

// versioned writes a day with its version, as in 2026-07-15v2. The standing version, 0, is left off.
func versioned(day market.Day, version int) string {
	if version == 0 {
		return string(day)
	}
	return string(day) + "v" + strconv.Itoa(version)
}

func (w versionedInterval) price(location string, product market.Product, security decimal.NullDecimal) Target {
	switch t := w.target("price", location); {
	case security.Valid:
		return t.then(string(product), pricelookup.LevelText(security))
	case product != market.Energy:
		return t.then(string(product))
	default:
		return t
	}
}

// formatClock writes a local time. It adds the offset only if the day has that time twice, as when summer time ends.
func formatClock(t time.Time) string {
	layout := "15:04"
	if t.Second() != 0 {
		layout = time.TimeOnly
	}
	_, offset := t.Zone()
	for _, near := range []time.Time{t.Add(-3 * time.Hour), t.Add(3 * time.Hour)} {
		_, nearOffset := near.Zone()
		if nearOffset == offset {
			continue
		}
		twin := t.Add(time.Duration(offset-nearOffset) * time.Second) // the same clock time at the other offset
		if twin.Format(layout) == t.Format(layout) {
			return t.Format(layout + "-07:00")
		}
	}
	return t.Format(layout)
}

// then adds parts. In a name, a slash, a percent sign and what a terminal would not show are written as in a URL.
func (t Target) then(parts ...string) Target {
	text := []byte(t.text)
	for _, part := range parts {
		text = append(text, '/')
		for _, r := range part {
			if r == '/' || r == '%' || !unicode.IsPrint(r) {
				text = append(text, url.PathEscape(string(r))...)
			} else {
				text = append(text, string(r)...)
			}
		}
	}
	return Target{string(text)}
}
