package web

import (
	"cmp"
	"context"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
	"github.com/gridledger/gridledger/settlement"
)

// A field is one control of a page's filter form: a list if it has choices, and otherwise a text box.
type field struct {
	Name, Label, Value string
	Choices            []choice
	Hidden             bool
}

type choice struct{ Value, Text string }

// offer adds a choice, unless the field has it already.
func (f *field) offer(value, label string) {
	if c := (choice{value, label}); !slices.Contains(f.Choices, c) {
		f.Choices = append(f.Choices, c)
	}
}

// periodField offers every month, and the days of the month in view. Any other range can be written in the URL.
func (req *pageRequest) periodField() field {
	f := field{Name: "period", Label: "Period", Value: periodParam(req.period)}
	offer := func(p ledger.Period) { f.offer(periodParam(p), capitalized(formatPeriod(p))) }

	offer(ledger.Period{})
	lastInView := req.settledSpan().Last
	for _, day := range slices.Backward(daysOf(req.books.Runs(ledger.Period{}))) {
		offer(monthOf(day))
		if lastInView != "" && day.Month() == lastInView.Month() {
			offer(oneDay(day))
		}
	}
	offer(req.period)
	return f
}

// participantField returns a field for an auditor to choose a participant, and none for a participant's token.
func (req *pageRequest) participantField(ctx context.Context, offerAll bool) ([]field, error) {
	if !req.isAuditor() {
		return nil, nil
	}
	names, err := req.participantNames(ctx)
	if err != nil {
		return nil, err
	}
	f := field{Name: "participant", Label: "Participant", Value: req.participant}
	if offerAll {
		f.offer("", "All")
	}
	for _, name := range names {
		f.Choices = append(f.Choices, choice{name, name})
	}
	return []field{f}, nil
}

func stageField(value market.Stage, offered ...market.Stage) field {
	f := field{Name: "stage", Label: "Stage", Value: string(value)}
	for _, stage := range offered {
		f.offer(string(stage), stageLabels[stage])
	}
	return f
}

func (req *pageRequest) chargeField() field {
	f := field{Name: "charge", Label: "Charge", Value: req.query.Get("charge")}
	f.offer("", "All")
	for charge, label := range reports.Charges() {
		f.offer(string(charge), label)
	}
	return f
}

func (req *pageRequest) textField(name string) field {
	return field{Name: name, Label: humanize(name), Value: req.query.Get(name)}
}

// chosenStage returns the stage that was asked for, or else a period's earliest, and the field to choose another.
func (req *pageRequest) chosenStage(ctx context.Context, period ledger.Period) (market.Stage, field, error) {
	asked, err := enumParam(req, "stage", stages...)
	if err != nil {
		return "", field{}, err
	}
	intervals, err := req.intervals(ctx, period)
	if err != nil {
		return "", field{}, err
	}
	offered := filtered(stages, func(stage market.Stage) bool {
		inStage := func(iv settlement.Interval) bool { return iv.Stage == stage }
		return stage == asked || slices.ContainsFunc(intervals, inStage)
	})
	if len(offered) == 0 {
		offered = []market.Stage{market.DayAhead}
	}
	stage := cmp.Or(asked, offered[0])
	return stage, stageField(stage, offered...), nil
}
