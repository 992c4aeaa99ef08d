package web

import (
	"context"
	"maps"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/internal/base/prose"
	"github.com/gridledger/gridledger/reports"
)

// participantsPage shows what each participant owes or is owed, and the market's totals by charge.
func (req *pageRequest) participantsPage(context.Context) (*page, error) {
	p := req.newPage("Participants", "What each owes or is owed, net of all versions.")
	p.Figures = []*figure{req.owedFigure("Owed by participants", 1), req.owedFigure("Owed to participants", -1)}
	fillRanking := func(ctx context.Context, s *section) error { return req.fillNetAmounts(ctx, s, 25) }
	p.add(
		&section{Name: "participants", Heading: "By participant", fill: fillRanking},
		&section{Name: "charges", Heading: "By charge", fill: req.fillMarketCharges, hideWhilePending: true},
	)
	return p, nil
}

// owedFigure adds up the participants whose net amounts have one sign.
func (req *pageRequest) owedFigure(label string, sign int) *figure {
	return &figure{Label: label, fill: func(ctx context.Context, f *figure) error {
		posted, err := req.postings(ctx)
		if err != nil {
			return err
		}
		net := posted.byParticipant()
		maps.DeleteFunc(net, func(_ string, amount decimal.Decimal) bool { return amount.Sign() != sign })
		req.setAmount(f, net.total().Abs())
		f.Detail = prose.Count(len(net), "participant")
		return nil
	}}
}

// fillNetAmounts ranks the participants by the size of their net amounts.
func (req *pageRequest) fillNetAmounts(ctx context.Context, s *section, pageSize int) error {
	posted, err := req.postings(ctx)
	if err != nil {
		return err
	}
	var rows [][]string
	for _, name := range posted.byParticipant().largestFirst() {
		rows = append(rows, req.netRow(name, posted.participants[name]))
	}
	s.Grid = netGrid(req.signConventionNote()+" Each charge counts by its net amount.", "participant", rows)
	s.Grid.barColumn = "net"
	s.Grid.pageSize = pageSize
	s.Grid.link = func(r row, _ string) string { return req.toStatement(r.get("participant")) }
	return nil
}

func (req *pageRequest) fillMarketCharges(ctx context.Context, s *section) error {
	posted, err := req.postings(ctx)
	if err != nil {
		return err
	}
	var rows [][]string
	for charge := range reports.Charges() {
		if amounts := posted.byParticipant(charge); len(amounts) > 0 {
			rows = append(rows, req.netRow(string(charge), amounts))
		}
	}
	s.Grid = netGrid(req.signConventionNote()+" Each participant counts by its net amount.", "charge", rows)
	s.Grid.link = req.toLines
	return nil
}

// netRow returns a row of a netGrid: a name, the sums of the positive and of the negative amounts, and their net.
func (req *pageRequest) netRow(name string, amounts sums) []string {
	charged, credited := amounts.splitBySign()
	return []string{name, req.amountCell(charged), req.amountCell(credited), req.amountCell(amounts.total())}
}

func netGrid(note, nameColumn string, rows [][]string) *grid {
	return newGrid(note, rows,
		textColumn(nameColumn), moneyColumn("charged"), moneyColumn("credited"), moneyColumn("net"))
}
