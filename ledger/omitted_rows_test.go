package ledger

import (
	"maps"
	"strings"
	"testing"

	"github.com/gridledger/gridledger/clearing/market"
)

type folder map[string]string

// with returns the folder with a table replaced, or removed if its text is empty.
func (f folder) with(name, text string) folder {
	f = maps.Clone(f)
	f[name] = text
	if text == "" {
		delete(f, name)
	}
	return f
}

// adjusted returns the folder with a table of adjustments to City, each given as reference, day and amount.
func (f folder) adjusted(rows ...string) folder {
	text := "reference,day,amount,participant,reason\n"
	for _, row := range rows {
		text += row + ",City,a fee\n"
	}
	return f.with("adjustments", text)
}

// tradingDay is an hour in which City buys 10 MW day-ahead, holds two rights, and has a meter read.
func tradingDay(day market.Day, mwh string) folder {
	da := "DA," + string(day) + "T12:00Z,60"
	rt := "RT," + string(day) + "T12:00Z,60"
	f := folder(hours(da, rt))
	f["prices"] += da + ",c,energy,35\n"
	f["ftrs"] = "ftr,holder,source,sink,mw\nF1,City,b,c,1\nF2,City,b,c,2\n"
	f["meters"] = "start,minutes,resource,mwh\n" + string(day) + "T12:00Z,60,L," + mwh + "\n"
	return f
}

var feeFolder = folder{"market": "setting,value\nscope,participant\n", "participants": "participant\nCity\n"}

// settle posts each of a folder's days, and returns the warnings that are not settlement's own.
func (d testLedger) settle(f folder, reason string) (warnings string, err error) {
	d.t.Helper()
	m, err := readTables(f)
	must(d.t, err)
	for date, slice := range m.ByDay() {
		day, err := Settle(slice, date)
		must(d.t, err)
		outcomes, err := d.Post(d.t.Context(), day, Note{Reason: reason})
		if err != nil {
			return "", err
		}
		for _, warning := range outcomes[0].Warnings {
			if !strings.Contains(warning, "no components") {
				warnings += warning + "\n"
			}
		}
	}
	return warnings, nil
}

func (d testLedger) settleAll(folders ...folder) {
	d.t.Helper()
	for _, f := range folders {
		_, err := d.settle(f, "corrected")
		must(d.t, err)
	}
}

func TestWhatACorrectionLeavesOut(t *testing.T) {
	t.Parallel()
	const fee, award = "F,2026-07-14,100", "D,2026-07-14,-7"
	day := tradingDay(july14, "10")
	reread := tradingDay(july14, "11")
	for name, c := range map[string]struct {
		before                 []folder
		correction             folder
		refusal, warning, city string
	}{
		"no table of adjustments": {
			before: []folder{day, feeFolder.adjusted(award)}, correction: reread,
			warning: `keeps the adjustment "D" (2026-07-14, City, -7.00)`,
			city:    "14 adjustment -7, 14 energy 330, 14 ftr_payout -15",
		},
		"a row from another folder, while a reading changes": {
			before: []folder{day.adjusted(fee), feeFolder.adjusted(award)}, correction: reread.adjusted(fee),
			refusal: `lack the adjustment "D"`,
		},
		"a row that was posted ahead of its day": {
			before: []folder{feeFolder.adjusted(award)}, correction: day.adjusted(fee),
			warning: `keeps the adjustment "D"`, city: "14 adjustment 93, 14 energy 300, 14 ftr_payout -15",
		},
		"the day's own row": {
			before: []folder{day.adjusted(fee, award)}, correction: reread.adjusted(),
			warning: `leaves out the adjustments "D" (2026-07-14, City, -7.00), "F"`,
			city:    "14 energy 330, 14 ftr_payout -15",
		},
		"a row that was added later, and nothing else": {
			before: []folder{day, day.adjusted(award)}, correction: day.adjusted(),
			warning: `leaves out the adjustment "D"`, city: "14 energy 300, 14 ftr_payout -15",
		},
		"one of a folder's two fees": {
			before: []folder{feeFolder.adjusted(fee, award)}, correction: feeFolder.adjusted(fee),
			warning: `leaves out the adjustment "D"`, city: "14 adjustment 100",
		},
		"another folder's fee": {
			before: []folder{feeFolder.adjusted(award)}, correction: feeFolder.adjusted(fee), city: "14 adjustment 93",
		},
		"a fee that is set to zero, and moved": {
			before:     []folder{feeFolder.adjusted(fee), feeFolder.adjusted("F,2026-07-14,0")},
			correction: feeFolder.adjusted("F,2026-07-15,100"), city: "15 adjustment 100",
		},
		"no table of rights": {
			before: []folder{day}, correction: reread.with("ftrs", ""), refusal: "settled with ftrs",
		},
		"no table of readings": {
			before: []folder{reread}, correction: day.with("meters", ""), refusal: "settled with meters",
		},
		"one right": {
			before: []folder{day}, correction: day.with("ftrs", "ftr,holder,source,sink,mw\nF1,City,b,c,1\n"),
			warning: "version 2 leaves out 1 row of ftrs (F2)", city: "14 energy 300, 14 ftr_payout -5",
		},
		"every reading": {
			before: []folder{reread}, correction: day.with("meters", "start,minutes,resource,mwh\n"),
			warning: "1 row of meters (2026-07-14T12:00:00Z L)", city: "14 energy 300, 14 ftr_payout -15",
		},
		"the intervals that new rights need": {
			before:     []folder{day},
			correction: feeFolder.adjusted(fee).with("ftrs", "ftr,holder,source,sink,mw\nF1,City,b,c,9\n"),
			warning:    "but not its ftrs", city: "14 adjustment 100, 14 energy 300, 14 ftr_payout -15",
		},
		"nothing": {before: []folder{day}, correction: reread, city: "14 energy 330, 14 ftr_payout -15"},
	} {
		t.Run(name, func(t *testing.T) {
			d := openTestLedger(t, places["sqlite"](t))
			d.settleAll(c.before...)
			warnings, err := d.settle(c.correction, "corrected")
			if c.refusal != "" {
				refused(t, err, c.refusal)
				return
			}
			must(t, err)
			if !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
				t.Errorf("got the warnings %q, want %q", warnings, c.warning)
			}
			equal(t, "City", statement(t, d.books(), "City"), c.city)

			once := d.books().Size()
			d.settleAll(c.correction)
			equal(t, "the ledger after the same data again", d.books().Size(), once)
			d.verify()
		})
	}
}

func TestAVoidNamesAdjustmentsFromElsewhere(t *testing.T) {
	d := openTestLedger(t, places["sqlite"](t))
	d.settleAll(tradingDay(july14, "10").adjusted("F,2026-07-14,100"), feeFolder.adjusted("D,2026-07-14,-7"))
	outcomes, err := d.Void(t.Context(), july14, Note{Reason: "wrong files"})
	must(t, err)
	equal(t, "warnings", strings.Join(outcomes[0].Warnings, "\n"),
		`the void also takes back the adjustment "D" (2026-07-14, City, -7.00), posted apart from the day's trading`)
}

func TestADroppedBlockOfABidIsAMissingRow(t *testing.T) {
	const oneBlock = "resource,product,mw,price\nG,energy,50,20\n"
	rows, first, err := missingRows([]byte(oneBlock+"G,energy,50,30\n"), []byte(oneBlock))
	if rows != 1 || first == "" || err != nil {
		t.Errorf("got %d rows (%q) and %v, want the one block", rows, first, err)
	}
}
