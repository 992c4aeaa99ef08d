package ledger

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
)

// A partyField is one field that invoices print of a party: a setting of the operator, or a column of a participant.
type partyField struct{ participant, field string }

var (
	operatorName        = partyField{operator, "operator"}
	operatorAddress     = partyField{operator, "operator_address"}
	paymentInstructions = partyField{operator, "payment_instructions"}
	dueDays             = partyField{operator, "due_days"}
)

func nameOf(participant string) partyField    { return partyField{participant, "name"} }
func addressOf(participant string) partyField { return partyField{participant, "address"} }

func (d partyField) String() string {
	if d.participant == operator {
		return "the setting " + d.field
	}
	return fmt.Sprintf("the %s of %s", d.field, d.participant)
}

// partyDetails are values by field. Blank fields are left out.
type partyDetails map[partyField]string

// defaultDueDays is what a stored market has if it does not give due_days.
const defaultDueDays = "14"

// detailsOf returns the details that a market gives. It leaves out due days that equal the default,
// since a stored market does not say whether they were set.
func detailsOf(m *market.Market) partyDetails {
	given := partyDetails{
		operatorName:        m.Operator,
		operatorAddress:     m.OperatorAddress,
		paymentInstructions: m.PaymentInstructions,
	}
	if days := strconv.Itoa(m.DueDays); days != defaultDueDays {
		given[dueDays] = days
	}
	for _, p := range m.Participants {
		given[nameOf(p.ID)] = p.Name
		given[addressOf(p.ID)] = p.Address
	}
	maps.DeleteFunc(given, func(_ partyField, value string) bool { return value == "" })
	return given
}

// set writes the field's value into a market.
func (d partyField) set(m *market.Market, value string) {
	switch d {
	case operatorName:
		m.Operator = value
	case operatorAddress:
		m.OperatorAddress = value
	case paymentInstructions:
		m.PaymentInstructions = value
	case dueDays:
		m.DueDays, _ = strconv.Atoi(value) // detailsOf wrote it
	case nameOf(d.participant):
		participantIn(m, d.participant).Name = value
	case addressOf(d.participant):
		participantIn(m, d.participant).Address = value
	}
}

// participantIn returns a participant's row, which it adds if there is none.
func participantIn(m *market.Market, id string) *market.Participant {
	i := slices.IndexFunc(m.Participants, func(p market.Participant) bool { return p.ID == id })
	if i < 0 {
		i = len(m.Participants)
		m.Participants = append(m.Participants, market.Participant{ID: id})
	}
	return &m.Participants[i]
}

// A partyDirectory holds the parties' current details. Each field has its value from the latest trading day that
// gives one, so correcting an old day never brings back an old bank account. Adjustments' dates play no part:
// a value that is new with an adjustment counts as given on the latest trading day that was settled by then.
// A trading day that is still far off may be mistyped, so it gives only the fields that no other day does.
type partyDirectory struct {
	current partyDetails
	since   map[partyField]string // the trading day as of which each is current
	seen    map[fieldValue]bool

	// overruled holds the values that were new with an earlier day, and were posted after the current ones.
	overruled partyDetails
}

type fieldValue struct {
	partyField
	value string
}

// dayAhead returns the last day that can have been traded by a time.
func dayAhead(now time.Time) market.Day { return market.DayOf(now).Add(1) }

// directoryFor returns the details that a period's invoices would print.
func (b *Books) directoryFor(ctx context.Context, period Period) (*partyDirectory, error) {
	return readDirectory(ctx, b.db, b.size, max(period.last(), dayAhead(b.Time.In(b.Zone))))
}

// readDirectory goes through the details of the runs among the first leaves of the log.
// Trading days after lastDay count as earlier than all the others.
func readDirectory(ctx context.Context, q querier, leaves int64, lastDay market.Day) (*partyDirectory, error) {
	versions, err := readVersions(ctx, q, Period{}, leaves)
	if err != nil {
		return nil, err
	}
	given, err := readDetails(ctx, q, versions)
	if err != nil {
		return nil, err
	}

	dir := &partyDirectory{
		current:   make(partyDetails),
		since:     make(map[partyField]string),
		seen:      make(map[fieldValue]bool),
		overruled: make(partyDetails),
	}
	ofVoided := make(partyDetails)
	ofDay := make(map[string]partyDetails) // the values that each day's own data has given
	var latestDay string                   // the latest trading day that is settled so far
	for _, v := range versions {
		if v.voided {
			maps.Copy(ofVoided, given[v])
			continue
		}
		givenOn := v.Period
		if market.Day(v.Period) > lastDay {
			givenOn = ""
		}
		if v.hasIntervals {
			latestDay = max(latestDay, givenOn)
		}
		if ofDay[v.Period] == nil {
			ofDay[v.Period] = make(partyDetails)
		}
		onlyAdjusts := v.onlyAdjusts()
		values := given[v]
		if !onlyAdjusts {
			values = dir.withDefaultDueDays(values)
		}
		for d, value := range values {
			// A value that a version only repeats from the one before it is not given anew.
			carried := v.previous != nil && v.previous.hasIntervals && given[v.previous][d] == value
			switch {
			case onlyAdjusts && !dir.seen[fieldValue{d, value}]:
				dir.record(d, value, latestDay)
			case v.hasIntervals && !carried && ofDay[v.Period][d] != value:
				dir.record(d, value, givenOn)
				ofDay[v.Period][d] = value
			}
		}
	}

	// A value from a voided day is used only if no other day gives that field.
	maps.Copy(ofVoided, dir.current)
	dir.current = ofVoided
	return dir, nil
}

// readDetails returns the details that each version stored. Most versions share their tables, which are read once.
func readDetails(ctx context.Context, q querier, versions []*dayVersion) (map[*dayVersion]partyDetails, error) {
	given := make(map[*dayVersion]partyDetails)
	byDigests := make(map[string]partyDetails)
	for _, v := range versions {
		if v.Kind != string(SettleRun) {
			continue
		}
		digests := v.digests[settingsInput] + v.digests[participantsInput]
		if byDigests[digests] == nil {
			m, err := readMarket(ctx, q, v.runKey, settingsInput, participantsInput)
			if err != nil {
				return nil, err
			}
			byDigests[digests] = detailsOf(m)
		}
		given[v] = byDigests[digests]
	}
	return given, nil
}

// record notes a value given as of a trading day. It becomes current unless a later day has given the field.
func (dir *partyDirectory) record(d partyField, value, day string) {
	switch {
	case day >= dir.since[d]:
		dir.current[d] = value
		dir.since[d] = day
		delete(dir.overruled, d)
	case day != "" && !dir.seen[fieldValue{d, value}]:
		dir.overruled[d] = value
	}
	dir.seen[fieldValue{d, value}] = true
}

// overruledAfter warns of the new values that invoices do not print because a day after their period gives another.
func (dir *partyDirectory) overruledAfter(period Period) []string {
	var warnings []string
	for d, value := range dir.overruled {
		if market.Day(dir.since[d]) > period.last() {
			warnings = append(warnings, fmt.Sprintf("%s was last settled as %q, but these invoices keep %q, "+
				"from the later day %s: to change it, settle that day with it, or void that day if its date is wrong",
				d, value, dir.current[d], dir.since[d]))
		}
	}
	slices.Sort(warnings)
	return warnings
}

// withDefaultDueDays decides what a missing due_days means, since a stored market does not say whether it was left out
// or set to the default. If given omits a detail of the operator that the directory has, it is only a partial update,
// and is returned as it is. Otherwise it is complete, and a missing due_days is filled in with the default.
func (dir *partyDirectory) withDefaultDueDays(given partyDetails) partyDetails {
	for _, d := range []partyField{operatorName, operatorAddress, paymentInstructions} {
		if dir.current[d] != "" && given[d] == "" {
			return given
		}
	}
	whole := partyDetails{dueDays: defaultDueDays}
	maps.Copy(whole, given)
	return whole
}

// newDetails looks at the details that come with a folder of adjustments, and returns those never seen before.
// It warns of those that were replaced since, which invoices will not show: an old copy must not bring them back.
func (dir *partyDirectory) newDetails(given partyDetails) (fresh partyDetails, warnings []string) {
	fresh = make(partyDetails)
	for d, value := range dir.withDefaultDueDays(given) {
		switch current := cmp.Or(dir.current[d], value); {
		case given[d] != "" && !dir.seen[fieldValue{d, value}]:
			fresh[d] = value
		case value != current:
			warnings = append(warnings, fmt.Sprintf(
				"%s is %q with these adjustments, but invoices keep %q: "+
					"to change it, settle the latest trading day with it",
				d, value, current))
		}
	}
	slices.Sort(warnings)
	return fresh, warnings
}

// fillInvoice gives a draft invoice the current details of its participant and of the operator.
func (dir *partyDirectory) fillInvoice(d *Invoice, marketName string) {
	d.Name = cmp.Or(dir.current[nameOf(d.Participant)], d.Participant)
	d.Address = dir.current[addressOf(d.Participant)]
	d.Operator = cmp.Or(dir.current[operatorName], marketName)
	d.OperatorAddress = dir.current[operatorAddress]
	d.PaymentInstructions = dir.current[paymentInstructions]
	d.DueDays, _ = strconv.Atoi(cmp.Or(dir.current[dueDays], defaultDueDays)) // detailsOf wrote it
}
