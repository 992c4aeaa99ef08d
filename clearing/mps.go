package clearing

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strconv"

	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/nonlinear"
	"github.com/gridledger/gridledger/clearing/internal/solver/mps"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

// WriteMPS hands save each interval's whole problem, with every limit, as an MPS
// file for another solver to check. Its optimum is the interval's cost, and the
// multipliers of its balance rows are the LMPs.
//
// A lossless interval is written even if it is infeasible. Losses are linearised
// about the interval's awards, so one that has none is left out. If the market's
// problems are not linear or quadratic, the error is a [market.Faults].
func WriteMPS(ctx context.Context, m *market.Market, save func(iv market.Interval, file []byte) error) error {
	v := validator{market: m}
	v.validateForClearing()
	v.validateForMPS()
	if err := v.faults.Err(); err != nil {
		return err
	}
	w := model.NewWorkspace(model.NewIndex(m))
	for _, iv := range m.Intervals {
		net, err := w.BuildProblem(iv, w.Calendar.At(iv))
		if err != nil {
			return err
		}
		whole, err := nonlinear.WholeProblem(ctx, net)
		if model.IsNoSolution(err) {
			continue
		}
		if err != nil {
			return err
		}
		if err := save(iv, mps.Format(toMPS(net.Problem, whole))); err != nil {
			return err
		}
	}
	return nil
}

func (v *validator) validateForMPS() {
	m := v.market
	if m.Model == market.AC || m.Design != market.Cooptimized {
		const format = "an MPS file holds one linear problem, which takes the design %s and the model %s or %s"
		v.refuse("market", 0, "", fmt.Sprintf(format, market.Cooptimized, market.DC, market.DCLosses))
	}
	isAboveSquare := func(t market.CostTerm) bool { return model.IsNonlinearCost(t) && t.Power.Decimal.IntPart() > 2 }
	if at := slices.IndexFunc(m.Costs, isAboveSquare); at >= 0 {
		v.refuse("costs", m.Costs[at].Row, "power", "an MPS file cannot hold a power above 2")
	}
}

// toMPS names the columns and rows, and turns per unit back into MW. Angles come out in hundredths of a radian.
func toMPS(p *model.Problem, whole *nonlinear.AngleNetwork) *mps.Problem {
	const base = nonlinear.BaseMW
	file := &mps.Problem{Constant: p.FixedCost}
	names := mpsColumnNames(p, whole)
	for j, c := range whole.Columns {
		cost := append(slices.Clone(c.Cost), 0, 0) // of x and x², which it may not have
		file.Columns = append(file.Columns, mps.Column{
			Name:   names[j],
			Lower:  c.Lower * base,
			Upper:  c.Upper * base,
			Cost:   cost[0] / base,
			Square: cost[1] / base / base,
		})
	}
	for i, r := range whole.Rows {
		file.Rows = append(file.Rows, mps.Row{
			Name:  mpsRowName(p, whole.Keys[i]),
			Lower: r.Lower * base,
			Upper: r.Upper * base,
			Terms: whole.Terms(i),
		})
	}
	return file
}

func mpsColumnNames(p *model.Problem, whole *nonlinear.AngleNetwork) []string {
	names := make([]string, len(whole.Columns))
	nameBlocks := func(kind, owner string, product market.Product, blocks model.ColumnRange) {
		for j := blocks.First; j < blocks.End; j++ {
			names[j] = mpsName(kind, owner, string(product), strconv.Itoa(j-blocks.First+1))
		}
	}
	for i, bids := range p.Bids {
		for _, bid := range bids {
			nameBlocks("bid", p.Resources[i].Name, bid.Product, bid.ColumnRange)
		}
	}
	for _, r := range p.Requirements {
		nameBlocks("need", r.Region, r.Product, r.ColumnRange)
	}
	for node, j := range whole.AngleColumns {
		names[j] = mpsName("angle", mpsNodeName(p, node))
	}
	for island, j := range whole.LossColumns {
		names[j] = mpsName("extra_loss", strconv.Itoa(island+1))
	}
	return names
}

var mpsLimitKinds = map[model.Side]string{
	model.Forward:      "limit",
	model.Reverse:      "reverse_limit",
	model.AngleForward: "angle_limit",
	model.AngleReverse: "reverse_angle_limit",
}

func mpsRowName(p *model.Problem, key simplex.Key) string {
	switch kind, subject := model.ParseKey(key); kind {
	case nonlinear.NodeRow:
		return mpsName("balance", mpsNodeName(p, subject))
	case nonlinear.LossRow:
		return mpsName("losses", strconv.Itoa(subject+1))
	case model.LimitRow:
		limit := p.Limit(model.LimitID(subject))
		return mpsName(mpsLimitKinds[limit.Side], limit.Name)
	case model.SpinShareRow:
		return "spin_share"
	case model.RequirementRow:
		r := p.Requirements[subject]
		return mpsName("requirement", r.Region, string(r.Product))
	default:
		return mpsName(kind.CertificateKind(), p.Resources[subject].Name)
	}
}

func mpsNodeName(p *model.Problem, node int) string {
	if !p.HasNetwork() {
		return market.System
	}
	return p.Buses.List[node]
}

// mpsName joins a kind and users' names into one word.
func mpsName(kind string, parts ...string) string {
	name := kind
	for _, part := range parts {
		name += ":" + url.QueryEscape(part)
	}
	return name
}
