package ledger

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"
	"strconv"

	"github.com/gridledger/gridledger/clearing/market"
)

// A detail is one field that invoices print of a party: a setting of the operator, or a column of a participant.
type detail struct{ participant, field string }

var (
	operatorName        = detail{operator, "operator"}
	operatorAddress     = detail{operator, "operator_address"}
	paymentInstructions = detail{operator, "payment_instructions"}
	dueDays             = detail{operator, "due_days"}
)

func nameOf(participant string) detail    { return detail{participant, "name"} }
func addressOf(participant string) detail { return detail{participant, "address"} }

func (d detail) String() string {
	if d.participant == operator {
		return "the setting " + d.field
	}
	return fmt.Sprintf("the %s of %s", d.field, d.participant)
}

// details are values by field. A field that is blank is not in them.
type details map[detail]string

// defaultDueDays is what a stored market has if it does not give due_days.
const defaultDueDays = "14"

// detailsOf returns the details that a market gives, but for due days that may only be the default.
func detailsOf(m *market.Market) details {
	given := details{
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
	maps.DeleteFunc(given, func(_ detail, value string) bool { return value == "" })
	return given
}

// set writes one detail into a market.
func (d detail) set(m *market.Market, value string) {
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

// A directory holds the parties' current details. Each field has its value from the latest trading day that
// gives one, so correcting an old day never brings back an old bank account. Adjustments' dates play no part:
// a value that is new with an adjustment counts as given on the latest trading day that was settled by then.
type directory struct {
	current details
	since   map[detail]string // the trading day as of which each is current
	seen    map[detailValue]bool
}

type detailValue struct {
	detail
	value string
}

// readDirectory goes through the details of the runs among the first leaves of the log.
func readDirectory(ctx context.Context, q querier, leaves int64) (*directory, error) {
	versions, err := readVersions(ctx, q, Period{}, leaves)
	if err != nil {
		return nil, err
	}
	given, err := readDetails(ctx, q, versions)
	if err != nil {
		return nil, err
	}
	dir := &directory{current: make(details), since: make(map[detail]string), seen: make(map[detailValue]bool)}
	ofVoided := make(details)
	ofDay := make(map[string]details) // what each day's own data has given
	var latestDay string
	for _, v := range versions {
		if v.voided {
			maps.Copy(ofVoided, given[v])
			continue
		}
		if v.traded {
			latestDay = max(latestDay, v.Period)
		}
		if ofDay[v.Period] == nil {
			ofDay[v.Period] = make(details)
		}
		onlyAdjusts := v.onlyAdjusts()
		values := given[v]
		if !onlyAdjusts {
			values = dir.withDefault(values)
		}
		for d, value := range values {
			carried := v.previous != nil && v.previous.traded && given[v.previous][d] == value
			switch {
			case onlyAdjusts && !dir.seen[detailValue{d, value}]:
				dir.give(d, value, latestDay)
			case v.traded && !carried && ofDay[v.Period][d] != value:
				dir.give(d, value, v.Period)
				ofDay[v.Period][d] = value
			}
		}
	}
	// Voided days serve only for what no other gives.
	maps.Copy(ofVoided, dir.current)
	dir.current = ofVoided
	return dir, nil
}

// readDetails returns the details that each version stored. Most versions share their tables, which are read once.
func readDetails(ctx context.Context, q querier, versions []*dayVersion) (map[*dayVersion]details, error) {
	given := make(map[*dayVersion]details)
	byDigests := make(map[string]details)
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

func (dir *directory) give(d detail, value, day string) {
	dir.seen[detailValue{d, value}] = true
	if day >= dir.since[d] {
		dir.current[d] = value
		dir.since[d] = day
	}
}

// withDefault adds the default due days to details that have all the operator's other fields.
// A stored market does not tell the default from a setting that is left out, and such a one leaves nothing out.
func (dir *directory) withDefault(given details) details {
	for _, d := range []detail{operatorName, operatorAddress, paymentInstructions} {
		if dir.current[d] != "" && given[d] == "" {
			return given
		}
	}
	whole := details{dueDays: defaultDueDays}
	maps.Copy(whole, given)
	return whole
}

// takeFromAdjustments returns those of the details given with adjustments that are new, and
// warnings of those that invoices will not show: a copy of an old table must not bring them back.
func (dir *directory) takeFromAdjustments(given details) (fresh details, warnings []string) {
	fresh = make(details)
	for d, value := range dir.withDefault(given) {
		switch current := cmp.Or(dir.current[d], value); {
		case given[d] != "" && !dir.seen[detailValue{d, value}]:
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

// fill gives a draft its parties' details.
func (dir *directory) fill(d *Invoice, marketName string) {
	d.Name = cmp.Or(dir.current[nameOf(d.Participant)], d.Participant)
	d.Address = dir.current[addressOf(d.Participant)]
	d.Operator = cmp.Or(dir.current[operatorName], marketName)
	d.OperatorAddress = dir.current[operatorAddress]
	d.PaymentInstructions = dir.current[paymentInstructions]
	d.DueDays, _ = strconv.Atoi(cmp.Or(dir.current[dueDays], defaultDueDays)) // detailsOf wrote it
}
