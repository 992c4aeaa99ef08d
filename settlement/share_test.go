package settlement

import (
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/internal/base/exact"
)

func TestSharesAddUpAndFavourLargerRemainders(t *testing.T) {
	rng := rand.New(rand.NewPCG(3, 3))
	cent := exact.Ratio(1, 100)
	for range 3000 {
		amount := decimal.New(int64(rng.Uint64())>>(8+rng.IntN(56)), -2)
		weights := make([]Fraction, 1+rng.IntN(9))
		var total Fraction
		for i := range weights {
			weights[i] = exact.Ratio(1+rng.Int64N(1<<rng.IntN(40)), 1+rng.Int64N(7))
			total = total.Add(weights[i])
		}

		var sum decimal.Decimal
		leastRaised := cent  // the smallest remainder that was rounded away from zero
		var mostCut Fraction // the largest that was rounded toward it
		for i, part := range apportion(amount, weights, total, 2) {
			sum = sum.Add(part)
			over := exact.Of(part).Abs().Sub(exact.Of(amount).Abs().Mul(weights[i]).Quo(total))
			switch {
			case over.Abs().Cmp(cent) >= 0 || part.Sign() == -amount.Sign() && !part.IsZero():
				t.Fatalf("%s by %v: part %d is %s", amount, weights, i, part)
			case over.Sign() > 0 && cent.Sub(over).Cmp(leastRaised) < 0:
				leastRaised = cent.Sub(over)
			case over.Sign() < 0 && over.Neg().Cmp(mostCut) > 0:
				mostCut = over.Neg()
			}
		}
		if !sum.Equal(amount) || mostCut.Cmp(leastRaised) > 0 {
			t.Fatalf("%s by %v: the parts sum to %s; a remainder of %s was cut and one of %s raised",
				amount, weights, sum, mostCut, leastRaised)
		}
	}
}

func TestAGapThatRoundingCannotExplainIsAnError(t *testing.T) {
	interval := market.Interval{Stage: market.DayAhead, Start: time.Unix(0, 0)}
	s := &intervalSettler{daySettler: &daySettler{digits: 2}, result: &market.Result{Interval: interval}}
	s.Roundings = 5

	err := s.shareRounding(decimal.New(3, -2))
	if err == nil || !strings.Contains(err.Error(), "out of balance by 0.03") {
		t.Errorf("3 cents from 5 roundings gave %v", err)
	}
	if err := s.shareRounding(decimal.New(2, -2)); err != nil {
		t.Errorf("2 cents from 5 roundings gave %v", err)
	}
}
