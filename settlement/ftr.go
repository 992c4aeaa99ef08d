package settlement

import (
	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// settleRights pays a day-ahead interval's transmission rights from its congestion revenue.
func (p *period) settleRights() {
	rights := p.FTRsAt(p.result.Interval)
	owed := make([]claim, 0, len(rights)) // by the operator
	var target, collected decimal.Decimal
	for _, f := range rights {
		switch line := p.payoutInFull(f); line.Amount.Sign() {
		case -1:
			owed, target = append(owed, claim{line, exact.Of(line.Amount).Neg()}), target.Sub(line.Amount)
		case 1:
			collected = collected.Add(line.Amount)
			p.add(line)
			p.recordRight(line, line.Amount)
		}
	}

	paid := target
	if p.Scope == market.WholeMarket {
		funds := decimal.Max(p.CongestionRevenue.Add(collected), decimal.Zero)
		paid = decimal.Min(target, funds)
		p.FTRTarget, p.FTRPaid, p.FTRCollected = target, paid, collected
	}
	if paid.Equal(target) {
		for _, c := range owed {
			p.add(c.line)
			p.recordRight(c.line, c.line.Amount)
		}
		return
	}
	for i, part := range p.share(Pool{Charge: FTRPayout, Amount: paid.Neg()}, owed, p.digits) {
		p.recordRight(owed[i].line, part)
	}
}

// payoutInFull returns the line that would meet a right's target.
func (p *period) payoutInFull(f market.FTR) Line {
	spread := p.prices.at(f.Sink, p.prices.buyers(f.Security)).sub(p.prices.at(f.Source, sellers))
	if spread.undivided {
		p.warn(p.result.Interval, "prices have no components, so rights are settled on the whole price difference")
	}
	line := Line{
		Participant: f.Holder,
		Resource:    f.Name,
		Charge:      FTRPayout,
		Security:    securityText(f.Security),
		Quantity:    exact.Of(f.MW).Neg(),
		Price:       priceDecimal(spread.congestion),
	}
	line.Amount = line.Quantity.Mul(spread.congestion).Mul(p.hours).Decimal(p.digits)
	if f.Option && line.Amount.IsPositive() {
		line.Amount = decimal.Zero
	}
	return line
}

func (p *period) recordRight(inFull Line, settled decimal.Decimal) {
	p.Rights = append(p.Rights, Right{FTR: inFull.Resource, Holder: inFull.Participant, Target: inFull.Amount.Neg(), Paid: settled.Neg()})
}
