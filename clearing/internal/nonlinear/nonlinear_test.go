package nonlinear

import (
	"fmt"
	"slices"
	"testing"

	"github.com/gridledger/gridledger/clearing/internal/certificate"
	"github.com/gridledger/gridledger/clearing/internal/model"
	"github.com/gridledger/gridledger/clearing/internal/solver/simplex"
	"github.com/gridledger/gridledger/clearing/market"
)

func TestLMPsWithLossesAreCertified(t *testing.T) {
	m, err := market.Read("../../../examples/cases/pham-losses")
	if err != nil {
		t.Fatal(err)
	}
	iv := m.Intervals[0]
	now := m.Calendar().At(iv)
	r, err := ClearDC(t.Context(), model.NewWorkspace(model.NewIndex(m)), iv, now)
	if err != nil {
		t.Fatal(err)
	}
	if err := certificate.NewChecker(m).Check(r, now); err != nil {
		t.Error(err)
	}
	// The figures are HiGHS's, from Pham's iteration with loss factors in the balance.
	at := slices.IndexFunc(r.Prices, func(p market.Price) bool { return p.Location == "2" })
	p := r.Prices[at]
	got := fmt.Sprintf("%s = %s + %s + %s, with losses of %s MW", p.Price, p.Energy.Decimal,
		p.Loss.Decimal.Round(4), p.Congestion.Decimal.Round(4), r.Summary.LossesMW.Round(4))
	if want := "8 = 7 + 0.336 + 0.664, with losses of 8.2722 MW"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestPresolveTurnsRowsIntoBoundsAndGivesBackTheirMultipliers(t *testing.T) {
	const singleton, forcing, redundant, kept = 1, 2, 3, 4
	sum := func(columns ...int) []simplex.Term {
		var terms []simplex.Term
		for _, j := range columns {
			terms = append(terms, simplex.Term{Index: j, Value: 1})
		}
		return terms
	}
	p := presolve(slices.Repeat([]simplex.Column{{Upper: 100}}, 4), []simplex.Row{
		model.AtMost(singleton, sum(0), 60),
		model.AtMost(forcing, sum(1, 2), 0), // a unit that is off
		model.AtMost(redundant, sum(0, 3), 160),
		model.AtLeast(kept, sum(0, 3), 80),
	})
	if want := []simplex.Column{{Upper: 60}, {}, {}, {Upper: 100}}; !slices.Equal(p.columns, want) {
		t.Errorf("got the columns %v, want %v", p.columns, want)
	}
	if len(p.rows) != 1 || p.rows[0].Key != kept {
		t.Errorf("got the rows %v, want only the last", p.rows)
	}

	// Columns 0, 1 and 2 would each save by rising. The forcing row takes the larger saving of its two.
	s := &Solution{reducedCosts: []float64{-5, -2, -7, 0}, duals: map[simplex.Key]float64{}}
	p.postsolve(s)
	if s.duals[singleton] != -5 || s.duals[forcing] != -7 || !slices.Equal(s.reducedCosts, []float64{0, 5, 0, 0}) {
		t.Errorf("got the multipliers %v and the reduced costs %v", s.duals, s.reducedCosts)
	}
}
