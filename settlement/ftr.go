package settlement

import (
	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

// settleRights settles a day-ahead interval's financial transmission rights (FTRs), each on its own. Rights with a
// negative target are collected in full, and help the congestion revenue to pay those with a positive one:
//
//	funds = max(congestion revenue + collected, 0)
//	paid  = min(Σ positive targets, funds)
//
// If the funds fall short, they are shared by target, and Close may make up the shortfall. One participant's own books
// do not have the congestion revenue, so there every right is paid in full.
func (s *intervalSettler) settleRights() {
	rights := s.FTRsAt(s.result.Interval)
	claims := make([]claim, 0, len(rights)) // of the rights with a positive target
	var owed, collected decimal.Decimal
	for _, right := range rights {
		line := s.fullPayoutLine(right)
		switch {
		case line.Amount.IsNegative():
			claims = append(claims, claim{line: line, weight: exact.Of(line.Amount).Neg()})
			owed = owed.Sub(line.Amount)
		case line.Amount.IsPositive():
			collected = collected.Add(line.Amount)
			s.settleRightInFull(line)
		}
	}

	paid := owed
	if s.Scope == market.WholeMarket {
		funds := decimal.Max(s.CongestionRevenue.Add(collected), decimal.Zero)
		paid = decimal.Min(owed, funds)
		s.FTRTarget = owed
		s.FTRPaid = paid
		s.FTRCollected = collected
	}

	if paid.Equal(owed) {
		for _, c := range claims {
			s.settleRightInFull(c.line)
		}
		return
	}
	parts := s.sharePool(Pool{Charge: FTRPayout, Amount: paid.Neg()}, claims, s.digits)
	for i, part := range parts {
		s.recordRight(claims[i].line, part)
	}
}

// fullPayoutLine returns the line that would meet a right's target:
//
//	target     = MW × (congestion[sink] − congestion[source]) × hours
//	ftr_payout = −target
//
// An option's target is never below zero.
func (s *intervalSettler) fullPayoutLine(right market.FTR) Line {
	sink := s.prices.lmpAt(right.Sink, s.buyerSecurity(right.Security))
	source := s.prices.lmpAt(right.Source, noSecurity)
	spread := sink.sub(source)
	if spread.noComponents {
		s.warn(s.result.Interval, "prices have no components, so rights are settled on the whole price difference")
	}

	line := Line{
		Participant: right.Holder,
		Resource:    right.Name,
		Charge:      FTRPayout,
		Security:    securityText(right.Security),
		Quantity:    exact.Of(right.MW).Neg(),
		Price:       priceDecimal(spread.congestion),
	}
	line.Amount = s.amount(line.Quantity.Mul(spread.congestion))
	if right.Option && line.Amount.IsPositive() {
		line.Amount = decimal.Zero
	}
	return line
}

func (s *intervalSettler) settleRightInFull(fullPayout Line) {
	s.addLine(fullPayout)
	s.recordRight(fullPayout, fullPayout.Amount)
}

// recordRight keeps a right's target and payment for Close. A Right is positive where the holder is paid, so its signs
// are the opposite of a line's.
func (s *intervalSettler) recordRight(fullPayout Line, settled decimal.Decimal) {
	s.Rights = append(s.Rights, Right{
		FTR:    fullPayout.Resource,
		Holder: fullPayout.Participant,
		Target: fullPayout.Amount.Neg(),
		Paid:   settled.Neg(),
	})
}
