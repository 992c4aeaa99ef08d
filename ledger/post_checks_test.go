package ledger

import (
	"strings"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gridledger/gridledger/clearing/market"
)

// postTables posts one day of a market given as tables.
func (d testLedger) postTables(date market.Day, tables map[string]string) ([]Outcome, error) {
	d.t.Helper()
	m, err := readTables(tables)
	must(d.t, err)
	for found, slice := range m.ByDay() {
		if found == date {
			day, err := Settle(slice, date)
			must(d.t, err)
			return d.Post(d.t.Context(), day, Note{})
		}
	}
	d.t.Fatalf("the market has no %s", date)
	return nil, nil
}

func adjustmentAlone(reference string, day market.Day) map[string]string {
	return map[string]string{
		"market":       "setting,value\nname,Sample\n",
		"participants": "participant\nCity\n",
		"adjustments": "reference,day,participant,amount,reason\n" +
			reference + "," + string(day) + ",City,250,a fee\n",
	}
}

func TestAdjustmentsAloneAreAddedOnce(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.post(sample{day: july14, adjustment: "1"}, "")
		for _, lines := range []int{1, 0} {
			outcomes, err := d.postTables(july14, adjustmentAlone("A", july14))
			must(t, err)
			equal(t, "lines", outcomes[0].Lines, lines)
		}
		equal(t, "City", statement(t, d.books(), "City"), "14 adjustment 251, 14 energy 2100, 14 reserve_charge 7")

		_, err := d.postTables(july15, adjustmentAlone("A", july15))
		refused(t, err, `the adjustment "A" is posted already, on 2026-07-14`)
		_, err = d.postTables(july15, adjustmentAlone("B", july15))
		must(t, err)
		equal(
			t,
			"its day is still to be settled",
			strings.Contains(d.close().Warnings[0], "2026-07-15..2026-07-31"),
			true,
		)
		equal(t, "runs", d.verify().Runs, 4)
	})
}

// hours is a firm's own books, in which it buys 10 MW at 30 in each of the intervals.
func hours(intervals ...string) map[string]string {
	return map[string]string{
		"market":    "setting,value\nscope,participant\n",
		"resources": "resource,participant,kind,bus\nL,City,load,b\n",
		"prices": "stage,start,minutes,location,product,price\n" +
			strings.Join(intervals, ",b,energy,30\n") + ",b,energy,30\n",
		"awards": "stage,start,minutes,resource,product,mw\n" +
			strings.Join(intervals, ",L,energy,10\n") + ",L,energy,10\n",
	}
}

func TestTimePastMidnightIsBilledOnce(t *testing.T) {
	const late, early = "DA,2026-07-14T23:00Z,120", "RT,2026-07-15T00:00Z,60"
	onEachEngine(t, func(t *testing.T, d testLedger) {
		_, err := d.postTables(july14, hours(late))
		must(t, err)
		_, err = d.postTables(july15, hours("DA,2026-07-15T00:00Z,60"))
		refused(t, err, "overlaps DA 2026-07-14T23:00:00Z")
		_, err = d.postTables(july15, hours(early))
		refused(t, err, "give the results of 2026-07-14 in the same data")
		_, err = d.postTables(july15, hours(late, early))
		must(t, err)
		equal(t, "City", statement(t, d.books(), "City"), "14 energy 600")
		d.verify()
	})

	d := openTestLedger(t, places["sqlite"](t))
	_, err := d.postTables(july15, hours(early))
	must(t, err)
	outcomes, err := d.postTables(july14, hours(late))
	must(t, err)
	equal(t, "the warning", strings.Join(outcomes[0].Warnings, ""), "DA 2026-07-14T23:00:00Z runs into "+
		"2026-07-15, which is settled already: that day must be settled with this data too")
}

func TestADayIsSetAgainstOneThatWasPostedWhileItWaited(t *testing.T) {
	t.Parallel()
	d := openTestLedger(t, places["postgres"](t))
	_, err := d.postTables(july16, hours("DA,2026-07-16T12:00Z,60")) // which opens the month
	must(t, err)

	// Both days write their lines while the log is held, and then get it in the order that they asked.
	var posts errgroup.Group
	var late []Outcome
	must(t, d.write(t.Context(), func(*tx) error {
		posts.Go(func() error { _, err := d.postTables(july15, hours("RT,2026-07-15T00:00Z,60")); return err })
		d.awaitWritersAtTheLog(1)
		posts.Go(func() (err error) { late, err = d.postTables(july14, hours("DA,2026-07-14T23:00Z,120")); return err })
		d.awaitWritersAtTheLog(2)
		return nil
	}))
	must(t, posts.Wait())
	equal(t, "it is warned", strings.Contains(strings.Join(late[0].Warnings, ""), "runs into 2026-07-15"), true)
}

// awaitWritersAtTheLog waits until so many transactions have written something, and wait for a lock.
func (d testLedger) awaitWritersAtTheLog(want int64) {
	d.t.Helper()
	for deadline := time.Now().Add(time.Minute); time.Now().Before(deadline); time.Sleep(5 * time.Millisecond) {
		waiting, err := queryInt(d.t.Context(), d.db, `SELECT COUNT(*) FROM pg_stat_activity
			WHERE datname = current_database() AND wait_event = 'advisory' AND backend_xid IS NOT NULL`)
		must(d.t, err)
		if waiting == want {
			return
		}
	}
	d.t.Fatalf("%d writers never got as far as the log", want)
}

func TestARightThatOnlyTheCloseWouldPayNeedsAReason(t *testing.T) {
	d := openTestLedger(t, places["sqlite"](t))
	tables := hours("DA,2026-07-14T12:00Z,60")
	tables["market"] = "setting,value\nname,Sample\n"
	tables["prices"] = "stage,start,minutes,location,product,price,congestion\n" +
		"DA,2026-07-14T12:00Z,60,b,energy,30,0\nDA,2026-07-14T12:00Z,60,c,energy,35,5\n"
	_, err := d.postTables(july14, tables)
	must(t, err)
	tables["ftrs"] = "ftr,holder,source,sink,mw\nF,City,b,c,80\n" // with no funds it has no line, only a shortfall
	_, err = d.postTables(july14, tables)
	equal(t, "it needs a reason", refusalOf(t, err, "is settled already").NeedsReason, true)
}
