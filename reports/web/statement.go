package web

import (
	"context"
	"maps"
	"slices"
	"strconv"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/explain"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

// statementPage shows one participant's amounts by charge, by day and by version.
func (req *pageRequest) statementPage(ctx context.Context) (*page, error) {
	if req.participant == "" {
		return req.participantsPage(ctx)
	}
	totals, err := req.books.Statement(ctx, req.filter())
	if err != nil {
		return nil, err
	}
	participantFilter, err := req.participantField(ctx, false)
	if err != nil {
		return nil, err
	}
	p := req.newPage("Statement of "+req.participant,
		"Net of all versions. Each amount leads to its lines, and on to the prices behind them.")
	p.Filters = append(participantFilter, p.Filters...)
	p.Actions = []link{
		{"Every line", req.toReport("lines", "participant", req.participant)},
		{"Invoices", req.linkTo("/invoices", "participant", req.participant)},
	}

	charges := byCharge(totals)
	charged, credited := charges.splitBySign()
	explanation := req.toExplain(explain.Statement(req.period, req.participant))
	p.Figures = []*figure{
		req.amountFigure(owesLabel(charges.total()), charges.total().Abs(), "", explanation),
		req.amountFigure("Charged", charged, "", explanation),
		req.amountFigure("Credited", credited.Neg(), "", explanation),
	}
	explainCharge := func(ofCharge []ledger.Total) explain.Target { return explain.Stated(req.period, ofCharge) }
	p.add(
		req.chargeSection(totals, explainCharge),
		req.daySection(totals),
		&section{Name: "versions", Heading: "Versions", fill: req.fillParticipantVersions},
	)
	return p, nil
}

func owesLabel(amount decimal.Decimal) string {
	if amount.IsNegative() {
		return "Is owed"
	}
	return "Owes"
}

func byCharge(totals []ledger.Total) sums {
	charges := sums{}
	for _, t := range totals {
		charges.add(string(t.Charge), t.Amount)
	}
	return charges
}

// chargeSection lists one participant's totals by charge. Each links to the explanation that targetOf names.
func (req *pageRequest) chargeSection(totals []ledger.Total, targetOf func([]ledger.Total) explain.Target) *section {
	var rows [][]string
	var targets []explain.Target
	for charge := range reports.Charges() {
		ofCharge := filtered(totals, func(t ledger.Total) bool { return t.Charge == charge })
		if len(ofCharge) == 0 {
			continue
		}
		rows = append(rows, []string{string(charge), req.amountCell(byCharge(ofCharge).total())})
		targets = append(targets, targetOf(ofCharge))
	}
	g := newGrid(req.signConventionNote(), rows, textColumn("charge"), moneyColumn("amount"))
	g.barColumn = "amount"
	g.link = linkColumn("amount", func(r row) string { return req.toExplain(targets[r.index]) })
	return &section{Name: "charges", Heading: "By charge", Grid: g}
}

// daySection lists one participant's net amount by day. A page of one day leaves it out, but can still download it.
func (req *pageRequest) daySection(totals []ledger.Total) *section {
	days := sums{}
	for _, t := range totals {
		days.add(string(t.Day), t.Amount)
	}
	s := &section{Name: "days", Heading: "By day"}
	if len(days) < 2 && req.format() == "" {
		return s
	}
	var rows [][]string
	net := series{name: "Net"}
	for _, day := range slices.Sorted(maps.Keys(days)) {
		rows = append(rows, []string{day, req.amountCell(days[day])})
		net.points = append(net.points, point{start: market.Day(day).Start(req.books.Zone), value: days[day]})
	}
	axis := timeline{req.settledSpan(), req.books.Zone}
	if len(days) > 0 && axis.daily() {
		s.Chart = axis.columnChart("the net amount", req.books.Currency, net)
	}
	s.Grid = newGrid(req.signConventionNote(), rows, dayColumn("day"), moneyColumn("amount"))
	s.Grid.link = linkColumn("amount", func(r row) string {
		return req.toExplain(explain.Statement(oneDay(market.Day(r.get("day"))), req.participant))
	})
	return s
}

// fillParticipantVersions adds up what each run posted to the participant's account.
func (req *pageRequest) fillParticipantVersions(ctx context.Context, s *section) error {
	var items []ledger.Item
	for posting, err := range req.books.Journal(ctx, req.filter()) {
		if err != nil {
			return err
		}
		_, isParticipant := participantOf(posting.Account)
		if !isParticipant || isPayment(posting) {
			continue
		}
		if len(items) == 0 || items[len(items)-1].Run.Number != posting.Run.Number {
			items = append(items, ledger.Item{Run: posting.Run})
		}
		item := &items[len(items)-1]
		item.Amount = item.Amount.Add(posting.Amount)
	}
	s.Grid = req.itemGrid(items, req.participant)
	return nil
}

// itemGrid lists what each run posted for a participant.
func (req *pageRequest) itemGrid(items []ledger.Item, participant string) *grid {
	var rows [][]string
	for _, item := range items {
		run := item.Run
		rows = append(rows, []string{
			string(run.Day), string(run.Kind), strconv.Itoa(run.Version), strconv.FormatInt(run.Number, 10),
			run.Reason, participant, req.amountCell(item.Amount),
		})
	}
	note := req.currencyNote() + " A version after the first holds only its differences from the one before."
	g := newGrid(note, rows,
		dayColumn("day"), textColumn("kind"), countColumn("version"), countColumn("run"),
		textColumn("reason"), textColumn("participant"), moneyColumn("amount"))
	g.hide = []string{"participant"}
	g.link = req.toLines
	return g
}
