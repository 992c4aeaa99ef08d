package explain

import (
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/table"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/settlement"
)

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
	_, err := Target{text}.parse()
	if err != nil {
		return Target{}, err
	}
	return Target{text}, nil
}

// parse matches the target's parts to the slots of its form, such as DAY and STAGE.
func (t Target) parse() (r request, err error) {
	parts := strings.Split(t.text, "/")
	quoted := table.Quote(t.text)
	i := slices.IndexFunc(Forms, func(form string) bool { return strings.Split(form, "/")[0] == parts[0] })
	if i < 0 {
		return r, fmt.Errorf("%s is not a target. Write one of:\n  %s", quoted, strings.Join(Forms, "\n  "))
	}
	form := Forms[i]
	required, _, _ := strings.Cut(form, "[")
	slots := strings.Split(strings.NewReplacer("[", "", "]", "").Replace(form), "/")
	if len(parts) <= strings.Count(required, "/") || len(parts) > len(slots) || slices.Contains(parts, "") {
		return r, fmt.Errorf("%s is not a target: write %s", quoted, form)
	}

	r.kind = parts[0]
	r.product = market.Energy
	for k := 1; k < len(parts); k++ {
		part, err := url.PathUnescape(parts[k])
		if err != nil {
			return r, fmt.Errorf("%s is not a target: write a percent sign in a name as %%25", quoted)
		}
		if err := r.fill(slots[k], part); err != nil {
			return r, fmt.Errorf("in %s, %w", form, err)
		}
	}
	return r, nil
}

var (
	versionedDay = regexp.MustCompile(`^(.*?)(?:v([1-9][0-9]{0,8}))?$`)
	localTime    = regexp.MustCompile(`^\d\d:\d\d(:\d\d)?([+-]\d\d:\d\d)?$`)
	plainShare   = regexp.MustCompile(`^(0(\.\d{1,30})?|1(\.0{1,30})?)$`)
)

// fill parses one part of a target into the field for its slot.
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
		found := versionedDay.FindStringSubmatch(part)
		hasVersion := found != nil && found[2] != ""
		if r.kind == "charge" && hasVersion {
			err = r.fill("DAY", part)
			r.period = oneDay(r.day)
		} else if part != allDays {
			r.period, err = ledger.ParsePeriod(part)
		}
	case "PARTICIPANT":
		r.participant = part
	case "CHARGE":
		r.charge = settlement.Charge(part)
		return expect(chargeMeanings[r.charge] != "", "a charge"+table.Suggest(part, slices.Values(chargeNames())))
	case "DAY":
		found := versionedDay.FindStringSubmatch(part)
		if found == nil {
			return expect(false, "a day")
		}
		r.version, _ = strconv.Atoi(found[2]) // none gives 0
		r.day, err = market.ParseDay(found[1])
	case "STAGE":
		r.stage = market.Stage(strings.ToUpper(part))
		stages := []market.Stage{market.DayAhead, market.HourAhead, market.RealTime}
		return expect(slices.Contains(stages, r.stage), "DA, HA or RT")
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
	for _, charge := range slices.Sorted(maps.Keys(chargeMeanings)) {
		names = append(names, string(charge))
	}
	return names
}
