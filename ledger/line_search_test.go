package ledger

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/gridledger/gridledger/clearing/market"
	"github.com/gridledger/gridledger/settlement"
)

func placesOf(t *testing.T, lines iter.Seq2[Line, error], keep func(Line) bool) (places []string) {
	t.Helper()
	for l, err := range lines {
		must(t, err)
		if keep(l) {
			places = append(places, fmt.Sprint(l.Run, l.Participant, l.Number, l.Amount))
		}
	}
	return places
}

// manyFees is a day on which City has more lines than one query returns.
func manyFees(t *testing.T) *Day {
	t.Helper()
	var fees strings.Builder
	fees.WriteString("reference,day,participant,amount,reason\n")
	for i := range 2 * linesAtOnce {
		fmt.Fprintf(&fees, "fee-%d,2026-07-20,City,%d,a fee\n", i, i+1)
	}
	m, err := market.ReadFS(fstest.MapFS{
		"market.csv":       {Data: []byte("setting,value\nname,Sample\n")},
		"participants.csv": {Data: []byte("participant\nCity\n")},
		"adjustments.csv":  {Data: []byte(fees.String())},
	})
	must(t, err)
	day, err := Settle(m, "2026-07-20")
	must(t, err)
	return day
}

func TestMatchingLinesAreThoseThatAFilterLeaves(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.writeSampleMonth()
		_, err := d.Post(t.Context(), manyFees(t), Note{})
		must(t, err)
		b := d.books()
		start := time.Date(2026, 7, 15, 14, 0, 0, 0, time.UTC)
		for _, test := range []struct {
			match Match
			keep  func(Line) bool
		}{
			{Match{}, func(Line) bool { return true }},
			{Match{Runs: []int64{2, 5}}, func(l Line) bool { return l.Run == 2 || l.Run == 5 }},
			{Match{Charge: settlement.Adjustment}, func(l Line) bool { return l.Charge == settlement.Adjustment }},
			{
				Match{Resource: "L", Stage: market.RealTime},
				func(l Line) bool { return l.Resource == "L" && l.Interval.Stage == market.RealTime },
			},
			{Match{Start: start}, func(l Line) bool { return l.Interval.Start.Equal(start) }},
		} {
			for _, f := range []Filter{{}, {Participant: "City", Period: Period{july15, "2026-07-20"}}} {
				want := placesOf(t, b.Lines(t.Context(), f), test.keep)
				got := placesOf(t, b.LinesMatching(t.Context(), f, test.match), func(Line) bool { return true })
				if len(want) == 0 || !slices.Equal(got, want) {
					t.Errorf("%+v, %+v: got %d lines, want %d", f, test.match, len(got), len(want))
				}
			}
		}
	})
}

func TestAPausedReaderHoldsUpNoWriter(t *testing.T) {
	onEachEngine(t, func(t *testing.T, d testLedger) {
		d.post(sample{day: july14, rightMW: 120}, "")
		before := d.books()
		for _, err := range before.LinesMatching(t.Context(), Filter{}, Match{}) {
			must(t, err)
			d.post(sample{day: july15, rightMW: 1}, "")
			break
		}
		for _, err := range before.Journal(t.Context(), Filter{}) {
			must(t, err)
			d.post(sample{day: july16, rightMW: 1}, "")
			break
		}
		equal(t, "leaves added", d.books().Size()-before.Size(), 2*before.Size())
	})
}
