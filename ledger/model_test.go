package ledger

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/shopspring/decimal"

	"github.com/gridledger/gridledger/clearing/market"
)

// However a month is settled, corrected, voided, closed and invoiced, in the end
// it bills what settling its final data once would.
func TestAnyHistoryBillsTheFinalData(t *testing.T) {
	t.Parallel()
	for name, place := range places {
		for seed := range uint64(8) {
			t.Run(fmt.Sprint(name, seed), func(t *testing.T) {
				t.Parallel()
				rng := rand.New(rand.NewPCG(seed, uint64(len(name))))
				d := openTestLedger(t, place(t))
				final := map[market.Day]sample{july14: {day: july14, rightMW: 110}}
				d.post(final[july14], "")
				for range 25 {
					randomStep(rng, d, final)
				}
				d.close()
				d.issue(wholeMonth(july))
				d.verify()

				once := openTestLedger(t, places["sqlite"](t))
				for _, day := range slices.Sorted(maps.Keys(final)) {
					once.post(final[day], "")
				}
				once.close()
				equal(t, "statement", statement(t, d.books(), ""), statement(t, once.books(), ""))
				equal(t, "billed", billed(t, d.books()), owed(t, once.books()))
				checkEveryReceipt(d)
			})
		}
	}
}

func randomStep(rng *rand.Rand, d testLedger, final map[market.Day]sample) {
	d.t.Helper()
	day := july14.Add(rng.IntN(3))
	was, settled := final[day]
	switch step := rng.IntN(10); {
	case step == 0:
		d.close()
	case step <= 2:
		d.issue(Period{day.Add(-rng.IntN(2)), day})
	case step == 3 && settled && len(final) > 1:
		_, err := d.Void(d.t.Context(), day, Note{Reason: "a mistake"})
		must(d.t, err)
		delete(final, day)
	default:
		pick := func(choices ...string) string { return choices[rng.IntN(len(choices))] }
		s := sample{day: day, rightMW: 40 * rng.IntN(5), cityMWh: pick("", "50", "55.5", "52.5")}
		s.adjustment = pick("", "", "0", "7", "-0.01")
		reason := pick("", "corrected", "corrected")
		_, err := d.Post(d.t.Context(), s.prepare(d.t), Note{Reason: reason})

		s.adjustment = cmp.Or(s.adjustment, was.adjustment) // data without the table says nothing of adjustments
		drops := was.cityMWh != "" && s.cityMWh == ""
		changes := settled && was.rightMW != s.rightMW ||
			was.cityMWh != "" && was.cityMWh != s.cityMWh ||
			was.adjustment != "" && was.adjustment != "0" && was.adjustment != s.adjustment
		if _, wasRefused := errors.AsType[*Refusal](err); wasRefused != (drops || changes && reason == "") {
			d.t.Fatalf("%+v after %+v with reason %q gave %v", s, was, reason, err)
		} else if !wasRefused {
			must(d.t, err)
			final[day] = s
		}
	}
}

func billed(t *testing.T, b *Books) string {
	t.Helper()
	invoices, err := b.Invoices(t.Context(), Filter{})
	must(t, err)
	sums := make(map[string]decimal.Decimal)
	for _, invoice := range invoices {
		sums[invoice.Participant] = sums[invoice.Participant].Add(invoice.Amount)
	}
	return fmt.Sprint(sums)
}

func owed(t *testing.T, b *Books) string {
	t.Helper()
	sums := make(map[string]decimal.Decimal)
	for line, err := range b.Lines(t.Context(), Filter{}) {
		must(t, err)
		sums[line.Participant] = sums[line.Participant].Add(line.Amount)
	}
	return fmt.Sprint(sums)
}
