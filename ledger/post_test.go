package ledger

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

func TestTheSameDataAgainChangesNothing(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.post(sample{day: july15, rightMW: 50, cityMWh: "55"}, "")
		before := d.verify()
		again := d.post(sample{day: july15, rightMW: 50, cityMWh: "55.000"}, "a reason that is not needed")
		equal(t, "unchanged", again[0].Unchanged, true)
		equal(t, "the ledger", d.verify(), before)
		equal(t, "Gen", statement(t, d.books(), "Gen"), "15 energy -2120, 15 ftr_payout -500, 15 reserve_payment -10")
	})
}

func TestAdditionsNeedNoReason(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.post(sample{day: july15, rightMW: 50}, "")
		for _, step := range []struct {
			sample
			reason string
			lines  int
		}{
			{sample{day: july15, rightMW: 50, cityMWh: "55"}, "intervals added: 1 RT", 6},
			{sample{day: july15, rightMW: 50, cityMWh: "55", adjustment: "5"}, "adjustments added", 1},
			{
				sample{day: july15, rightMW: 50, cityMWh: "55", adjustment: "5", settings: "due_days,30"},
				"inputs changed, and no line", 0,
			},
		} {
			o := d.post(step.sample, "")[0]
			equal(t, "reason", o.Reason, step.reason)
			equal(t, step.reason, o.Lines, step.lines)
		}
		equal(t, "runs", d.verify().Runs, 4)
	})
}

func TestACorrectionNeedsAReasonAndPostsOnlyDifferences(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.post(sample{day: july15, rightMW: 50, cityMWh: "55", adjustment: "5"}, "")
		before := d.verify()
		for _, changed := range []sample{
			{day: july15, rightMW: 50, cityMWh: "56", adjustment: "5"},
			{day: july15, rightMW: 50, cityMWh: "55", adjustment: "0"},
		} {
			_, err := d.Post(t.Context(), changed.prepare(t), Note{Reason: " "})
			refused(t, err, "is settled already")
		}
		corrected := sample{day: july15, rightMW: 60, cityMWh: "55", adjustment: "5"}
		_, err := d.Post(t.Context(), corrected.prepare(t), Note{})
		equal(
			t,
			"the refusal's changes",
			fmt.Sprint(refusalOf(t, err, "").Changes),
			"[{2026-07-15 Gen ftr_payout -500 -600}]",
		)
		equal(t, "the ledger after refusals", d.verify(), before)

		d.post(corrected, "the right was 60 MW")
		var posted []string
		for line, err := range d.books().Lines(t.Context(), Filter{}) {
			must(t, err)
			if line.Version == 2 {
				posted = append(
					posted,
					fmt.Sprint(line.Resource, " ", line.Quantity, " ", line.Amount, " ", line.Reverses),
				)
			}
		}
		equal(t, "version 2", strings.Join(posted, "; "), "F 50 500 1; F -60 -600 0")
		d.verify()
	})
}

func TestDroppedIntervalsNeedAVoid(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.post(sample{day: july15, rightMW: 50, cityMWh: "55"}, "")
		dayAhead := sample{day: july15, rightMW: 50}
		_, err := d.Post(t.Context(), dayAhead.prepare(t), Note{Reason: "even with a reason"})
		refused(t, err, "lacks 1 of the intervals already settled, from RT 2026-07-15T14:00:00Z")

		_, err = d.Void(t.Context(), july15, Note{})
		refused(t, err, "needs a reason")
		_, err = d.Void(t.Context(), july14, Note{Reason: "never settled"})
		refused(t, err, "nothing to void")
		for _, unchanged := range []bool{false, true} {
			outcomes, err := d.Void(t.Context(), july15, Note{Reason: "wrong files"})
			must(t, err)
			equal(t, "unchanged", outcomes[0].Unchanged, unchanged)
		}
		equal(t, "the statement of a void day", statement(t, d.books(), ""), "")
		balances, err := d.books().Balances(t.Context(), Filter{})
		must(t, err)
		isNotZero := func(b Balance) bool { return !b.Amount.IsZero() }
		equal(t, "some account is not empty", slices.ContainsFunc(balances, isNotZero), false)

		equal(t, "version", d.post(dayAhead, "")[0].Version, 3)
		equal(t, "City", statement(t, d.books(), "City"), "15 energy 2100, 15 reserve_charge 7")
		d.verify()
	})
}

func TestAClosedMonthIsKeptRight(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.post(sample{day: july14, rightMW: 120}, "") // 200 short
		d.post(sample{day: july15, rightMW: 50}, "")  // 500 over
		equal(t, "warning", d.close().Warnings[0], "2026-07 has days that are not settled "+
			"(2026-07-01..2026-07-13, 2026-07-16..2026-07-31); settling one later corrects the close")
		equal(t, "closing again is unchanged", d.close().Unchanged, true)

		corrected := sample{day: july15, rightMW: 90}
		previewed, err := d.Preview(t.Context(), slices.Values([]*Day{corrected.prepare(t)}))
		must(t, err)
		const want = "[{2026-07 City congestion_refund -210 0} {2026-07 Gen ftr_true_up -200 -100} " +
			"{2026-07 Über congestion_refund -90 0}]"
		equal(t, "the previewed close", fmt.Sprint(previewed[1].Changes), want)
		equal(t, "runs after a preview", d.verify().Runs, 3)

		posted := d.post(corrected, "a larger right")
		equal(t, "the corrected close", fmt.Sprint(posted[1].Changes), want)
		equal(t, "its reason", posted[1].Reason, "follows 2026-07-15, version 2: a larger right")
		sameClose := d.post(sample{day: july15, rightMW: 90, cityMWh: "55"}, "")
		equal(t, "outcomes of a day that leaves the close alone", len(sameClose), 1)

		_, err = d.CloseMonth(t.Context(), "2026-06", Note{})
		refused(t, err, "no day of 2026-06")
		d.verify()
	})
}

func TestALedgerHoldsOneMarket(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.post(sample{day: july15}, "")
		for setting, saying := range map[string]string{
			"currency,EUR":         `its currency is "USD", not "EUR"`,
			"timezone,Europe/Oslo": "its timezone",
			"scope,participant":    "its scope",
		} {
			other := sample{day: july16, settings: setting}.prepare(t)
			_, err := d.Post(t.Context(), other, Note{})
			refused(t, err, saying)
			_, err = d.Preview(t.Context(), slices.Values([]*Day{other}))
			refused(t, err, saying)
		}
	})
}

func TestAnAmountThatWouldOverflowIsRefused(t *testing.T) {
	_, err := sample{day: july15, cityMWh: "1e20"}.settle()
	refused(t, err, "is too large")
}

func TestTheBooksAsOfAMomentDoNotChange(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.now = func() time.Time { return time.Date(2026, 8, 1, 0, 0, 0, 0, time.UTC) } // a clock that stands still
		d.post(sample{day: july15, rightMW: 50}, "")
		then := statement(t, d.books(), "")
		d.issue(wholeMonth(july))
		d.post(sample{day: july15, rightMW: 60}, "a larger right")

		runs := d.books().Runs(Period{})
		for asOf, invoices := range map[AsOf]int{
			{Run: 1}:                 0,
			{Time: runs[0].PostedAt}: 0,
			{Time: runs[1].PostedAt.Add(-time.Microsecond)}: 3,
		} {
			b, err := d.Read(t.Context(), asOf)
			must(t, err)
			equal(t, "statement", statement(t, b, ""), then)
			issued, err := b.Invoices(t.Context(), Filter{})
			must(t, err)
			equal(t, "invoices", len(issued), invoices)
		}
		_, err := d.Read(t.Context(), AsOf{Run: 3})
		refused(t, err, "there is no run 3")
	})
}

// Each writer has connections of its own, and they all start by making the same ledger.
func TestWritersAtOnce(t *testing.T) {
	t.Parallel()
	for name, place := range places {
		t.Run(name, func(t *testing.T) {
			location := place(t)
			alone := openTestLedger(t, places["sqlite"](t))
			var days []*Day
			for i := range 4 {
				s := sample{day: july14.Add(i), rightMW: 130 - 25*i, cityMWh: "55"}
				alone.post(s, "")
				days = append(days, s.prepare(t))
			}
			alone.close()

			var writers sync.WaitGroup
			for writer := range 4 {
				writers.Go(func() {
					rotated := append(slices.Clone(days[writer:]), days[:writer]...)
					if err := workThrough(t, location, alone.key, rotated); err != nil {
						t.Error(err)
					}
				})
			}
			writers.Wait()

			d := openTestLedger(t, location)
			d.verify() // which also finds any gap in the invoices' numbers
			equal(t, "statement", statement(t, d.books(), ""), statement(t, alone.books(), ""))
			equal(t, "billed", billed(t, d.books()), owed(t, alone.books()))
			for _, run := range d.books().Settled(Period{}) {
				equal(t, "the version of "+run.Period, run.Version, 1)
			}
		})
	}
}

func workThrough(t *testing.T, location string, key *Key, days []*Day) error {
	l, err := Open(t.Context(), location, Create)
	if err != nil {
		return err
	}
	defer l.Close()
	for _, day := range days {
		if err := inTurn(
			func() error { _, err := l.Post(t.Context(), day, Note{}); return err },
			func() error { _, err := l.CloseMonth(t.Context(), july, Note{}); return err },
			func() error { _, err := l.Issue(t.Context(), wholeMonth(july), key, ""); return err },
		); err != nil {
			return err
		}
	}
	return nil
}

func TestASecondWriterSaysThatItWaits(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		second := openTestLedger(t, d.location)
		waiting := make(chan struct{})
		done := make(chan error)
		second.Waiting = sync.OnceFunc(func() { close(waiting) })
		day := sample{day: july15}.prepare(t)
		must(t, d.write(t.Context(), func(*tx) error {
			go func() { _, err := second.Post(t.Context(), day, Note{}); done <- err }()
			select {
			case <-waiting:
				return nil
			case err := <-done:
				return fmt.Errorf("the second writer did not wait: %w", err)
			}
		}))
		must(t, <-done)
	})
}

func TestOnPostgresOnlyTheLogIsSerial(t *testing.T) {
	t.Parallel()
	d := openTestLedger(t, places["postgres"](t))
	d.post(sample{day: july14}, "")
	slow := sample{day: july15}.prepare(t)
	must(t, d.writeUnder(t.Context(), string(july15), func(first *tx) error {
		draft, h, err := slow.checkAgainstLedger(t.Context(), first, nil)
		must(t, err)
		pending, err := writeDifferences(t.Context(), first, draft, h, Note{})
		must(t, err)
		equal(t, "the run that overtakes", d.post(sample{day: july16}, "")[0].Run, 2)
		must(t, first.lock(t.Context(), logLock))
		_, err = d.appendToLog(t.Context(), first, pending)
		return err
	}))
	equal(t, "runs", d.verify().Runs, 3)
}
