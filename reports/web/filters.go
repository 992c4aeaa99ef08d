package web

import (
	"context"
	"slices"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// newPage starts a page about the visit's period.
func (v *visit) newPage(title, lead string) *page {
	return &page{Title: title, Eyebrow: capitalized(periodWords(v.period)), Lead: lead, Filters: []field{v.periodField()}}
}

// periodField offers every month, and the days of the month in view. Any other range can be written in the address.
func (v *visit) periodField() field {
	f := field{Name: "period", Label: "Period", Value: periodText(v.period)}
	offer := func(p ledger.Period) {
		if c := (choice{periodText(p), capitalized(periodWords(p))}); !slices.Contains(f.Choices, c) {
			f.Choices = append(f.Choices, c)
		}
	}
	offer(ledger.Period{})
	inView := v.span().Last
	for _, day := range slices.Backward(daysOf(v.books.Runs(ledger.Period{}))) {
		if offer(monthOf(day)); inView != "" && day.Month() == inView.Month() {
			offer(oneDay(day))
		}
	}
	offer(v.period)
	return f
}

// participantField is for an auditor. With everyone set, it may be left at nobody in particular.
func (v *visit) participantField(ctx context.Context, everyone bool) ([]field, error) {
	if !v.isAuditor() {
		return nil, nil
	}
	f := field{Name: "participant", Label: "Participant", Value: v.participant}
	if everyone {
		f.Choices = []choice{{"", "All"}}
	}
	names, err := v.everyone(ctx)
	for _, name := range names {
		f.Choices = append(f.Choices, choice{name, name})
	}
	return []field{f}, err
}

func stageField(value market.Stage, offered ...market.Stage) field {
	f := field{Name: "stage", Label: "Stage", Value: string(value)}
	for _, stage := range offered {
		f.Choices = append(f.Choices, choice{string(stage), stageWords[stage]})
	}
	return f
}

func (v *visit) chargeField() field {
	f := field{Name: "charge", Label: "Charge", Value: v.query.Get("charge"), Choices: []choice{{"", "All"}}}
	for charge, words := range reports.Charges() {
		f.Choices = append(f.Choices, choice{string(charge), words})
	}
	return f
}

func (v *visit) textField(name string) field {
	return field{Name: name, Label: inWords(name), Value: v.query.Get(name)}
}

// chosenStage returns the stage that was asked for, or else the first that a period has, and the field to choose another.
func (v *visit) chosenStage(ctx context.Context, period ledger.Period) (market.Stage, field, error) {
	stage, err := oneOf(v, "stage", stages...)
	if err != nil {
		return "", field{}, err
	}
	var offered []market.Stage
	if stage != "" {
		offered = append(offered, stage)
	}
	intervals, err := v.intervals(ctx, period)
	for _, iv := range intervals {
		if !slices.Contains(offered, iv.Stage) {
			offered = append(offered, iv.Stage)
		}
	}
	if slices.Sort(offered); len(offered) == 0 {
		offered = stages[:1]
	}
	if stage == "" {
		stage = offered[0]
	}
	return stage, stageField(stage, offered...), err
}
