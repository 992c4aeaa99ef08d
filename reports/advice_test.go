package reports

import (
	"strings"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/ledger"
)

func TestAnAdviceNamesWhatWasOpenWhenItWasIssued(t *testing.T) {
	l := newLedger(t)
	pay := func(amount int64) {
		t.Helper()
		paid := decimal.NewFromInt(amount)
		payment := ledger.Payment{Reference: paid.String(), Invoice: 1, Day: "2026-07-02", Amount: paid}
		_, err := l.RecordPayments(t.Context(), []ledger.Payment{payment}, "")
		must(t, err)
	}
	correct := func(mw ...string) string {
		t.Helper()
		for _, mw := range mw {
			settle(t, l, "City", 1, mw, nil, "meter re-read")
		}
		issue(t, l, "2026-07")
		text, _ := printLast(t, l)
		return text
	}
	correct("100")
	pay(500)
	const owing = "You still owe USD 2,500.00 on invoice no. 1."
	for _, text := range []string{correct("99"), correct("98", "99")} { // an advice, and an invoice of zero
		expectWords(t, text, owing)
		if strings.Contains(strings.ToLower(text), "nothing to pay") {
			t.Errorf("it denies the debt: %s", text)
		}
	}
	pay(2500)
	again, _ := printLast(t, l)
	expectWords(t, again, owing)
	expectWords(t, correct("90"), "You have nothing to pay.")
}
