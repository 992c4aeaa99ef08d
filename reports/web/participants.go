package web

import (
	"context"
	"maps"
	"slices"
	"strconv"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/analysis/explain"
	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/ledger"
	"github.com/gridledger/gridledger/reports"
)

func (v *visit) participants(context.Context) (*page, error) {
	p := v.newPage("Participants", "What each owes or is owed, net of all versions.")
	side := func(label string, sign int) *figure {
		return &figure{Label: label, fill: func(ctx context.Context, f *figure) error {
			t, err := v.postings(ctx)
			if err == nil {
				net := t.byParticipant()
				maps.DeleteFunc(net, func(_ string, amount decimal.Decimal) bool { return amount.Sign() != sign })
				v.setAmount(f, net.total().Abs())
				f.Detail = prose.Count(len(net), "participant")
			}
			return err
		}}
	}
	p.Figures = []*figure{side("Owed by participants", 1), side("Owed to participants", -1)}
	p.add(
		&section{Name: "participants", Heading: "By participant", fill: func(ctx context.Context, s *section) error { return v.netAmounts(ctx, s, 25) }},
		&section{Name: "charges", Heading: "By charge", fill: v.marketCharges, quiet: true},
	)
	return p, nil
}

func (v *visit) setAmount(f *figure, amount decimal.Decimal) {
	f.Unit, f.Value = string(v.books.Currency), figures(v.cell(amount))
}

func (v *visit) amountFigure(label string, amount decimal.Decimal, detail, url string) *figure {
	f := &figure{Label: label, Detail: detail, URL: url}
	v.setAmount(f, amount)
	return f
}

// netAmounts ranks the participants, with so many on a page.
func (v *visit) netAmounts(ctx context.Context, s *section, perPage int) error {
	t, err := v.postings(ctx)
	if err != nil {
		return err
	}
	var rows [][]string
	net := t.byParticipant()
	for _, name := range net.largestFirst() {
		owes, owed := sides(t.participants[name])
		rows = append(rows, []string{name, v.cell(owes), v.cell(owed), v.cell(net[name])})
	}
	s.Grid = newGrid(v.signNote()+" Each charge counts by its net amount.", rows, text("participant"), money("charged"), money("credited"), money("net"))
	s.Grid.bar, s.Grid.rows = "net", perPage
	s.Grid.link = func(r row, _ string) string { return v.toStatement(r.get("participant")) }
	return nil
}

// sides adds up the positive amounts, and the negative ones.
func sides(amounts sums) (positive, negative decimal.Decimal) {
	for _, amount := range amounts {
		positive, negative = positive.Add(decimal.Max(amount, decimal.Zero)), negative.Add(decimal.Min(amount, decimal.Zero))
	}
	return positive, negative
}

func (v *visit) marketCharges(ctx context.Context, s *section) error {
	t, err := v.postings(ctx)
	if err != nil {
		return err
	}
	var rows [][]string
	for charge := range reports.Charges() {
		if net := t.byParticipant(charge); len(net) > 0 {
			owes, owed := sides(net)
			rows = append(rows, []string{string(charge), v.cell(owes), v.cell(owed), v.cell(net.total())})
		}
	}
	s.Grid = newGrid(v.signNote()+" Each participant counts by its net amount.", rows, text("charge"), money("charged"), money("credited"), money("net"))
	s.Grid.link = v.toLines
	return nil
}

func (v *visit) versions(ctx context.Context) (*page, error) {
	runs, err := v.list(ctx, "runs", v.marketWide(""))
	if err != nil {
		return nil, err
	}
	slices.Reverse(runs.rows)
	g := runs.grid()
	g.link, g.hide = v.toRun, []string{"rules"}
	g.Note = "The latest comes first. A run's number leads to its lines, and a later version's number to what it changed."
	p := v.newPage("Versions", "Nothing posted is ever changed. A correction is a new version, which holds only the differences.")
	p.add(&section{Name: "runs", Grid: g})
	return p, nil
}

func (v *visit) statement(ctx context.Context) (*page, error) {
	if v.participant == "" {
		return v.participants(ctx)
	}
	totals, err := v.books.Statement(ctx, v.filter())
	if err != nil {
		return nil, err
	}
	whose, err := v.participantField(ctx, false)
	p := v.newPage("Statement of "+v.participant, "Net of all versions. Each amount leads to its lines, and on to the prices behind them.")
	p.Filters = append(whose, p.Filters...)
	p.Actions = []link{{"Every line", v.toReport("lines", "participant", v.participant)}, {"Invoices", v.to("/invoices", "participant", v.participant)}}

	charges := byCharge(totals)
	charged, credited := sides(charges)
	explained := v.toExplain(explain.Statement(v.period, v.participant))
	p.Figures = []*figure{
		v.amountFigure(owing(charges.total()), charges.total().Abs(), "", explained),
		v.amountFigure("Charged", charged, "", explained), v.amountFigure("Credited", credited.Neg(), "", explained),
	}
	p.add(
		v.chargeSection(totals, func(own []ledger.Total) explain.Target { return explain.Stated(v.period, own) }),
		v.daySection(totals),
		&section{Name: "versions", Heading: "Versions", fill: v.ownVersions},
	)
	return p, err
}

func owing(amount decimal.Decimal) string {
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

// chargeSection lists one participant's totals by charge.
func (v *visit) chargeSection(totals []ledger.Total, targetOf func([]ledger.Total) explain.Target) *section {
	var rows [][]string
	var targets []explain.Target
	for charge := range reports.Charges() {
		own := slices.DeleteFunc(slices.Clone(totals), func(t ledger.Total) bool { return t.Charge != charge })
		if len(own) == 0 {
			continue
		}
		rows, targets = append(rows, []string{string(charge), v.cell(byCharge(own).total())}), append(targets, targetOf(own))
	}
	g := newGrid(v.signNote(), rows, text("charge"), money("amount"))
	g.bar, g.link = "amount", only("amount", func(r row) string { return v.toExplain(targets[r.index]) })
	return &section{Name: "charges", Heading: "By charge", Grid: g}
}

func (v *visit) daySection(totals []ledger.Total) *section {
	days := sums{}
	for _, t := range totals {
		days.add(string(t.Day), t.Amount)
	}
	s := &section{Name: "days", Heading: "By day"}
	if len(days) < 2 && v.format() == "" {
		return s
	}
	var rows [][]string
	net := series{name: "Net"}
	for _, day := range slices.Sorted(maps.Keys(days)) {
		rows = append(rows, []string{day, v.cell(days[day])})
		net.points = append(net.points, point{start: market.Day(day).Start(v.books.Zone), value: days[day]})
	}
	if t := (timeline{v.span(), v.books.Zone}); len(days) > 0 && t.daily() {
		s.Chart = t.columns("the net amount", v.books.Currency, net)
	}
	s.Grid = newGrid(v.signNote(), rows, date("day"), money("amount"))
	s.Grid.link = only("amount", func(r row) string {
		return v.toExplain(explain.Statement(oneDay(market.Day(r.get("day"))), v.participant))
	})
	return s
}

func (v *visit) ownVersions(ctx context.Context, s *section) error {
	var items []ledger.Item
	for p, err := range v.books.Journal(ctx, v.filter()) {
		if err != nil {
			return err
		}
		if _, own := participantOf(p.Account); !own || p.Run.Number == 0 {
			continue
		}
		if len(items) == 0 || items[len(items)-1].Run.Number != p.Run.Number {
			items = append(items, ledger.Item{Run: p.Run})
		}
		items[len(items)-1].Amount = items[len(items)-1].Amount.Add(p.Amount)
	}
	s.Grid = v.itemGrid(items, v.participant)
	return nil
}

// itemGrid lists what each run posted for a participant.
func (v *visit) itemGrid(items []ledger.Item, participant string) *grid {
	var rows [][]string
	for _, item := range items {
		run := item.Run
		rows = append(rows, []string{
			string(run.Day), string(run.Kind), strconv.Itoa(run.Version), strconv.FormatInt(run.Number, 10), run.Reason, participant, v.cell(item.Amount),
		})
	}
	g := newGrid(v.inCurrency()+" A version after the first holds only its differences from the one before.", rows,
		date("day"), text("kind"), count("version"), count("run"), text("reason"), text("participant"), money("amount"))
	g.hide, g.link = []string{"participant"}, v.toLines
	return g
}
