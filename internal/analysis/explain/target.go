package explain

import (
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/internal/pricelookup"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

// A Target is something to explain. Its text is parts joined by slashes, in one of the Forms. The zero Target is nothing.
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
	return when{Interval: iv}.price(location, product, pricelookup.Sellers)
}

// Constraint is a binding limit, in the day's standing version.
func Constraint(iv market.Interval, name string) Target {
	return when{Interval: iv}.target("constraint", name)
}

// Offer is all that a resource bid and was awarded, in the day's standing version.
func Offer(iv market.Interval, resource string) Target {
	return when{Interval: iv}.target("offer", resource)
}

// allDays stands for the period that has no bounds.
const allDays = "all"

func periodText(period ledger.Period) string {
	if period == (ledger.Period{}) {
		return allDays
	}
	return period.String()
}

// when is an interval in one version of its day. Version 0 is the one that stands.
type when struct {
	market.Interval
	version int
}

func (w when) target(kind, name string) Target {
	return Target{kind}.then(versioned(w.Day(), w.version), string(w.Stage), clock(w.Start), name)
}

func versioned(day market.Day, version int) string {
	if version == 0 {
		return string(day)
	}
	return string(day) + "v" + strconv.Itoa(version)
}

func (w when) price(location string, product market.Product, security decimal.NullDecimal) Target {
	switch t := w.target("price", location); {
	case security.Valid:
		return t.then(string(product), pricelookup.Level(security))
	case product != market.Energy:
		return t.then(string(product))
	default:
		return t
	}
}

// clock writes a local time, with its offset only if the day has that time twice.
func clock(t time.Time) string {
	layout := "15:04"
	if t.Second() != 0 {
		layout = time.TimeOnly
	}
	_, offset := t.Zone()
	for _, near := range []time.Time{t.Add(-3 * time.Hour), t.Add(3 * time.Hour)} {
		_, other := near.Zone()
		if twin := t.Add(time.Duration(offset-other) * time.Second); other != offset && twin.Format(layout) == t.Format(layout) {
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

// A request is a target taken apart.
type request struct {
	kind        string
	run, number int64
	period      ledger.Period
	participant string
	charge      settlement.Charge
	name        string // of the resource, location or constraint

	day      market.Day
	version  int
	stage    market.Stage
	clock    string
	product  market.Product
	security decimal.NullDecimal
}

// Parse reads a target's text.
func Parse(text string) (Target, error) {
	_, err := Target{text}.request()
	if err != nil {
		return Target{}, err
	}
	return Target{text}, nil
}

func (t Target) request() (r request, err error) {
	parts := strings.Split(t.text, "/")
	i := slices.IndexFunc(Forms, func(form string) bool { return strings.Split(form, "/")[0] == parts[0] })
	if i < 0 {
		return r, fmt.Errorf("%s is not a target. Write one of:\n  %s", table.Quote(t.text), strings.Join(Forms, "\n  "))
	}
	needed, _, _ := strings.Cut(Forms[i], "[")
	slots := strings.Split(strings.NewReplacer("[", "", "]", "").Replace(Forms[i]), "/")
	if len(parts) <= strings.Count(needed, "/") || len(parts) > len(slots) || slices.Contains(parts, "") {
		return r, fmt.Errorf("%s is not a target: write %s", table.Quote(t.text), Forms[i])
	}
	r.kind, r.product = parts[0], market.Energy
	for k := 1; k < len(parts); k++ {
		part, err := url.PathUnescape(parts[k])
		if err != nil {
			return r, fmt.Errorf("%s is not a target: write a percent sign in a name as %%25", table.Quote(t.text))
		}
		if err := r.fill(slots[k], part); err != nil {
			return r, fmt.Errorf("in %s, %w", Forms[i], err)
		}
	}
	return r, nil
}

var (
	versionedDay = regexp.MustCompile(`^(.*?)(?:v([1-9][0-9]{0,8}))?$`)
	localTime    = regexp.MustCompile(`^\d\d:\d\d(:\d\d)?([+-]\d\d:\d\d)?$`)
	plainShare   = regexp.MustCompile(`^(0(\.\d{1,30})?|1(\.0{1,30})?)$`)
)

func (r *request) fill(slot, part string) (err error) {
	expect := func(ok bool, what string) error {
		if !ok {
			return fmt.Errorf("%s is not %s", table.Quote(part), what)
		}
		return nil
	}
	switch slot {
	case "NUMBER":
		r.number, err = strconv.ParseInt(part, 10, 32)
		return expect(err == nil && r.number > 0, "a number")
	case "RUN":
		r.run, err = strconv.ParseInt(part, 10, 64)
		return expect(err == nil && r.run > 0, "the number of a run")
	case "PERIOD":
		if found := versionedDay.FindStringSubmatch(part); r.kind == "charge" && found != nil && found[2] != "" {
			err = r.fill("DAY", part)
			r.period = ledger.Period{First: r.day, Last: r.day}
		} else if part != allDays {
			r.period, err = ledger.ParsePeriod(part)
		}
	case "PARTICIPANT":
		r.participant = part
	case "CHARGE":
		r.charge = settlement.Charge(part)
		return expect(chargeWords[r.charge] != "", "a charge"+table.Suggest(part, slices.Values(chargeNames())))
	case "DAY":
		found := versionedDay.FindStringSubmatch(part)
		if found == nil {
			return expect(false, "a day")
		}
		r.version, _ = strconv.Atoi(found[2]) // none gives 0
		r.day, err = market.ParseDay(found[1])
	case "STAGE":
		r.stage = market.Stage(strings.ToUpper(part))
		return expect(slices.Contains([]market.Stage{market.DayAhead, market.HourAhead, market.RealTime}, r.stage), "DA, HA or RT")
	case "TIME":
		r.clock = part
		return expect(localTime.MatchString(part), "a local time such as 14:05")
	case "PRODUCT":
		r.product = market.Product(part)
	case "SECURITY":
		if err = expect(plainShare.MatchString(part), "a share from 0 to 1"); err == nil {
			r.security = decimal.NewNullDecimal(decimal.RequireFromString(part))
		}
	default:
		r.name = part
	}
	return err
}

func chargeNames() (names []string) {
	for _, charge := range slices.Sorted(maps.Keys(chargeWords)) {
		names = append(names, string(charge))
	}
	return names
}
